import type { Alert } from '../../src/messages/monitoring.js';
import { type Bed, byUrgency, loudnessOf, STATUS_STALE_MS } from './bed.js';

interface Site {
  readonly beds: readonly Bed[];
  readonly isDisconnected: boolean;
  /** By gateway, why some of its messages do not arrive. */
  readonly problems: ReadonlyMap<string, string>;
  readonly brokerProblem?: string;
}

/** Whether this page would not learn of a new alert at the bed. */
export const isUnmonitored = (bed: Bed): boolean =>
  bed.outage() !== undefined || (performance.now() - bed.statusAtMs > STATUS_STALE_MS && bed.lapse()?.kind === 'stale');

/**
 * What a page sounds for: alerts that nobody has acknowledged, and every outage that would hide one. A bed that goes
 * offline keeps sounding its last alerts. No gateway can take an acknowledgement of that, so each page silences its own.
 */
export class Alarms {
  /** The most urgent first. */
  waiting: readonly { readonly bed: Bed; readonly alert: Alert }[] = [];
  #outages: readonly string[] = [];
  #silenced = new Set<string>();

  get hasOutage(): boolean {
    return this.#outages.some((key) => !this.#silenced.has(key));
  }

  get priority(): Alert['priority'] | undefined {
    const first = this.waiting.at(0);
    const priority = first && loudnessOf(first.alert);
    return this.hasOutage && priority !== 'high' ? 'medium' : priority;
  }

  update({ beds, isDisconnected, problems, brokerProblem }: Site): void {
    const hasWearerOrAlert = (bed: Bed): boolean => bed.wearer !== '' || bed.alerts.length > 0;
    this.#outages = [
      ...(isDisconnected ? ['/'] : []),
      ...(brokerProblem ? ['/broker'] : []),
      ...problems.keys(),
      ...beds.filter((bed) => isUnmonitored(bed) && hasWearerOrAlert(bed)).map(({ key }) => key),
    ];
    // An outage that ends and comes again is a new one.
    this.#silenced = new Set(this.#outages.filter((key) => this.#silenced.has(key)));
    this.waiting = beds
      .flatMap((bed) => (this.#silenced.has(bed.key) ? [] : bed.alerts.map((alert) => ({ bed, alert }))))
      .filter(({ alert }) => !alert.acknowledged)
      .sort((a, b) => byUrgency(a.alert, b.alert));
  }

  /** Silences the present outages, and no later one. */
  silence(): void {
    this.#silenced = new Set(this.#outages);
  }
}
