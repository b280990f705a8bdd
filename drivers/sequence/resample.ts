import type { RowSink } from '../codec.js';

export const MS_A_UNIT = { s: 1000, ms: 1, us: 0.001 };

/** The interpolation is a cubic through this many samples. */
const POINTS = 4;
/** A pause shorter than this, or than 1.75 usual steps, is an uneven loop and is bridged. Any other is a gap. */
const UNEVEN_MS = 8;
/** How fast a sample's time and the usual step follow the stamps. */
const GAIN = { time: 0.1, step: 0.02 };

/**
 * Moves samples that each carry the device's time to even steps of that time, so that a loop which runs slow or
 * unevenly still gives a true rate. Rows are numbered by their step, and a loss shows as a jump.
 */
export class Resampler {
  readonly #periodMs: number;
  readonly #timesMs = new Float64Array(POINTS);
  readonly #weights = new Float64Array(POINTS);
  readonly #rows: Float32Array;
  #held = 0;
  #stampMs = Number.NaN;
  #stepMs: number;
  /** How many steps `#stepMs` is the mean of. It starts at the nominal step, which weighs as much as three. */
  #steps = 3;
  /** The time of row 0. It keeps samples that are already even as they are. */
  #originMs = Number.NaN;
  #nextIndex = 0;

  /** @param tickMs How far a stamp may be off. `millis()` is off by up to 1. */
  constructor(
    rateHz: number,
    private readonly tickMs: number,
    private readonly sink: RowSink,
  ) {
    this.#periodMs = 1000 / rateHz;
    this.#stepMs = this.#periodMs;
    this.#rows = new Float32Array(POINTS * sink.row.length);
  }

  /** Takes the sink's `row`, and puts those that can now be interpolated. */
  put(stampMs: number): void {
    const stepMs = stampMs - this.#stampMs;
    if (stepMs === 0 && this.#stepMs > 2 * this.tickMs) {
      this.sink.reject();
      return;
    }
    this.#stampMs = stampMs;
    const follows = stepMs >= 0 && stepMs < Math.max(UNEVEN_MS, 1.75 * this.#stepMs);
    // Two long steps in a row mean that the device's loop has slowed down, so the usual step follows them.
    if (follows || (stepMs > 0 && this.#held === 1)) {
      const gain = Math.max(GAIN.step, 1 / ++this.#steps);
      this.#stepMs += gain * (Math.min(stepMs, UNEVEN_MS + 2 * this.#stepMs) - this.#stepMs);
    }
    if (follows) this.#hold(this.#smoothed(stampMs));
    else this.#beginRun(stampMs);
    if (this.#held < POINTS - 1) return;
    const untilIndex = this.#indexAt(this.#timesMs[this.#held - 2]) + 1e-6;
    for (; this.#nextIndex <= untilIndex; this.#nextIndex++) this.#interpolate(this.#nextIndex);
  }

  #indexAt(timeMs: number): number {
    return (timeMs - this.#originMs) / this.#periodMs;
  }

  #beginRun(stampMs: number): void {
    if (Number.isNaN(this.#originMs)) this.#originMs = (stampMs % this.#periodMs) - this.#periodMs;
    this.#nextIndex = Math.ceil(this.#indexAt(stampMs) - 1e-6);
    this.#held = 0;
    this.#hold(stampMs);
  }

  /** Smooths a stamp toward the usual step, within its rounding. Stamps in whole ms would distort a steep wave. */
  #smoothed(stampMs: number): number {
    const lastMs = this.#timesMs[this.#held - 1];
    const surpriseMs = stampMs - lastMs - this.#stepMs;
    const doubtMs = Math.abs(surpriseMs) < 1.5 * this.tickMs ? (1 - GAIN.time) * surpriseMs : 0;
    return Math.max(stampMs - doubtMs, lastMs + this.#stepMs / 4);
  }

  #hold(timeMs: number): void {
    const { row } = this.sink;
    if (this.#held === POINTS) {
      this.#timesMs.copyWithin(0, 1);
      this.#rows.copyWithin(0, row.length);
      this.#held--;
    }
    this.#rows.set(row, this.#held * row.length);
    this.#timesMs[this.#held++] = timeMs;
  }

  /** By Lagrange's formula. */
  #interpolate(index: number): void {
    const { row } = this.sink;
    const times = this.#timesMs;
    const timeMs = this.#originMs + index * this.#periodMs;
    for (let point = 0; point < this.#held; point++) {
      let weight = 1;
      for (let other = 0; other < this.#held; other++) {
        if (other !== point) weight *= (timeMs - times[other]) / (times[point] - times[other]);
      }
      this.#weights[point] = weight;
    }
    for (let channel = 0; channel < row.length; channel++) {
      let uv = 0;
      for (let point = 0; point < this.#held; point++) {
        uv += this.#weights[point] * this.#rows[point * row.length + channel];
      }
      row[channel] = uv;
    }
    this.sink.put(index);
  }
}
