import { TWELVE_LEADS } from '../../../calibration/leads.js';
import type { Contact, Vitals } from '../../messages/monitoring.js';
import { carriesSignal } from '../../pipeline/analysis/index.js';
import type { FrameCounts, FrameTally } from '../../pipeline/frame-tally.js';
import type { TrendRow } from './format.js';

/** Gathers frames and vitals into the journal's next trend row. */
export class TrendTally {
  readonly #sinceRow: () => FrameCounts;
  readonly #sinceContact: () => FrameCounts;
  #worn = 0;
  #rates: number[] = [];
  #st: Vitals['st'] = null;
  #contacts: Contact[] | null = null;

  constructor(
    private readonly tally: FrameTally,
    private readonly frameMs: number,
  ) {
    this.#sinceRow = tally.meter();
    this.#sinceContact = tally.meter();
  }

  vitals({ heartRateBpm, st }: Vitals): void {
    if (heartRateBpm !== null) this.#rates.push(heartRateBpm);
    if (st && (st.reliable || !this.#st?.reliable)) this.#st = st;
    this.#judgeContact();
  }

  /** The row since the last one, unless no frame came. */
  take(): TrendRow | undefined {
    this.#judgeContact();
    const counts = this.#sinceRow();
    const row = counts.frames > 0 ? this.#row(counts) : undefined;
    this.#worn = 0;
    this.#rates = [];
    this.#st = this.#contacts = null;
    return row;
  }

  #judgeContact(): void {
    if (!this.tally.contacts) return;
    const { inputs, reference } = this.tally.contacts;
    const { frames } = this.#sinceContact();
    if (inputs.some(carriesSignal) || reference.some(carriesSignal)) this.#worn += frames;
    const main = inputs.length > 0 ? inputs : reference;
    if (main.every((contact) => contact === 'good')) return;
    this.#contacts = main.map((contact, i) => (contact === 'good' ? (this.#contacts?.[i] ?? contact) : contact));
  }

  #row({ frames, withLeads, trusted }: FrameCounts): TrendRow {
    const { timeMs, source } = this.tally;
    const ms = (count: number): number => Math.round(count * this.frameMs);
    const rates = this.#rates;
    const rate = (value: number): number | null => (rates.length > 0 ? Math.round(value) : null);
    const st = this.#st;
    return [
      Math.round(timeMs) - ms(frames - 1),
      ms(frames),
      ms(Math.max(this.#worn, trusted)),
      ms(withLeads),
      ms(trusted),
      source,
      rate(Math.min(...rates)),
      rate(rates.reduce((sum, each) => sum + each, 0) / rates.length),
      rate(Math.max(...rates)),
      st && TWELVE_LEADS.map((lead) => st.levelsUv[lead]),
      st?.reliable ? 1 : 0,
      this.#contacts,
    ];
  }
}
