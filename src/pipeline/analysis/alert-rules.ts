import type { Alert, AlertKind, Contact } from '../../messages/monitoring.js';
import type { AlertLimits } from './alert-limits.js';
import type { Heart } from './findings.js';
import type { StShift } from './st.js';

export interface AlertFacts {
  /** Unix time. */
  readonly timeMs: number;
  readonly heart: Heart;
  readonly stShift: StShift | null;
  /** The inputs, or the reference's channels for a patient who has none. */
  readonly contacts: readonly { readonly name: string; readonly contact: Contact }[];
  /** Without a detached reference, which is no fault. */
  readonly devices: readonly {
    readonly name: string;
    readonly lost: boolean;
    readonly detail?: string;
    readonly batteryPercent?: number | null;
    readonly channels: readonly string[];
  }[];
  /** The share of rows trusted since the last update; null unless the leads come from the full personal model. */
  readonly trustedFraction: number | null;
  readonly recordingFault?: string;
}

/** Something that is wrong at this moment. It becomes an alert once it has lasted `afterS`. */
export interface Finding extends Pick<Alert, 'kind' | 'subject' | 'priority' | 'text'> {
  readonly afterS: number;
}

/** An alert ends once its finding has been gone for this long. */
export const CLEAR_AFTER_S: Readonly<Record<AlertKind, number>> = {
  'rate-high': 3,
  'rate-low': 3,
  pause: 10,
  'st-shift': 10,
  'lead-off': 2,
  'device-lost': 1,
  'battery-low': 5,
  recalibrate: 2,
  'recording-failed': 2,
};

/** How far back within its limit a value must come to end an alert. */
const RATE_MARGIN_BPM = 5;
const ST_RELEASE = 0.7;
const BATTERY_MARGIN_PERCENT = 5;
/** A ventricular beat costs a little over a second of trust, so even one in every third beat stays below `start`. */
const UNTRUSTED_SHARE = { start: 0.7, end: 0.4 };

/** Whether an alert is on, so that its limit is the one for ending it. */
type IsActive = (kind: AlertKind, subject?: string) => boolean;

export function heartFindings({ heart, stShift }: AlertFacts, limits: AlertLimits, isActive: IsActive): Finding[] {
  const { rateBpm, pauseS } = heart;
  const { rateHighBpm, rateLowBpm, rateSeconds, pauseSeconds, stShiftUv } = limits;
  const margin = (kind: AlertKind): number => (isActive(kind) ? RATE_MARGIN_BPM : 0);
  const findings: Finding[] = [];
  if (rateBpm !== null && rateHighBpm !== null && rateBpm > rateHighBpm - margin('rate-high')) {
    const text = `Heart rate rose to ${rateBpm} a minute, above the limit of ${rateHighBpm}.`;
    findings.push({ kind: 'rate-high', priority: 'medium', afterS: rateSeconds, text });
  }
  if (rateBpm !== null && rateLowBpm !== null && rateBpm < rateLowBpm + margin('rate-low')) {
    const text = `Heart rate fell to ${rateBpm} a minute, below the limit of ${rateLowBpm}.`;
    findings.push({ kind: 'rate-low', priority: 'medium', afterS: rateSeconds, text });
  }
  if (pauseSeconds !== null && pauseS >= pauseSeconds) {
    const text = `No heartbeat for ${pauseSeconds} s or more, with good contact. Check the patient.`;
    findings.push({ kind: 'pause', priority: 'high', afterS: 0, text });
  }
  const stLimitUv = (stShiftUv ?? Number.POSITIVE_INFINITY) * (isActive('st-shift') ? ST_RELEASE : 1);
  if (stShift?.leads.every(({ uv }) => Math.abs(uv) >= stLimitUv)) {
    // A real shift is itself unfamiliar to the model, so doubt softens the text and never silences the alert.
    const where = stShift.leads.map(({ lead, uv }) => `${uv > 0 ? '+' : ''}${uv} µV in ${lead}`).join(' and ');
    const what = stShift.doubt ? `Possible ST shift: ${where}. ${stShift.doubt}` : `ST shift: ${where}.`;
    const text = `${what} Confirm it with a 12-lead ECG.`;
    findings.push({ kind: 'st-shift', priority: 'medium', afterS: limits.stSeconds, text });
  }
  return findings;
}

const CONTACT_FAULTS: Readonly<Record<Exclude<Contact, 'good'>, { what: string; afterS: number }>> = {
  flat: { what: 'is flat', afterS: 2 },
  clipped: { what: 'is at the end of its range', afterS: 2 },
  // Longer than a silent link takes to be noticed, so that a lost device raises one alert.
  absent: { what: 'gives no signal', afterS: 4 },
  noisy: { what: 'is too noisy to show a heartbeat', afterS: 4 },
  mains: { what: 'shows mains hum and no heartbeat', afterS: 4 },
};

export function equipmentFindings(facts: AlertFacts, limits: AlertLimits, isActive: IsActive): Finding[] {
  const findings: Finding[] = [];
  for (const { name: subject, contact } of facts.contacts) {
    if (contact === 'good' || facts.devices.some(({ lost, channels }) => lost && channels.includes(subject))) continue;
    if ((contact === 'noisy' || contact === 'mains') && facts.heart.rateBpm !== null) continue;
    const { what, afterS } = CONTACT_FAULTS[contact];
    const text = `${subject} ${what}. Check its electrodes.`;
    findings.push({ kind: 'lead-off', subject, priority: 'medium', afterS, text });
  }
  for (const { name: subject, lost, detail, batteryPercent } of facts.devices) {
    if (lost) {
      const text = `${subject} is lost. ${detail ?? 'Check its power and its link.'}`;
      findings.push({ kind: 'device-lost', subject, priority: 'medium', afterS: 1, text });
    }
    const marginPercent = isActive('battery-low', subject) ? BATTERY_MARGIN_PERCENT : 0;
    if (limits.batteryPercent !== null && (batteryPercent ?? 100) <= limits.batteryPercent + marginPercent) {
      const text = `The battery of ${subject} fell to ${batteryPercent} %. Charge or replace it.`;
      findings.push({ kind: 'battery-low', subject, priority: 'low', afterS: 0, text });
    }
  }
  if (facts.recordingFault) {
    findings.push({ kind: 'recording-failed', priority: 'medium', afterS: 0, text: facts.recordingFault });
  }
  return findings;
}

export function trustFindings(untrustedShare: number, isActive: IsActive): Finding[] {
  if (untrustedShare <= (isActive('recalibrate') ? UNTRUSTED_SHARE.end : UNTRUSTED_SHARE.start)) return [];
  const text =
    'The signal no longer resembles the calibration: the heart may have changed, or a patch may have moved. ' +
    'Check the patient first, then attach the reference and recalibrate.';
  return [{ kind: 'recalibrate', priority: 'medium', afterS: 0, text }];
}
