import { range } from '../algebra.js';
import { type Block, rowsOf, sliceRows } from '../block.js';
import { Guide } from './guide.js';
import { PackedMatrix } from './numeric.js';
import { fitRemaining } from './remaining.js';
import type { Model, ModelName } from './schema.js';
import { timingAt } from './window.js';

/** Valid until the synthesizer's next call. */
export interface Synthesis {
  /** `EIGHT_LEADS`. */
  readonly leads: Block;
  /** For each row, the estimated RMS error over the 12 leads. NaN where the leads are. */
  readonly errorUv: Float32Array;
  /** For each row, 1 or 0. */
  readonly trusted: Uint8Array;
}

export function sliceSynthesis({ leads, errorUv, trusted }: Synthesis, from: number): Synthesis {
  return { leads: sliceRows(leads, from), errorUv: errorUv.subarray(from), trusted: trusted.subarray(from) };
}

/** How many rows late a model's output is. */
export function lookAheadRows(name: ModelName, rateHz: number): number {
  return name === 'auto' ? timingAt(rateHz).lookAheadRows : 0;
}

const MOST_CACHED_FITS = 16;

function emptySynthesis(rows: number): Synthesis {
  return {
    leads: { width: 8, data: new Float32Array(8 * rows) },
    errorUv: new Float32Array(rows),
    trusted: new Uint8Array(rows),
  };
}

/** Turns inputs into leads: a regression on every row, plus the guide's correction drawn between its steps. */
export class Synthesizer {
  readonly #model: Model;
  readonly #width: number;
  readonly #guide: Guide;
  readonly #regression: PackedMatrix;
  /** By the bits of the lost inputs. */
  readonly #remainingFits = new Map<number, { matrix: PackedMatrix; errorUv: number }>();
  /** A ring of the rows that wait out the look-ahead, and one more. */
  readonly #waiting: Float32Array;
  readonly #inputUv: Float64Array;
  readonly #leadsUv = new Float64Array(8);
  #oldest = 0;
  #phase: number;
  #output = emptySynthesis(0);

  /** The inputs may come at another rate than the calibration did. */
  constructor(model: Model, rateHz: number) {
    const { weights, offsetsUv } = model.name === 'auto' ? model.fallback : model.plain;
    this.#model = model;
    this.#width = weights[0].length;
    this.#guide = new Guide(model, rateHz);
    this.#regression = new PackedMatrix(weights, offsetsUv);
    this.#waiting = new Float32Array((lookAheadRows(model.name, rateHz) + 1) * this.#width).fill(Number.NaN);
    this.#inputUv = new Float64Array(this.#width);
    this.#phase = this.#guide.stepRows;
  }

  /** Returns as many rows as it got, late by `lookAheadRows`. */
  process(inputs: Block): Synthesis {
    const width = this.#width;
    if (inputs.width !== width) throw new Error(`The model takes ${width} inputs, but the block has ${inputs.width}.`);
    const rows = rowsOf(inputs);
    if (this.#output.trusted.length !== rows) this.#output = emptySynthesis(rows);
    const guide = this.#guide;
    for (let row = 0; row < rows; row++) {
      guide.window.push(inputs.data, row * width);
      if (this.#phase === guide.stepRows) {
        guide.step();
        this.#phase = 0;
      }
      this.#phase++;
      const lost = this.#exchange(inputs.data, row * width);
      if (lost === 0) this.#writeRow(row);
      else this.#writeRowWithout(lost, row);
    }
    return this.#output;
  }

  /** Puts a row in the ring and takes the oldest out. Returns a bit for each input that this one lacks. */
  #exchange(data: Float32Array, from: number): number {
    const width = this.#width;
    const waiting = this.#waiting;
    for (let i = 0; i < width; i++) waiting[this.#oldest + i] = data[from + i];
    this.#oldest = this.#oldest + width === waiting.length ? 0 : this.#oldest + width;
    let lost = 0;
    for (let i = 0; i < width; i++) {
      const uv = waiting[this.#oldest + i];
      if (Number.isFinite(uv)) {
        this.#inputUv[i] = uv;
      } else {
        this.#inputUv[i] = 0;
        lost |= 1 << i;
      }
    }
    return lost;
  }

  #writeRow(row: number): void {
    const { earlierUv, correctionUv, stepRows, errorUv, trust } = this.#guide;
    const output = this.#output;
    const { data } = output.leads;
    const leadsUv = this.#leadsUv;
    const share = this.#phase / stepRows;
    this.#regression.multiply(this.#inputUv, leadsUv);
    for (let lead = 0; lead < 8; lead++) {
      data[row * 8 + lead] = leadsUv[lead] + earlierUv[lead] + share * (correctionUv[lead] - earlierUv[lead]);
    }
    output.errorUv[row] = errorUv;
    output.trusted[row] = trust.isTrusted ? 1 : 0;
  }

  #writeRowWithout(lost: number, row: number): void {
    const fit = this.#remainingFit(lost);
    if (fit) fit.matrix.multiply(this.#inputUv, this.#leadsUv);
    else this.#leadsUv.fill(Number.NaN);
    this.#output.leads.data.set(this.#leadsUv, row * 8);
    this.#output.errorUv[row] = fit?.errorUv ?? Number.NaN;
    this.#output.trusted[row] = 0;
  }

  #remainingFit(lost: number): { matrix: PackedMatrix; errorUv: number } | undefined {
    if (this.#model.name === 'mlr' || lost === (1 << this.#width) - 1) return undefined;
    const known = this.#remainingFits.get(lost);
    if (known) return known;
    const present = range(this.#width).filter((input) => (lost & (1 << input)) === 0);
    const { weights, offsetsUv, errorUv } = fitRemaining(this.#model, present);
    const fit = { matrix: new PackedMatrix(weights, offsetsUv), errorUv };
    if (this.#remainingFits.size === MOST_CACHED_FITS) this.#remainingFits.clear();
    this.#remainingFits.set(lost, fit);
    return fit;
  }
}
