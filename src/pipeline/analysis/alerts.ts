import { z } from 'zod';
import { because } from '../../messages/causes.js';
import type { Limits } from '../../messages/limit-words.js';
import { type Alert, type AlertKind, type EndedAlert, endedAlertSchema } from '../../messages/monitoring.js';
import { type AlertLimits, limitsInForce } from './alert-limits.js';
import {
  type AlertFacts,
  CLEAR_AFTER_S,
  EPISODES,
  EXCUSED_BY_STANDBY,
  type Finding,
  HELD_BY_MARGIN,
  isExplained,
  keyOf,
  standbyFindings,
  stFindings,
  trustFindings,
} from './alert-rules.js';
import { CarriedAcknowledgements, type Raised, raisedSchema } from './carried-acknowledgements.js';
import { equipmentFindings } from './equipment-rules.js';
import { mismatchFindings, withDoubt } from './mismatch-rule.js';
import { qtcFindings } from './qtc-rule.js';
import { rateFindings, rhythmFindings } from './rhythm-rules.js';

export interface AlertChange {
  readonly type: 'alert-start' | 'alert-end' | 'alert-acknowledged';
  readonly alert: Alert;
  /** Whether it ends only because a new alert of its kind takes its place. */
  readonly isReplaced?: boolean;
  /** Whether it ends only because monitoring stops, or had stopped. */
  readonly isCutShort?: boolean;
}

/** What must outlast a restart. */
export const keptAlertsSchema = z.object({
  active: z.array(raisedSchema),
  acknowledged: z.array(raisedSchema).optional().describe('Those that a stop cut short'),
  ended: z.array(z.object({ alert: endedAlertSchema, severity: z.number() })),
});
type KeptAlerts = z.infer<typeof keptAlertsSchema>;

/** A finding's history, on a clock that only runs forward. */
interface Watch {
  /** Since when it has called for an alert, or for a new one in place of the one that is raised. */
  dueS: number | undefined;
  lastS: number;
  raised?: Raised;
}

const PRIORITIES: readonly Alert['priority'][] = ['high', 'medium', 'low'];
/** A step of the wall clock counts as no more than this, so that it neither raises nor ends an alert. */
const LONGEST_UPDATE_S = 1;
/** A finding that is gone for less keeps counting towards its alert, as a fault that comes and goes must. */
const FLICKER_S = 1;

const byPriority = (a: Alert, b: Alert): number => PRIORITIES.indexOf(a.priority) - PRIORITIES.indexOf(b.priority);

/**
 * One wearer's alerts. Each starts once, may be acknowledged, gives way to a new one if its cause gets markedly worse,
 * and ends by itself when that is gone. A medium or high one that nobody acknowledged then waits until someone does.
 */
export class Alerts {
  readonly #watches = new Map<string, Watch>();
  /** The worst of each kind and subject, so that a lead that comes off all night cannot bury the rest. */
  readonly #ended = new Map<string, KeptAlerts['ended'][number]>();
  #lastTimeMs: number | undefined;
  #nowS = 0;
  #started = 0;
  readonly #carried = new CarriedAcknowledgements();
  #limits: AlertLimits;
  /** The kinds whose limit has changed since the last update. */
  readonly #rejudged = new Set<AlertKind>();

  constructor(limits: AlertLimits) {
    this.#limits = limitsInForce(limits);
  }

  get limits(): AlertLimits {
    return this.#limits;
  }

  /** The next update ends an alert that a new limit would not have raised, and has one that stays quote that limit. */
  set limits(limits: AlertLimits) {
    const before: Limits = this.#limits;
    this.#limits = limitsInForce(limits);
    const after: Limits = this.#limits;
    for (const [key, kind] of Object.entries(HELD_BY_MARGIN)) if (before[key] !== after[key]) this.#rejudged.add(kind);
  }

  /** The most urgent first. */
  get active(): Alert[] {
    return this.#raised()
      .map(({ alert }) => alert)
      .sort(byPriority);
  }

