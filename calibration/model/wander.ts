import { dot, type Rows } from '../algebra.js';
import { twelveLeadPower } from '../leads.js';
import { zeros } from '../signal/vectors.js';

/** Where no beat is found for this long, the stretch ends all the same. */
const LONGEST_MS = 2000;

/**
 * The error that the inputs' baseline carries into the leads. The model's features leave the baseline out, so nothing
 * else sees it. Over a whole beat the heart's own waves add the same each time, and what differs is wander.
 */
export class Wander {
  /** Over the 12 leads, in µV². */
  variance = 0;
  readonly #sumsUv: number[];
  #steps = 0;

  constructor(
    private readonly weights: Rows,
    private readonly usualUv: readonly number[],
    private readonly stepMs: number,
  ) {
    this.#sumsUv = zeros(usualUv.length);
  }

  step(levelsUv: readonly number[], endsBeat: boolean): void {
    for (let input = 0; input < levelsUv.length; input++) this.#sumsUv[input] += levelsUv[input];
    if (++this.#steps * this.stepMs < LONGEST_MS && !endsBeat) return;
    const offsetsUv = this.#sumsUv.map((sumUv, input) => sumUv / this.#steps - this.usualUv[input]);
    const leadsUv = this.weights.map((row) => dot(row, offsetsUv));
    // An absurd sample must not reach the estimated error as NaN.
    this.variance = twelveLeadPower(leadsUv.map((one) => leadsUv.map((other) => one * other))) || 0;
    this.#sumsUv.fill(0);
    this.#steps = 0;
  }
}
