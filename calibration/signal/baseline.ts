import type { Block } from '../block.js';
import { type BaselineTaps, baselineTapsFor, STEPS_AHEAD, STEPS_BACK } from './baseline-design.js';
import { type HighPass, NO_HIGH_PASS } from './high-pass.js';
import { median } from './statistics.js';
import { doubles, zeros } from './vectors.js';

const STEP_S = 0.04;
/** The steps that the two ends of one step see between them, and where that step lies among them. */
const STEPS = STEPS_BACK + STEPS_AHEAD + 1;
const LEAVING = STEPS_BACK;
/** After a gap that is this long, or ends this far away, the electrode's offset may have changed. */
const BREAK = { seconds: 0.2, uv: 3000 };

const stepRowsAt = (rateHz: number): number => Math.max(1, Math.floor(STEP_S * rateHz));

/** How late a `BaselineFilter`'s output is: at most 0.48 s. */
export const baselineDelayRows = (rateHz: number): number => (STEPS_AHEAD + 1) * stepRowsAt(rateHz);

class Channel {
  readonly #rateHz: number;
  readonly #stepRows: number;
  /** A ring of the samples that wait. */
  readonly #waiting: Float32Array;
  #at = 0;
  /** The mean of each step's samples, the oldest first. */
  readonly #meansUv = zeros(STEPS);
  /** The same steps' shares of their samples, and their stretches between breaks. They stand still while all are whole. */
  readonly #shares = new Float32Array(STEPS);
  readonly #stretches = new Int32Array(STEPS);
  /** How many of the newest had all their samples, with no break. */
  #wholeSteps = 0;
  /** Of the step that is coming in. */
  #rows = 0;
  #present = 0;
  #sumUv = 0;
  #stretch = 0;
  #gapRows = 0;
  #lastUv = 0;
  /** What is added to the step that is going out: at its next row, more for each row, and at its end. */
  #addedUv = 0;
  #slopeUv = 0;
  #endUv = 0;

  constructor(
    rateHz: number,
    public taps: BaselineTaps,
  ) {
    this.#rateHz = rateHz;
    this.#stepRows = stepRowsAt(rateHz);
    this.#waiting = new Float32Array(baselineDelayRows(rateHz)).fill(Number.NaN);
  }

  run({ data, width }: Block, channel: number): void {
    const halfGain = this.taps.integralGain / this.#rateHz / 2;
    for (let i = channel; i < data.length; i += width) {
      const leavingUv = this.#waiting[this.#at];
      this.#take(data[i]);
      const halfStepUv = this.#slopeUv / 2 + (halfGain * (leavingUv - this.#meansUv[LEAVING]) || 0);
      data[i] = leavingUv + this.#addedUv + halfStepUv;
      this.#addedUv += 2 * halfStepUv;
      if (++this.#rows === this.#stepRows) this.#endStep();
    }
  }

  #take(uv: number): void {
    if (Number.isFinite(uv)) {
      if (this.#gapRows > 0) this.#endGap(uv);
      this.#sumUv += uv;
      this.#present++;
      this.#lastUv = uv;
    } else this.#gapRows++;
    this.#waiting[this.#at] = uv;
    if (++this.#at === this.#waiting.length) this.#at = 0;
  }

  #endGap(uv: number): void {
    if (this.#gapRows >= BREAK.seconds * this.#rateHz || Math.abs(uv - this.#lastUv) > BREAK.uv) {
      this.#stretch++;
      // A step has one baseline, so what it held of the stretch before is lost.
      this.#waiting.fill(Number.NaN, this.#at - this.#rows, this.#at);
      this.#sumUv = 0;
      this.#present = 0;
      this.#wholeSteps = -1;
    }
    this.#gapRows = 0;
  }

  #endStep(): void {
    const share = this.#present / this.#stepRows;
    const means = this.#meansUv;
    for (let step = 1; step < STEPS; step++) means[step - 1] = means[step];
    means[STEPS - 1] = this.#sumUv / this.#present || 0;
    this.#wholeSteps = share === 1 ? this.#wholeSteps + 1 : 0;
    const isWhole = this.#wholeSteps > STEPS;
    if (!isWhole) {
      this.#shares.copyWithin(0, 1)[STEPS - 1] = share;
      this.#stretches.copyWithin(0, 1)[STEPS - 1] = this.#stretch;
    }
    this.#rows = 0;
    this.#present = 0;
    this.#sumUv = 0;
    if (!isWhole && this.#shares[LEAVING] === 0) return;
    const meansUv = isWhole ? means : this.#filledMeans();
    this.#addedUv = isWhole ? this.#endUv : this.#weigh(meansUv, 0);
    this.#endUv = this.#weigh(meansUv, 1);
    this.#slopeUv = (this.#endUv - this.#addedUv) / this.#stepRows;
  }

  /** What is missing, or lies beyond a break, counts as the usual level of the stretch that is going out. */
  #filledMeans(): number[] {
    const shareOf = (step: number): number =>
      this.#stretches[step] === this.#stretches[LEAVING] ? this.#shares[step] : 0;
    const usualUv = median(this.#meansUv.filter((_, step) => shareOf(step) > 0));
    return doubles(this.#meansUv.map((uv, step) => usualUv + shareOf(step) * (uv - usualUv)));
  }

  #weigh(meansUv: readonly number[], first: number): number {
    const { weights } = this.taps;
    let sumUv = 0;
    for (let i = 0; i < weights.length; i++) sumUv += weights[i] * meansUv[first + i];
    return sumUv;
  }
}

/**
 * Takes off the baseline below 0.5 Hz with no shift of phase, so that the ST segment stays where it was, and undoes a
 * high-pass that a channel has already been through. It is a finite filter on the means of 40 ms steps, so it has no
 * state that could ring, and it treats any rhythm alike. Missing samples stay missing.
 */
export class BaselineFilter {
  readonly #stepS: number;
  readonly #channels: readonly Channel[];

  constructor(rateHz: number, upstream: readonly (HighPass | null | undefined)[]) {
    this.#stepS = stepRowsAt(rateHz) / rateHz;
    this.#channels = upstream.map((each) => new Channel(rateHz, this.#tapsFor(each)));
  }

  /** Holds from the next step on. A high-pass that is not known is left as it is. */
  undo(upstream: readonly (HighPass | null)[]): void {
    for (const [i, channel] of this.#channels.entries()) channel.taps = this.#tapsFor(upstream[i]);
  }

  /** Replaces the rows by as many that are `baselineDelayRows` older. */
  processInPlace(block: Block): Block {
    for (let channel = 0; channel < block.width; channel++) this.#channels[channel].run(block, channel);
    return block;
  }

  #tapsFor(upstream: HighPass | null | undefined): BaselineTaps {
    return baselineTapsFor(this.#stepS, upstream ?? NO_HIGH_PASS);
  }
}
