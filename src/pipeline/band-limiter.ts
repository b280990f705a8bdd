import { missingBlock } from '../../calibration/block.js';
import type { HighPass } from '../../calibration/signal/high-pass.js';
import { usableInputs } from './analysis/index.js';
import type { FilterSettings } from './filter.js';
import type { AnalysedBlock, FilteredBlock } from './grid.js';
import type { LeadTiming } from './lead-source.js';
import type { Personal } from './personal-leads.js';
import { TraceFilter, type Upstream } from './trace-filter.js';
import type { Wiring } from './wiring.js';

/** A reference that has been gone for this long has left nothing in its filter. */
const DETACHED_S = 2;

/** Filters a frame's inputs and reference for the calibration in force, and notes that calibration in the block. */
export class BandLimiter {
  readonly #inputs: TraceFilter;
  #reference: { readonly filter: TraceFilter; readonly undone: HighPass | null; silentRows: number } | undefined;
  #undone: Upstream | undefined;

  constructor(
    private readonly settings: FilterSettings & LeadTiming,
    private readonly wiring: Wiring,
  ) {
    this.#inputs = new TraceFilter(settings, settings.rateHz, wiring.highPasses.inputs.length);
  }

  process(analysed: AnalysedBlock, personal: Personal | undefined): FilteredBlock {
    const upstream = personal?.highPasses ?? this.wiring.highPasses.inputs;
    if (upstream !== this.#undone) this.#inputs.undo(upstream);
    this.#undone = upstream;
    const usable = personal ? usableInputs(analysed, personal.unfitted) : analysed.inputs;
    return { analysed, personal, usable, inputs: this.#inputs.process(usable), reference: this.#referenceOf(analysed) };
  }

  #referenceOf({ reference }: AnalysedBlock): FilteredBlock['reference'] {
    const { rateHz, frameRows } = this.settings;
    if (reference) {
      const undone = this.wiring.highPasses.reference;
      if (!this.#reference || this.#reference.undone !== undone) {
        const filter = new TraceFilter(this.settings, rateHz, 8, new Array(8).fill(undone));
        this.#reference = { filter, undone, silentRows: 0 };
      }
      this.#reference.silentRows = 0;
    } else if (this.#reference) {
      this.#reference.silentRows += frameRows;
      if (this.#reference.silentRows > DETACHED_S * rateHz) this.#reference = undefined;
    }
    return this.#reference?.filter.process(reference ?? missingBlock(frameRows, 8));
  }
}
