import { randomUUID } from 'node:crypto';
import type { PatientEvent } from '../messages/monitoring.js';
import type { CompareResult } from '../messages/upload.js';
import type { AlertChange } from '../pipeline/analysis/index.js';
import type { Leak } from '../pipeline/wearer/findings.js';

type Unstamped<Event> = Event extends unknown ? Omit<Event, 'v' | 'id' | 't' | 'stay'> : never;

/** An event before it has its id, time and stay. */
export type EventBody = Unstamped<PatientEvent>;

const ALERT_PREFIXES = { 'alert-start': '', 'alert-end': 'Ended: ', 'alert-acknowledged': 'Acknowledged: ' };

export function stampEvent(body: EventBody, timeMs: number, stay: string): PatientEvent {
  return { v: 1, id: randomUUID(), t: Math.round(timeMs), stay, ...body };
}

export function alertEvent({ type, alert, isReplaced, isCutShort }: AlertChange): EventBody {
  if (isCutShort) return { type, alert, cutShort: true, text: `Monitoring stopped during: ${alert.text}` };
  if (type === 'alert-acknowledged')
    return { type, alert, by: alert.acknowledgedBy, text: ALERT_PREFIXES[type] + alert.text };
  return { type, alert, text: (isReplaced ? 'Replaced by a new alert: ' : ALERT_PREFIXES[type]) + alert.text };
}

export function clockEvent(stepMs: number, sleptMs: number): EventBody {
  const type = 'clock-step';
  if (sleptMs > 0) {
    return {
      type,
      stepMs,
      sleptMs,
      text: `The computer slept for ${Math.round(sleptMs / 1000)} s, and monitored nothing.`,
    };
  }
  const text = `The clock stepped by ${Math.round(stepMs)} ms. Review moves the times before that by as much.`;
  return { type, stepMs, text };
}

export function leakEvent({ device, fromMs, toMs }: Leak, nowMs: number): EventBody {
  const [fromS, toS] = [Math.ceil((nowMs - fromMs) / 1000), Math.floor((nowMs - toMs) / 1000)];
  const when = toS > 0 ? `From ${fromS} s to ${toS} s before this` : `In the ${fromS} s before this`;
  const text = `${when}, ${device} may have shown another person's heart. Do not rely on that part of the ECG.`;
  return { type: 'other-person', device, fromMs: Math.round(fromMs), toMs: Math.round(toMs), text };
}

export function comparisonEvent(result: CompareResult, by: string): EventBody {
  const { text, referenceAt, r, rmseUv, leads, stErrorsUv, intervals } = result;
  return { type: 'comparison', text, by, referenceAt, comparison: { r, rmseUv, leads, stErrorsUv, intervals } };
}
