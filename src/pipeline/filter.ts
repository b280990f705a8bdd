import { stateArray } from '../../calibration/arena.js';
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
const STATE = 7;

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

/** Beds with the same filter share its coefficients, which so stay in the processor's cache. */
let last: { readonly key: string; readonly coefficients: Float64Array } | undefined;

function coefficientsOf({ filter, notchHz }: FilterSettings, rateHz: number): Float64Array | undefined {
  const band = BANDS[filter];
  if (!band) return undefined;
  const key = `${filter} ${notchHz ?? 0} ${rateHz}`;
  if (last?.key !== key) {
    const notch = notchHz ? section('notch', notchHz, rateHz, NOTCH_Q) : PASS;
    const low = section('low', band[1], rateHz, Math.SQRT1_2);
    last = { key, coefficients: Float64Array.of(...highPass(band[0], rateHz), ...notch, ...low) };
  }
  return last.coefficients;
}

/** A causal band-pass and notch that keeps its state between blocks. Missing samples stay missing and never enter it. */
export class BandFilter {
  /** The high-pass, the notch and the low-pass. Absent where there is no filter. */
  readonly #coefficients: Float64Array | undefined;
  /** For each channel: how many samples in a row were missing, and two values for each section. */
  readonly #state: Float64Array;
  readonly #longGapRows: number;

  constructor(settings: FilterSettings, rateHz: number, width: number) {
    this.#coefficients = coefficientsOf(settings, rateHz);
    this.#state = stateArray(Float64Array, STATE * width);
    this.skip(Number.POSITIVE_INFINITY);
    this.#longGapRows = LONG_GAP_S * rateHz;
  }

  /** Returns the filtered rows, leaving `block` as it was. */
  process(block: Block): Block {
    return this.#coefficients ? this.processInPlace({ width: block.width, data: copyFloats(block.data) }) : block;
  }

  processInPlace(block: Block): Block {
    const coefficients = this.#coefficients;
    for (let channel = 0; coefficients && channel < block.width; channel++) this.#run(coefficients, block, channel);
    return block;
  }

  /** The same as processing that many missing rows. */
  skip(rows: number): void {
    for (let at = 0; at < this.#state.length; at += STATE) this.#state[at] += rows;
  }

  /** All sections in one pass, so that each works while the others wait for their last result. */
  #run(c: Float64Array, { data, width }: Block, channel: number): void {
    const state = this.#state;
    const at = STATE * channel;
    const hasNotch = c[5] !== 1;
    let gapRows = state[at];
    let high1 = state[at + 1];
    let high2 = state[at + 2];
    let notch1 = state[at + 3];
    let notch2 = state[at + 4];
    let low1 = state[at + 5];
    let low2 = state[at + 6];
    for (let i = channel; i < data.length; i += width) {
      const x = data[i];
      if (Number.isNaN(x)) {
        gapRows++;
        continue;
      }
      if (gapRows > 0) {
        // The high-pass remembers the baseline across a short gap; the later sections start at rest after any gap.
        if (gapRows > this.#longGapRows) {
          high1 = -c[0] * x;
          high2 = c[2] * x;
        }
        const rest = c[0] * x + high1;
        notch1 = (1 - c[5]) * rest;
        notch2 = (c[7] - c[9]) * rest;
        low1 = (1 - c[10]) * rest;
        low2 = (c[12] - c[14]) * rest;
        gapRows = 0;
      }
      const high = c[0] * x + high1;
      high1 = c[1] * x + high2 - c[3] * high;
      high2 = c[2] * x - c[4] * high;
      let notched = high;
      if (hasNotch) {
        notched = c[5] * high + notch1;
        notch1 = c[6] * high + notch2 - c[8] * notched;
        notch2 = c[7] * high - c[9] * notched;
      }
      const low = c[10] * notched + low1;
      low1 = c[11] * notched + low2 - c[13] * low;
      low2 = c[12] * notched - c[14] * low;
      data[i] = low;
    }
    state[at] = gapRows;
    state[at + 1] = high1;
    state[at + 2] = high2;
    state[at + 3] = notch1;
    state[at + 4] = notch2;
    state[at + 5] = low1;
    state[at + 6] = low2;
  }
}
