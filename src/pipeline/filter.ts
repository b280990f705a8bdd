import type { Block } from '../../calibration/block.js';
import { copyFloats } from '../../drivers/floats.js';
import { BANDS } from '../messages/bands.js';
import type { FilterName } from '../messages/frames.js';

export interface FilterSettings {
  readonly filter: FilterName;
  /** The mains frequency to remove, if any. */
  readonly notchHz?: number | null;
}

/** b0, b1, b2, a1, a2 of a second-order section. */
type Section = readonly [number, number, number, number, number];

const PASS: Section = [1, 0, 0, 0, 0];
const NOTCH_Q = 15;
/** After a longer gap the electrode's offset may have changed, so the baseline is learnt anew. */
const LONG_GAP_S = 1;

function section(kind: 'high' | 'low' | 'notch', cornerHz: number, rateHz: number, q: number): Section {
  if (cornerHz >= 0.49 * rateHz) return PASS;
  const k = Math.tan((Math.PI * cornerHz) / rateHz);
  const norm = 1 / (1 + k / q + k * k);
  const a1 = 2 * (k * k - 1) * norm;
  const a2 = (1 - k / q + k * k) * norm;
  if (kind === 'high') return [norm, -2 * norm, norm, a1, a2];
  if (kind === 'low') return [k * k * norm, 2 * k * k * norm, k * k * norm, a1, a2];
  return [(1 + k * k) * norm, a1, (1 + k * k) * norm, a1, a2];
}

function highPass(cornerHz: number, rateHz: number): Section {
  if (cornerHz >= 0.5) return section('high', cornerHz, rateHz, Math.SQRT1_2);
  // At 0.05 Hz only a first-order section keeps the offset after a 3 mV, 100 ms pulse under 0.1 mV.
  const k = Math.tan((Math.PI * cornerHz) / rateHz);
  return [1 / (1 + k), -1 / (1 + k), 0, (k - 1) / (1 + k), 0];
}

/** A causal band-pass and notch that keeps its state between blocks. Missing samples stay missing and never enter it. */
export class BandFilter {
  readonly #sections: readonly Section[];
  readonly #state: Float64Array;
  /** For each section and channel, how many samples in a row were missing. */
  readonly #gapRows: Float64Array;
  readonly #longGapRows: number;

  constructor({ filter, notchHz }: FilterSettings, rateHz: number, width: number) {
    const band = BANDS[filter];
    const sections = band && [
      highPass(band[0], rateHz),
      notchHz ? section('notch', notchHz, rateHz, NOTCH_Q) : PASS,
      section('low', band[1], rateHz, Math.SQRT1_2),
    ];
    this.#sections = (sections ?? []).filter((each) => each !== PASS);
    this.#state = new Float64Array(2 * width * this.#sections.length);
    this.#gapRows = new Float64Array(width * this.#sections.length).fill(Number.POSITIVE_INFINITY);
    this.#longGapRows = LONG_GAP_S * rateHz;
  }

  /** Returns the filtered rows, leaving `block` as it was. */
  process(block: Block): Block {
    if (this.#sections.length === 0) return block;
    const data = copyFloats(block.data);
    for (let stage = 0; stage < this.#sections.length; stage++) {
      for (let channel = 0; channel < block.width; channel++) this.#run(data, block.width, channel, stage);
    }
    return { width: block.width, data };
  }

  /** The same as processing that many missing rows. */
  skip(rows: number): void {
    for (let slot = 0; slot < this.#gapRows.length; slot++) this.#gapRows[slot] += rows;
  }

  #run(data: Float32Array, width: number, channel: number, stage: number): void {
    const coefficients = this.#sections[stage];
    const b0 = coefficients[0];
    const b1 = coefficients[1];
    const b2 = coefficients[2];
    const a1 = coefficients[3];
    const a2 = coefficients[4];
    const slot = stage * width + channel;
    const isHighPass = stage === 0;
    // The high-pass remembers the baseline across a short gap; the later sections start at rest after any gap.
    const bridgedRows = isHighPass ? this.#longGapRows : 0;
    let s1 = this.#state[2 * slot];
    let s2 = this.#state[2 * slot + 1];
    let gapRows = this.#gapRows[slot];
    for (let i = channel; i < data.length; i += width) {
      const x = data[i];
      if (Number.isNaN(x)) {
        gapRows++;
        continue;
      }
      if (gapRows > bridgedRows) {
        const settled = isHighPass ? 0 : x;
        s2 = b2 * x - a2 * settled;
        s1 = settled - b0 * x;
      }
      gapRows = 0;
      const y = b0 * x + s1;
      s1 = b1 * x - a1 * y + s2;
      s2 = b2 * x - a2 * y;
      data[i] = y;
    }
    this.#state[2 * slot] = s1;
    this.#state[2 * slot + 1] = s2;
    this.#gapRows[slot] = gapRows;
  }
}
