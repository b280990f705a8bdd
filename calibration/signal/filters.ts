import { doubles } from './vectors.js';

/** A second-order section of a recursive filter. */
export interface Section {
  readonly b0: number;
  readonly b1: number;
  readonly b2: number;
  readonly a1: number;
  readonly a2: number;
}

/** Added to a filter's input, it keeps the state of a dead channel out of the slow subnormal numbers. */
export const TINY = 1e-9;

/** Changes nothing. */
export const PASS: Section = { b0: 1, b1: 0, b2: 0, a1: 0, a2: 0 };

/** By the bilinear transform. The default `q` is Butterworth's. A corner beyond what the rate can hold gives `PASS`. */
export function secondOrder(
  kind: 'high' | 'low' | 'notch',
  cornerHz: number,
  rateHz: number,
  q: number = Math.SQRT1_2,
): Section {
  if (cornerHz >= 0.49 * rateHz) return PASS;
  const k = Math.tan((Math.PI * cornerHz) / rateHz);
  const norm = 1 / (1 + k / q + k * k);
  const a1 = 2 * (k * k - 1) * norm;
  const a2 = (1 - k / q + k * k) * norm;
  const b0 = { high: 1, low: k * k, notch: 1 + k * k }[kind] * norm;
  return { b0, b1: { high: -2 * b0, low: 2 * b0, notch: a1 }[kind], b2: b0, a1, a2 };
}

export function firstOrderHighPass(cornerHz: number, rateHz: number): Section {
  const k = Math.tan((Math.PI * cornerHz) / rateHz);
  return { b0: 1 / (1 + k), b1: -1 / (1 + k), b2: 0, a1: (k - 1) / (1 + k), a2: 0 };
}

/** Runs one section over one channel. */
export class Biquad {
  /** The section's b0, b1, b2, a1 and a2, then the two values of its state. */
  readonly #cells: number[];

  constructor({ b0, b1, b2, a1, a2 }: Section) {
    this.#cells = doubles([b0, b1, b2, a1, a2, 0, 0]);
  }

  next(value: number): number {
    const output = this.peek(value);
    this.#advance(value, output);
    return output;
  }

  /** Takes the state that it would have if its input had always been this value. */
  settle(value: number): void {
    const [b0, b1, b2, a1, a2] = this.#cells;
    const output = (value * (b0 + b1 + b2)) / (1 + a1 + a2);
    this.#cells[5] = output - b0 * value;
    this.#cells[6] = b2 * value - a2 * output;
  }

  /** The output that a value would give, without taking it. */
  peek(value: number): number {
    return this.#cells[0] * value + this.#cells[5];
  }

  #advance(value: number, output: number): void {
    const cells = this.#cells;
    cells[5] = cells[1] * value + cells[6] - cells[3] * output;
    cells[6] = cells[2] * value - cells[4] * output;
  }
}

/** The share of the way to each new value that a first-order low-pass goes. */
export function smoothingGain(cornerHz: number, rateHz: number): number {
  return 1 - Math.exp((-2 * Math.PI * cornerHz) / rateHz);
}

/** A first-order low-pass over vectors, which starts settled on the first. */
export class Smoother {
  readonly #gain: number;
  #state: Float64Array | undefined;

  constructor(cornerHz: number, rateHz: number) {
    this.#gain = smoothingGain(cornerHz, rateHz);
  }

  /** Replaces the values by their slow part. */
  lowPass(values: Float64Array): Float64Array {
    values.set(this.#follow(values));
    return values;
  }

  /** Takes the slow part off the values. */
  highPass(values: Float64Array): Float64Array {
    const slow = this.#follow(values);
    for (let i = 0; i < values.length; i++) values[i] -= slow[i];
    return values;
  }

  #follow(values: Float64Array): Float64Array {
    this.#state ??= values.slice();
    const state = this.#state;
    for (let i = 0; i < state.length; i++) state[i] += this.#gain * (values[i] - state[i]);
    return state;
  }
}
