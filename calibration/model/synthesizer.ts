import { range } from '../algebra.js';
import { type Block, concatRows, missingBlock, rowsOf, sliceRows } from '../block.js';
import { RowDelay } from '../signal/delay.js';
import { AffineMap } from '../signal/numeric.js';
import { between, zeros } from '../signal/vectors.js';
import { Corrector } from './corrector.js';
import { fitRemaining } from './remaining.js';
import type { Model, ModelName, StoredFit } from './schema.js';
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

/** Turns inputs into leads: a regression on every row, plus the corrector's correction drawn between its steps. */
export class Synthesizer {
  /** While set, the leads are the regression's alone and are not trusted. */
  isShedding = false;
  readonly #model: Model;
  readonly #width: number;
  readonly #corrector: Corrector;
  readonly #regression: AffineMap;
  /** Lets the inputs wait out the look-ahead. */
  readonly #delay: RowDelay;
  /** By the bits of the lost inputs. */
  readonly #remainingFits = new Map<number, StoredFit>();
  /** The correction at the start of this step, and at its end. */
  readonly #earlierUv = zeros(8);
  readonly #laterUv = zeros(8);
  /** The inputs of the row that is being written. */
  readonly #rowUv: number[];
  #phase: number;
  #output = emptySynthesis(0);

  /** The inputs may come at another rate than the calibration did. */
  constructor(model: Model, rateHz: number) {
    this.#model = model;
    const { weights, offsetsUv } = model.name === 'auto' ? model.fallback : model.plain;
    this.#regression = new AffineMap(weights, offsetsUv);
    this.#width = model.scaling.meanUv.length;
    this.#rowUv = zeros(this.#width);
    this.#delay = new RowDelay(lookAheadRows(model.name, rateHz), this.#width);
    this.#corrector = new Corrector(model, rateHz);
    this.#phase = this.#corrector.stepRows;
  }

  /** Returns as many rows as it got, late by `lookAheadRows`. */
  process(inputs: Block): Synthesis {
    const width = this.#width;
    if (inputs.width !== width) throw new Error(`The model takes ${width} inputs, but the block has ${inputs.width}.`);
    const rows = rowsOf(inputs);
    if (this.#output.trusted.length !== rows) this.#output = emptySynthesis(rows);
    const corrector = this.#corrector;
    const delayed = this.#delay.process(inputs).data;
    let pushed = 0;
    for (let row = 0; row < rows; row++) {
      if (this.#phase === corrector.stepRows) {
        corrector.window.push(inputs.data, pushed, row + 1);
        pushed = row + 1;
        this.#step();
      }
      this.#writeRow(delayed, row, ++this.#phase / corrector.stepRows);
    }
    corrector.window.push(inputs.data, pushed, rows);
    return this.#output;
  }

  #step(): void {
    for (let lead = 0; lead < 8; lead++) {
      this.#earlierUv[lead] = this.#laterUv[lead];
      this.#laterUv[lead] = 0;
    }
    if (this.isShedding) this.#corrector.rest();
    else this.#corrector.step(this.#laterUv);
    this.#phase = 0;
  }

  /** `share` is how much of the step has passed. */
  #writeRow(inputs: Float32Array, row: number, share: number): void {
    const width = this.#width;
    const from = row * width;
    const rowUv = this.#rowUv;
    let lost = 0;
    for (let input = 0; input < width; input++) {
      rowUv[input] = inputs[from + input];
      if (!Number.isFinite(rowUv[input])) lost |= 1 << input;
    }
    if (lost !== 0) {
      this.#writeLacking(rowUv, row, lost);
      return;
    }
    const { leads, errorUv, trusted } = this.#output;
    const plainUv = this.#regression.apply(rowUv);
    const earlierUv = this.#earlierUv;
    const laterUv = this.#laterUv;
    errorUv[row] = this.#corrector.errorUv;
    trusted[row] = this.#corrector.isTrusted ? 1 : 0;
    for (let lead = 0; lead < 8; lead++) {
      leads.data[8 * row + lead] = plainUv[lead] + between(earlierUv[lead], laterUv[lead], share);
    }
  }

  /** A row that lacks an input gets no correction, and no trust. */
  #writeLacking(inputsUv: readonly number[], row: number, lost: number): void {
    const { leads, errorUv, trusted } = this.#output;
    const fit = this.#remainingFit(lost);
    errorUv[row] = fit?.errorUv ?? Number.NaN;
    trusted[row] = 0;
    for (let lead = 0; lead < 8; lead++) {
      let uv = fit?.offsetsUv[lead] ?? Number.NaN;
      for (let input = 0; fit && input < inputsUv.length; input++) {
        if ((lost & (1 << input)) === 0) uv += fit.weights[lead][input] * inputsUv[input];
      }
      leads.data[8 * row + lead] = uv;
    }
  }

  #remainingFit(lost: number): StoredFit | undefined {
    if (this.#model.name === 'mlr' || lost === (1 << this.#width) - 1) return undefined;
    const known = this.#remainingFits.get(lost);
    if (known) return known;
    const present = range(this.#width).filter((input) => (lost & (1 << input)) === 0);
    const fit = fitRemaining(this.#model, present);
    if (this.#remainingFits.size === MOST_CACHED_FITS) this.#remainingFits.clear();
    this.#remainingFits.set(lost, fit);
    return fit;
  }
}

/** Synthesizes a whole recording, with one output row at the instant of each input row. */
export function synthesizeAll(model: Model, inputs: Block, rateHz: number = model.rateHz): Synthesis {
  const rows = lookAheadRows(model.name, rateHz);
  return sliceSynthesis(
    new Synthesizer(model, rateHz).process(concatRows([inputs, missingBlock(rows, inputs.width)])),
    rows,
  );
}
