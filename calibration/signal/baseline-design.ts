import { range } from '../algebra.js';
import type { HighPass } from './high-pass.js';
import { Gram, solveRidge } from './numeric.js';
import { sum } from './statistics.js';
import { doubles } from './vectors.js';

/** The filter sees so many steps after a moment, and before it. */
export const STEPS_AHEAD = 11;
export const STEPS_BACK = 50;

/** The aim is a second-order high-pass with this corner, run forward and backward, as a cart prints an ECG. */
const CORNER_HZ = 0.5;
/** A heart's own waves begin at its rate. Below this, the fit cares more for taking out wander than for the aim. */
const SLOW_HEART_HZ = 0.75;
const WEIGHT_BELOW = { aim: 0.02, wander: 0.025 };
const GRID_HZ = 0.02;
const RIDGE = 1e-6;

export interface BaselineTaps {
  /** For the mean of each step, from the oldest to the newest. They add up to -1, so an offset is taken off whole. */
  readonly weights: readonly number[];
  /**
   * To undo a high-pass is to add this share of the signal's integral, in 1/s. That integral jumps at each QRS complex,
   * so within a step it is taken sample by sample.
   */
  readonly integralGain: number;
}

type Complex = readonly [real: number, imaginary: number];

const times = ([a, b]: Complex, [c, d]: Complex): Complex => [a * c - b * d, a * d + b * c];
const turn = (size: number, radians: number): Complex => [size * Math.cos(radians), size * Math.sin(radians)];

function responseOf({ order, cornerHz }: HighPass, hz: number): Complex {
  const ratio = cornerHz / hz;
  const [real, imaginary] = order === 2 ? [1 - ratio ** 2, Math.SQRT2 * ratio] : [1, order * ratio];
  return turn(1 / Math.hypot(real, imaginary), Math.atan2(imaginary, real));
}

/** Least squares over the frequencies that steps can hold, for a signal that has been through `upstream`. */
function design(stepS: number, upstream: HighPass): BaselineTaps {
  const integralGain = 2 * Math.PI * upstream.cornerHz * Math.sqrt(upstream.order);
  const timesS = range(STEPS_BACK + STEPS_AHEAD, -STEPS_BACK).map((step) => (step + 0.5) * stepS);
  const gram = new Gram(timesS.length);
  for (let hz = GRID_HZ / 2; hz < 0.5 / stepS; hz += GRID_HZ) {
    const radiansASecond = 2 * Math.PI * hz;
    const ofAim = (WEIGHT_BELOW.aim + 1 / (1 + (SLOW_HEART_HZ / hz) ** 12)) / (1 + (hz / 4) ** 2);
    const ofWander = WEIGHT_BELOW.wander / (hz ** 2 + 0.01) / (1 + (hz / 0.3) ** 2);
    const aim = ofAim / (ofAim + ofWander) / (1 + (CORNER_HZ / hz) ** 4);
    // A step's mean passes this much, and the straight line that is drawn between steps its square.
    const ofMean = Math.sin(Math.PI * hz * stepS) / (Math.PI * hz * stepS);
    const before = responseOf(upstream, hz);
    const direct = times(before, [1, (-integralGain * (1 - ofMean ** 2)) / radiansASecond]);
    const [oldest, ...taps] = timesS.map((atS) => times(before, turn(ofMean ** 3, radiansASecond * atS)));
    for (const part of [0, 1]) {
      // The oldest weight is whatever brings the sum to -1.
      const row = [...taps.map((tap) => tap[part] - oldest[part]), (1 - part) * aim - direct[part] + oldest[part]];
      gram.add(Float64Array.from(row, (value) => value * Math.sqrt(ofAim + ofWander)));
    }
  }
  const [weights] = solveRidge(gram.toArray(), 1, () => RIDGE);
  return { weights: doubles([-1 - sum(weights), ...weights]), integralGain };
}

/** Corners are estimated to two decimals, so there are few. */
const designs = new Map<string, BaselineTaps>();

export function baselineTapsFor(stepS: number, upstream: HighPass): BaselineTaps {
  const key = `${stepS} ${upstream.order} ${upstream.cornerHz}`;
  const taps = designs.get(key) ?? design(stepS, upstream);
  designs.set(key, taps);
  return taps;
}
