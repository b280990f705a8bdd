import type { Alert, AlertKind } from '../../messages/monitoring.js';
import type { AlertLimits } from './alert-limits.js';
import {
  type AlertFacts,
  CLEAR_AFTER_S,
  equipmentFindings,
  type Finding,
  heartFindings,
  trustFindings,
} from './alert-rules.js';

export interface AlertChange {
  readonly type: 'alert-start' | 'alert-end' | 'alert-acknowledged';
  readonly alert: Alert;
}

/** A finding's history, on a clock that only runs forward. */
interface Watch {
  readonly firstS: number;
  lastS: number;
  alert?: Alert;
}

const PRIORITIES: readonly Alert['priority'][] = ['high', 'medium', 'low'];
/** A step of the wall clock counts as no more than this, so that it neither raises nor ends an alert. */
const LONGEST_UPDATE_S = 1;
/** A finding that is gone for less keeps counting towards its alert, as a fault that comes and goes must. */
const FLICKER_S = 1;

const keyOf = (kind: AlertKind, subject = ''): string => `${kind}/${subject}`;

/** One patient's alerts. Each starts once, may be acknowledged, and ends by itself when its cause is gone. */
export class Alerts {
  readonly #watches = new Map<string, Watch>();
  /** The untrusted time within each of the last updates that had a verdict. */
  #trust: { spanS: number; untrustedS: number }[] = [];
  #lastTimeMs: number | undefined;
  #nowS = 0;
  #started = 0;

  /** `limits` may be replaced at any time. An alert that they no longer call for ends by itself. */
  constructor(public limits: AlertLimits) {}

  /** The most urgent first. */
  get active(): Alert[] {
    return [...this.#watches.values()]
      .flatMap(({ alert }) => alert ?? [])
      .sort((a, b) => PRIORITIES.indexOf(a.priority) - PRIORITIES.indexOf(b.priority));
  }

  /** Call it about twice a second. */
  update(facts: AlertFacts): AlertChange[] {
    const spanS = Math.max(0, Math.min(LONGEST_UPDATE_S, (facts.timeMs - (this.#lastTimeMs ?? facts.timeMs)) / 1000));
    this.#lastTimeMs = facts.timeMs;
    this.#nowS += spanS;
    const isActive = (kind: AlertKind, subject?: string): boolean => !!this.#watches.get(keyOf(kind, subject))?.alert;
    const findings = [
      ...heartFindings(facts, this.limits, isActive),
      ...equipmentFindings(facts, this.limits, isActive),
      ...trustFindings(this.#untrustedShare(facts.trustedFraction, spanS), isActive),
    ];
    const changes = findings.flatMap((finding) => this.#note(finding, facts.timeMs));
    for (const [key, { alert, lastS }] of this.#watches) {
      if (this.#nowS - lastS <= (alert ? CLEAR_AFTER_S[alert.kind] : FLICKER_S)) continue;
      this.#watches.delete(key);
      if (alert) changes.push({ type: 'alert-end', alert });
    }
    return changes;
  }

  /** Marks one alert, or all, as seen. It stays active until its cause is gone. */
  acknowledge(id?: string): AlertChange[] {
    if (id !== undefined && !this.active.some((alert) => alert.id === id)) {
      throw new Error(`No active alert has the id "${id}". It may have ended already.`);
    }
    const changes: AlertChange[] = [];
    for (const watch of this.#watches.values()) {
      if (!watch.alert || watch.alert.acknowledged || (id !== undefined && watch.alert.id !== id)) continue;
      watch.alert = { ...watch.alert, acknowledged: true };
      changes.push({ type: 'alert-acknowledged', alert: watch.alert });
    }
    return changes;
  }

  /** Forgets the loss of trust in a calibration that has been replaced. Its alert ends within the next updates. */
  recalibrated(): void {
    this.#trust = [];
  }

  /** Ends every alert, as at the end of a stay. */
  clear(): AlertChange[] {
    const changes = this.active.map((alert): AlertChange => ({ type: 'alert-end', alert }));
    this.#watches.clear();
    this.#trust = [];
    return changes;
  }

  #note({ afterS, ...finding }: Finding, timeMs: number): AlertChange[] {
    const key = keyOf(finding.kind, finding.subject);
    const watch = this.#watches.get(key) ?? { firstS: this.#nowS, lastS: this.#nowS };
    this.#watches.set(key, watch);
    const earlier = watch.alert;
    // Whoever acknowledged one pause has not seen the next.
    const isRepeat = earlier?.kind === 'pause' && earlier.acknowledged && this.#nowS - watch.lastS > FLICKER_S;
    watch.lastS = this.#nowS;
    if ((earlier && !isRepeat) || this.#nowS - watch.firstS < afterS) return [];
    const since = Math.round(timeMs);
    watch.alert = { id: `${finding.kind}-${since}-${++this.#started}`, ...finding, since, acknowledged: false };
    const start: AlertChange = { type: 'alert-start', alert: watch.alert };
    return earlier ? [{ type: 'alert-end', alert: earlier }, start] : [start];
  }

  /** Time without a verdict is left out: a lost patch neither raises nor ends the alert. */
  #untrustedShare(trustedFraction: number | null, spanS: number): number {
    const windowS = this.limits.recalibrateSeconds;
    if (windowS === null) return 0;
    if (trustedFraction !== null && spanS > 0) this.#trust.push({ spanS, untrustedS: spanS * (1 - trustedFraction) });
    let heldS = this.#trust.reduce((sum, each) => sum + each.spanS, 0);
    while (heldS > windowS) heldS -= this.#trust.shift()?.spanS ?? heldS;
    return this.#trust.reduce((sum, each) => sum + each.untrustedS, 0) / windowS;
  }
}
