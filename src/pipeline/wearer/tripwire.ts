import { range } from '../../../calibration/algebra.js';
import { fromColumns } from '../../../calibration/block.js';
import { fitLinear } from '../../../calibration/regression.js';
import { powerOf } from '../../../calibration/signal/explained.js';
import { sum } from '../../../calibration/signal/statistics.js';
import { addScaled, dot, leastBy } from '../../../calibration/signal/vectors.js';
import { explainedNear, LEAST_S, type Tie } from './tie.js';

/** The length of one test: a beat or two. */
export const GLANCE_S = 1.5;
/** How far the clocks may move the lag from one glance to the next. */
const SLACK_ROWS = 2;
/** With less than this share of the usual power, a glance holds no beat. */
const QUIET = 0.25;
/** Breathing changes the size of a beat by less. */
const MOST_GAIN = 1.4;
/** The slope is smooth, so every second row of it fits as well as all. */
const FIT_EVERY = 2;

/**
 * Predicts one input device from the reference, with weights that were fitted while both were on one heart. The
 * prediction holds whatever that heart does. On another heart it fails within a beat or two, long before a tie has
 * enough evidence.
 */
export class Tripwire {
  /** For each of the device's channels, a weight for each of the reference's. */
  readonly #weights: number[][];
  /** The usual power of the device's slopes in one row. */
  readonly #usualPower: number;
  #lagRows: number;

  constructor(private readonly tie: Tie) {
    const [leads, input] = [tie.one.view(LEAST_S), tie.other.view(LEAST_S)];
    this.#lagRows = Math.round(explainedNear(leads, input, tie.lagRows).lag);
    const [from, to] = this.#besideEachOther(leads.slopes, input.slopes, this.#lagRows);
    const rows = range(Math.floor(from[0].length / FIT_EVERY)).map((row) => row * FIT_EVERY);
    this.#weights = fitLinear(fromColumns(from), fromColumns(to), rows).weights;
    this.#usualPower = powerOf(to) / to[0].length;
  }

  /** Whether the prediction holds over the last `GLANCE_S`. Undefined if that time has no beat to judge by. */
  holds(): boolean | undefined {
    const { one, other } = this.tie;
    const seconds = GLANCE_S + Math.abs(this.#lagRows) / one.rateHz;
    const [leads, input] = [one.view(seconds).slopes, other.view(seconds).slopes];
    const predicted = this.#weights.map((weights) => {
      const slope = new Float32Array(leads[0].length);
      for (const [lead, weight] of weights.entries()) addScaled(slope, leads[lead], weight);
      return slope;
    });
    const lags = range(2 * SLACK_ROWS + 1, this.#lagRows - SLACK_ROWS);
    const lagRows = leastBy(lags, (lag) => -productOf(...this.#besideEachOther(predicted, input, lag)));
    const [expected, seen] = this.#besideEachOther(predicted, input, lagRows);
    const powers = [powerOf(expected), powerOf(seen)];
    if (Math.min(...powers) === 0 || Math.max(...powers) < QUIET * this.#usualPower * seen[0].length) return undefined;
    // Noise or a gap changes the power of one side only, so it is enough that the shared part matches either side's.
    const shared = productOf(expected, seen);
    const holds = powers.some((power) => shared > power / MOST_GAIN && shared < power * MOST_GAIN);
    if (holds) this.#lagRows = lagRows;
    return holds;
  }

  /** The rows that two signals have in common, where the second is late. */
  #besideEachOther(early: Float32Array[], late: Float32Array[], lagRows: number): [Float32Array[], Float32Array[]] {
    const length = early[0].length - Math.abs(lagRows);
    const cut = (signals: Float32Array[], from: number): Float32Array[] =>
      signals.map((signal) => signal.subarray(from, from + length));
    return [cut(early, Math.max(0, -lagRows)), cut(late, Math.max(0, lagRows))];
  }
}

const productOf = (a: Float32Array[], b: Float32Array[]): number => sum(a.map((signal, i) => dot(signal, b[i])));
