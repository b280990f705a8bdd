import { z } from 'zod';
import { type Alert, type AlertKind, alertSchema } from '../../messages/monitoring.js';
import { type AlertFacts, EPISODES, isHeartSeen, keyOf } from './alert-rules.js';

export const raisedSchema = z.object({ alert: alertSchema, severity: z.number() });
export type Raised = z.infer<typeof raisedSchema>;

/** After so long with nothing to see a cause in, whoever acknowledged its alert should hear of it again. */
const LONGEST_UNSEEN_S = 600;
/** A cause that is not found again within so many seconds of signal has ended. These need more signal to show at all. */
const FOUND_WITHIN_S: Readonly<Partial<Record<AlertKind, number>>> = {
  clipping: 15,
  mismatch: 30,
  recalibrate: 30,
  'st-shift': 60,
  qtc: 60,
  ectopy: 90,
  'atrial-fibrillation': 90,
};
const USUALLY_FOUND_WITHIN_S = { episode: 3, other: 10 };

/** Whether an alert's cause would show now: in the channels that it is about, or else in the heart. */
function canBeSeen({ subject }: Alert, { heart, contacts, devices }: AlertFacts): boolean {
  if (subject === undefined) return isHeartSeen(heart);
  const channels = devices.find(({ name }) => name === subject)?.channels ?? [subject];
  const own = contacts.filter(({ name }) => channels.includes(name));
  return own.length === 0 || own.some(({ contact }) => contact !== 'absent');
}

/** The alerts that stood acknowledged when monitoring stopped, until it is clear whether their causes have lasted. */
export class CarriedAcknowledgements {
  readonly #carried = new Map<string, { readonly raised: Raised; seenS: number; unseenS: number }>();

  get all(): Raised[] {
    return Array.from(this.#carried.values(), ({ raised }) => raised);
  }

  add(alerts: readonly Raised[], unseenS = 0): void {
    for (const raised of alerts) {
      if (raised.alert.acknowledged) this.#carried.set(keyOf(raised.alert), { raised, seenS: 0, unseenS });
    }
  }

  /** `found` are the keys of the causes that show now, whether or not their alerts are due yet. */
  pass(spanS: number, facts: AlertFacts, found: readonly string[]): void {
    for (const [key, each] of this.#carried) {
      const { alert } = each.raised;
      if (!found.includes(key)) each[canBeSeen(alert, facts) ? 'seenS' : 'unseenS'] += spanS;
      const withinS =
        FOUND_WITHIN_S[alert.kind] ?? USUALLY_FOUND_WITHIN_S[EPISODES.includes(alert.kind) ? 'episode' : 'other'];
      if (each.seenS > withinS || each.unseenS > LONGEST_UNSEEN_S) this.#carried.delete(key);
    }
  }

  /** The acknowledged alert that a new one continues, unless its cause has become markedly worse. */
  take(key: string, severity: number): Raised | undefined {
    const raised = this.#carried.get(key)?.raised;
    this.#carried.delete(key);
    return raised && severity < raised.severity + 1 ? raised : undefined;
  }
}
