import { rowsOf } from '../../../calibration/block.js';
import { TWELVE_LEADS } from '../../../calibration/leads.js';
import type { Contact, Vitals } from '../../messages/monitoring.js';
import { carriesSignal } from '../../pipeline/analysis/index.js';
import type { LeadBlock } from '../../pipeline/grid.js';
import type { TrendRow } from './format.js';

/** Gathers frames and vitals into the journal's next trend row. A frame costs it three additions. */
export class TrendTally {
  #last: LeadBlock | undefined;
  #frames = 0;
  #withLeads = 0;
  #trusted = 0;
  #worn = 0;
  /** The frames that a second's contact has been applied to. */
  #judged = 0;
  #rates: number[] = [];
  #st: Vitals['st'] = null;
  #contacts: Contact[] | null = null;

  constructor(private readonly rateHz: number) {}

  frame(block: LeadBlock): void {
    this.#last = block;
    this.#frames++;
    if (block.source) this.#withLeads++;
    if (block.trusted) this.#trusted++;
  }

  vitals({ heartRateBpm, st }: Vitals): void {
    if (heartRateBpm !== null) this.#rates.push(heartRateBpm);
    if (st && (st.reliable || !this.#st?.reliable)) this.#st = st;
    this.#judgeContact();
  }

  /** The row since the last one, unless no frame came. */
  take(): TrendRow | undefined {
    this.#judgeContact();
    const row = this.#last && this.#frames > 0 ? this.#row(this.#last) : undefined;
    this.#frames = this.#withLeads = this.#trusted = this.#worn = this.#judged = 0;
    this.#rates = [];
    this.#st = this.#contacts = null;
    return row;
  }

  #judgeContact(): void {
    if (!this.#last) return;
    const { inputs, reference } = this.#last.analysed.contacts;
    if (inputs.some(carriesSignal) || reference.some(carriesSignal)) this.#worn += this.#frames - this.#judged;
    this.#judged = this.#frames;
    const main = inputs.length > 0 ? inputs : reference;
    if (main.every((contact) => contact === 'good')) return;
    this.#contacts = main.map((contact, i) => (contact === 'good' ? (this.#contacts?.[i] ?? contact) : contact));
  }

  #row({ timeMs, leads, source }: LeadBlock): TrendRow {
    const frameMs = (1000 * rowsOf(leads)) / this.rateHz;
    const ms = (frames: number): number => Math.round(frames * frameMs);
    const rates = this.#rates;
    const rate = (value: number): number | null => (rates.length > 0 ? Math.round(value) : null);
    const st = this.#st;
    return [
      Math.round(timeMs) - ms(this.#frames - 1),
      ms(this.#frames),
      ms(Math.max(this.#worn, this.#trusted)),
      ms(this.#withLeads),
      ms(this.#trusted),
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