  /** Those that ended unacknowledged, the most urgent first. */
  get ended(): EndedAlert[] {
    return Array.from(this.#ended.values(), ({ alert }) => alert).sort(byPriority);
  }

  get kept(): KeptAlerts {
    return { active: this.#raised(), acknowledged: this.#carried.all, ended: [...this.#ended.values()] };
  }

  /**
   * Takes over from a run that stopped `stoppedForS` ago. What was active when that was killed ends here, and starts anew if
   * it goes on, as acknowledged if it was.
   */
  resume({ active, acknowledged = [], ended }: KeptAlerts, stoppedForS = 0): AlertChange[] {
    this.#carried.add([...acknowledged, ...active], stoppedForS);
    for (const each of ended) this.#ended.set(keyOf(each.alert), each);
    return active.map((raised) => this.#end(raised, null));
  }

  /** Call it about twice a second. */
  update(facts: AlertFacts): AlertChange[] {
    const spanS = Math.max(0, Math.min(LONGEST_UPDATE_S, (facts.timeMs - (this.#lastTimeMs ?? facts.timeMs)) / 1000));
    this.#lastTimeMs = facts.timeMs;
    this.#nowS += spanS;
    const isActive = (kind: AlertKind, subject?: string): boolean =>
      this.#watches.size > 0 &&
      !this.#rejudged.has(kind) &&
      this.#watches.get(keyOf({ kind, subject }))?.raised !== undefined;
    const ofHeart = [
      ...rhythmFindings(facts, this.limits, isActive),
      ...rateFindings(facts, this.limits, isActive),
      ...stFindings(facts, this.limits, isActive),
      ...qtcFindings(facts.qtc, this.limits, isActive),
    ];
    const findings = [
      ...withDoubt(ofHeart, facts.whose),
      ...mismatchFindings(facts.whose),
      ...equipmentFindings(facts, this.limits, isActive),
      ...trustFindings(facts.untrustedShare, isActive),
      ...standbyFindings(facts),
    ].filter(({ kind }) => facts.standby !== 'away' || !EXCUSED_BY_STANDBY.includes(kind));
    const found = findings.map(keyOf);
    this.#carried.pass(spanS, facts, found);
    const standing = [...this.#raised().map(({ alert }) => alert), ...findings.filter(({ afterS }) => afterS === 0)];
    const kinds = standing.map(({ kind }) => kind);
    const changes = findings.flatMap((finding) => this.#note(finding, facts.timeMs, isExplained(finding.kind, kinds)));
    for (const [key, { raised, lastS }] of this.#watches) {
      const kind = raised?.alert.kind;
      const isCalledOff = kind && this.#rejudged.has(kind) && !found.includes(key);
      if (!isCalledOff && this.#nowS - lastS <= (kind ? CLEAR_AFTER_S[kind] : FLICKER_S)) continue;
      this.#watches.delete(key);
      if (raised) changes.push(this.#end(raised, Math.round(facts.timeMs)));
    }
    this.#rejudged.clear();
    return changes;
  }

  /** Marks one alert, or all, as seen. An active one stays until its cause is gone. */
  acknowledge(id?: string, by?: string): AlertChange[] {
    if (id !== undefined && ![...this.active, ...this.ended].some((alert) => alert.id === id)) {
      throw new Error(
        `No active alert has the id "${id}". It may have ended already.`,
        because({ kind: 'alert-gone' }),
      );
    }
    return this.#acknowledge((alert) => id === undefined || alert.id === id, by);
  }

  /** Acknowledges and ends the alerts that somebody has just dealt with. A cause that goes on raises a new one. */
  dismiss(isMeant: (alert: Alert) => boolean, by: string, timeMs: number): AlertChange[] {
    const changes = this.#acknowledge(isMeant, by);
    for (const [key, { raised }] of this.#watches) {
      if (!raised || !isMeant(raised.alert)) continue;
      this.#watches.delete(key);
      changes.push(this.#end(raised, timeMs));
    }
    return changes;
  }

  #acknowledge(isMeant: (alert: Alert) => boolean, by: string | undefined): AlertChange[] {
    const changes: AlertChange[] = [];
    for (const each of [...this.#raised(), ...this.#ended.values()]) {
      if (each.alert.acknowledged || !isMeant(each.alert)) continue;
      each.alert = { ...each.alert, acknowledged: true, acknowledgedBy: by };
      changes.push({ type: 'alert-acknowledged', alert: each.alert });
    }
    for (const [key, { alert }] of this.#ended) if (alert.acknowledged) this.#ended.delete(key);
    return changes;
  }

  /** Ends every alert, as when monitoring stops. */
  clear(): AlertChange[] {
    this.#carried.add(this.#raised());
    const changes = this.#raised().map((raised) => this.#end(raised, null));
    this.#watches.clear();
    return changes;
  }

  #raised(): Raised[] {
    return [...this.#watches.values()].flatMap(({ raised }) => raised ?? []);
  }

  #note({ afterS, severity = 0, ...finding }: Finding, timeMs: number, hasCause: boolean): AlertChange[] {
    const key = keyOf(finding);
    const watch = this.#watches.get(key) ?? { dueS: undefined, lastS: this.#nowS };
    this.#watches.set(key, watch);
    const earlier = watch.raised;
    const isRepeat =
      EPISODES.includes(finding.kind) && earlier?.alert.acknowledged && this.#nowS - watch.lastS > FLICKER_S;
    const isDue = !hasCause && (!earlier || isRepeat || severity >= earlier.severity + 1);
    // An alert tells of the longest of its episodes, as far as that has gone.
    const isLonger = (finding.lastedMs ?? 0) > (earlier?.alert.lastedMs ?? 0);
    if (earlier && ((isLonger && !isDue) || this.#rejudged.has(finding.kind)))
      earlier.alert = { ...earlier.alert, ...finding };
    watch.lastS = this.#nowS;
    watch.dueS = isDue ? (watch.dueS ?? this.#nowS) : undefined;
    if (watch.dueS === undefined || this.#nowS - watch.dueS < afterS) return [];
    const since = Math.round(timeMs);
    const carried = this.#carried.take(key, severity);
    const seen = carried
      ? { acknowledged: true, acknowledgedBy: carried.alert.acknowledgedBy }
      : { acknowledged: false };
    const alert = { id: `${finding.kind}-${since}-${++this.#started}`, ...finding, since, ...seen };
    // Or a cause could get worse by steps, from one restart to the next, and never be announced.
    watch.raised = { alert, severity: carried?.severity ?? severity };
    watch.dueS = undefined;
    // The new alert stands for the one that it replaces.
    const start: AlertChange = { type: 'alert-start', alert };
    return earlier ? [{ type: 'alert-end', alert: earlier.alert, isReplaced: true }, start] : [start];
  }

  #end({ alert, severity }: Raised, until: number | null): AlertChange {
    if (!alert.acknowledged && alert.priority !== 'low') {
      const earlier = this.#ended.get(keyOf(alert));
      const wasWorse =
        earlier && (earlier.severity - severity || (earlier.alert.lastedMs ?? 0) - (alert.lastedMs ?? 0)) > 0;
      const worst = wasWorse ? earlier : { alert: { ...alert, until }, severity };
      this.#ended.set(keyOf(alert), { ...worst, alert: { ...worst.alert, times: (earlier?.alert.times ?? 0) + 1 } });
    }
    return { type: 'alert-end', alert, ...(until === null && { isCutShort: true }) };
  }
}
