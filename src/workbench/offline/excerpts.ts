import { type Block, missingBlock, rowsOf } from '../../../calibration/block.js';
import type { Synthesis } from '../../../calibration/model/index.js';
import { applyLinear, type LinearFit } from '../../../calibration/regression.js';
import type { Pair } from './signals.js';

const EXCERPT_S = 2.5;

/** A few beats of `EIGHT_LEADS`, to draw. */
export interface Excerpt {
  readonly kind: 'first' | 'worst';
  readonly fromS: number;
  readonly rateHz: number;
  readonly trustedShare: number;
  readonly measured: Block;
  readonly auto: Block;
  readonly mlr: Block;
}

/** Keeps the first stretch scored and the one in which `auto` erred most, so that none is chosen to flatter. */
export class ExcerptPicker {
  readonly #plain: LinearFit;
  readonly #rateHz: number;
  readonly #fromS: number;
  readonly #rows: number;
  readonly #current: Record<'measured' | 'auto' | 'inputs', Block>;
  readonly #kept: Excerpt[] = [];
  #seenRows = 0;
  #trustedRows = 0;
  #worstSquares = -1;

  constructor(plain: LinearFit, rateHz: number, fromS: number) {
    const rows = Math.round(EXCERPT_S * rateHz);
    this.#plain = plain;
    this.#rateHz = rateHz;
    this.#fromS = fromS;
    this.#rows = rows;
    const inputs = missingBlock(rows, plain.weights[0].length);
    this.#current = { measured: missingBlock(rows, 8), auto: missingBlock(rows, 8), inputs };
  }

  add({ leads, trusted }: Synthesis, { inputs, reference }: Pair): void {
    for (let from = 0; from < rowsOf(leads); ) {
      const filled = this.#seenRows % this.#rows;
      const to = Math.min(rowsOf(leads), from + this.#rows - filled);
      const copy = ({ width, data }: Block, target: Block): void =>
        target.data.set(data.subarray(from * width, to * width), filled * width);
      copy(reference, this.#current.measured);
      copy(leads, this.#current.auto);
      copy(inputs, this.#current.inputs);
      this.#seenRows += to - from;
      for (; from < to; from++) this.#trustedRows += trusted[from];
      if (this.#seenRows % this.#rows === 0) this.#close(this.#rows);
    }
  }

  excerpts(): Excerpt[] {
    if (this.#kept.length === 0) this.#close(this.#seenRows);
    return this.#kept;
  }

  #close(rows: number): void {
    const { measured, auto, inputs } = this.#current;
    let squares = 0;
    for (let i = 0; i < auto.data.length; i++) squares += (auto.data[i] - measured.data[i]) ** 2 || 0;
    if (squares > this.#worstSquares) {
      const isFirst = this.#kept.length === 0;
      this.#worstSquares = squares;
      this.#kept[isFirst ? 0 : 1] = {
        kind: isFirst ? 'first' : 'worst',
        fromS: this.#fromS + (this.#seenRows - rows) / this.#rateHz,
        rateHz: this.#rateHz,
        trustedShare: this.#trustedRows / rows,
        measured: structuredClone(measured),
        auto: structuredClone(auto),
        mlr: applyLinear(this.#plain, inputs),
      };
    }
    this.#trustedRows = 0;
  }
}
