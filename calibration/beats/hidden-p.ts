import { between, clamp } from '../signal/vectors.js';
import type { History } from './history.js';

/** From the middle of a QRS complex: the stretch with its T wave. A slope is the difference across twice the reach. */
const AFTER = { fromS: 0.15, toS: 0.7, reachS: 0.024 };
/** Before the middle of a wide QRS complex, where the P wave that caused it would lie. */
const BEFORE = { fromS: 0.32, toS: 0.13 };
const STRIDE = 2;
const FEWEST_POINTS = 4;
const FOLLOWING = 0.1;
/** In a clean signal any trifle exceeds the scatter, so that counts as at least this share of the wearer's P wave. */
const LEAST_SCATTER = 0.4;

/** Finds a premature P wave by what it adds to the T wave of the beat before. */
export class HiddenP {
  readonly #points: number;
  /** The slopes that usually follow a familiar beat, channel by channel. NaN where none was seen yet. */
  readonly #usual: Float32Array;
  /** The logarithm of the RMS by which they differ from one beat to the next. */
  #logScatter = Number.NaN;

  constructor(private readonly history: History) {
    this.#points = this.#pointAt(AFTER.toS);
    this.#usual = new Float32Array(history.width * this.#points).fill(Number.NaN);
  }

  /** Takes the interval between two familiar beats, of which the second came on time. `fromS` may be NaN. */
  learn(fromS: number, toS: number, weights: readonly number[]): void {
    const logSize = this.#logDifference(fromS, 0, this.#pointAt(toS - fromS - BEFORE.toS), weights, FOLLOWING);
    if (!Number.isFinite(logSize)) return;
    const usual = this.#logScatter || logSize;
    this.#logScatter = between(usual, clamp(logSize, usual - 0.5, usual + 0.5), FOLLOWING);
  }

  /** How many times the usual scatter is added before the beat at `toS`, as a logarithm. NaN where that is not known. */
  logSize(fromS: number, toS: number, weights: readonly number[], pPower: number): number {
    const [first, end] = [BEFORE.fromS, BEFORE.toS].map((beforeS) => this.#pointAt(toS - fromS - beforeS));
    const logScatter = Math.max(this.#logScatter, Math.log(LEAST_SCATTER * Math.sqrt(pPower)));
    return this.#logDifference(fromS, Math.max(0, first), end, weights, 0) - logScatter;
  }

  #pointAt(afterS: number): number {
    return Math.round(((afterS - AFTER.fromS) * this.history.rateHz) / STRIDE);
  }

  /** Of some points after a beat from the usual ones, which move towards them by `share`. */
  #logDifference(beatS: number, first: number, end: number, weights: readonly number[], share: number): number {
    const { history } = this;
    const [start, reach] = [history.stepAt(beatS + AFTER.fromS), AFTER.reachS * history.rateHz].map(Math.round);
    let power = 0;
    for (let channel = 0; channel < weights.length; channel++) {
      let sum = 0;
      let squares = 0;
      let count = 0;
      for (let point = first; point < Math.min(end, this.#points); point++) {
        const [step, at] = [start + STRIDE * point, channel * this.#points + point];
        const slope = history.at(channel, step + reach) - history.at(channel, step - reach);
        const difference = slope - this.#usual[at];
        if (Number.isNaN(difference)) {
          if (share > 0 && !Number.isNaN(slope)) this.#usual[at] = slope;
          continue;
        }
        this.#usual[at] += share * difference;
        sum += difference;
        squares += difference ** 2;
        count++;
      }
      // A wandering baseline adds the same to every slope.
      if (count >= FEWEST_POINTS) power += weights[channel] * (squares / count - (sum / count) ** 2);
    }
    return power > 0 ? Math.log(power) / 2 : Number.NaN;
  }
}
