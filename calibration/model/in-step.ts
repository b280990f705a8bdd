import { type Block, concatRows, missingBlock, rowsOf } from '../block.js';
import type { Model } from './schema.js';
import { lookAheadRows, type Synthesis, Synthesizer, sliceSynthesis } from './synthesizer.js';

/** A synthesizer for recordings: output row n belongs to input row n. The last rows come from `finish`. */
export class InStepSynthesizer {
  readonly #synthesizer: Synthesizer;
  readonly #padding: Block;
  #earlyRows: number;

  constructor(model: Model, rateHz: number) {
    this.#synthesizer = new Synthesizer(model, rateHz);
    this.#earlyRows = lookAheadRows(model.name, rateHz);
    this.#padding = missingBlock(this.#earlyRows, model.scaling.meanUv.length);
  }

  process(inputs: Block): Synthesis {
    const dropped = Math.min(this.#earlyRows, rowsOf(inputs));
    this.#earlyRows -= dropped;
    return sliceSynthesis(this.#synthesizer.process(inputs), dropped);
  }

  finish(): Synthesis {
    return this.process(this.#padding);
  }
}

/** Synthesizes a whole recording, with one output row at the instant of each input row. */
export function synthesizeAll(model: Model, inputs: Block, rateHz: number = model.rateHz): Synthesis {
  const padding = missingBlock(lookAheadRows(model.name, rateHz), inputs.width);
  return new InStepSynthesizer(model, rateHz).process(concatRows([inputs, padding]));
}
