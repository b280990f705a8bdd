import { Biquad, secondOrder, TINY } from '../signal/filters.js';
import { Ring } from '../signal/ring.js';
import type { Steps } from './decimator.js';

/** Above most of a T wave and of electrode motion, and below most muscle noise and the mains. */
const BAND_HZ = [10, 24];
/** About the length of a narrow QRS complex. */
const WINDOW_S = 0.08;
const FILTER_DELAY_S = 0.02;
/** The background is the envelope's usual size within this time, before and after. */
const REACH_S = 0.5;
/** Half the length of a wide QRS complex. */
const HEIGHT_SPAN_S = 0.07;
/** The most that one push may hold. */
const LONGEST_PUSH_S = 0.65;

/** One channel's view of a wave. */
export interface View {
  /** The RMS in the band. NaN where the channel was missing. */
  readonly sizeUv: number;
  readonly backgroundUv: number;
  /** From its base to its tip, unfiltered. A wide ventricular beat is small in the band but tall. */
  readonly heightUv: number;
  /** Its mean frequency in the band. T and P waves have a lower one than a narrow QRS complex. */
  readonly frequencyHz: number;
}

/** The envelopes of several channels, step by step, each in units of its usual beat and weighted by its clearness. */
interface Joint {
  readonly sums: Float64Array;
  readonly weights: Float64Array;
  readonly largestUv: Float64Array;
}

export function jointFor(steps: number): Joint {
  return { sums: new Float64Array(steps), weights: new Float64Array(steps), largestUv: new Float64Array(steps) };
}

/** A channel counts by the square of its beats' size over its background, so one bad lead does little harm. */
export function weightOf(sizeUv: number, backgroundUv: number): number {
  const clearness = sizeUv / (backgroundUv + 0.3 * sizeUv);
  return clearness * clearness;
}

/** How much of one channel lies in the band of the QRS complex. */
export class QrsEnvelope {
  /** How far the wave that is described lies behind the last step. */
  readonly delayS: number;
  readonly #rateHz: number;
  readonly #window: number;
  readonly #reach: number;
  readonly #highPass: Biquad;
  readonly #lowPass: Biquad;
  readonly #signal: Ring;
  readonly #band: Ring;
  /** The root of the envelope, whose mean the beats hardly raise. It is NaN in a gap. */
  readonly #root: Ring;
  readonly #background: Ring;
  #energy = 0;
  #smoothEnergy = 0;
  #rootSum = 0;
  #rootCount = 0;

  constructor(rateHz: number) {
    const high = secondOrder('high', BAND_HZ[0], rateHz);
    // The input is already a difference, which is one of the high-pass's two zeros.
    this.#highPass = new Biquad({ ...high, b1: -high.b0, b2: 0 });
    this.#lowPass = new Biquad(secondOrder('low', BAND_HZ[1], rateHz));
    this.#rateHz = rateHz;
    this.#window = Math.round(WINDOW_S * rateHz);
    this.#reach = Math.round(REACH_S * rateHz);
    this.delayS = (this.#reach + this.#window / 2 + 1) / rateHz + FILTER_DELAY_S;
    const steps = (2 * REACH_S + LONGEST_PUSH_S) * rateHz;
    [this.#signal, this.#band, this.#root, this.#background] = [0, 0, Number.NaN, 0].map(
      (fill) => new Ring(steps, fill),
    );
  }

  /** Takes one channel of some steps, and adds its envelope to `joint`. `unitUv` is the size of its usual beat. */
  push({ changesUv, count }: Steps, channel: number, unitUv: number, { sums, weights, largestUv }: Joint): void {
    const [signals, bands, roots, backgrounds] = [this.#signal, this.#band, this.#root, this.#background];
    const [highPass, lowPass, window, reach] = [this.#highPass, this.#lowPass, this.#window, this.#reach];
    let energy = this.#energy;
    let smoothEnergy = this.#smoothEnergy;
    let rootSum = this.#rootSum;
    let rootCount = this.#rootCount;
    for (let step = 0; step < count; step++) {
      const changeUv = changesUv[channel * count + step];
      const isPresent = Number.isFinite(changeUv);
      const change = (isPresent ? changeUv : 0) + TINY;
      signals.push(0.995 * signals.ago(0) + change);

      const band = Math.fround(lowPass.next(highPass.next(change) + TINY));
      bands.push(band);
      const leaving = bands.ago(window);
      energy = Math.max(0, energy + band * band - leaving * leaving);
      smoothEnergy += 0.4 * (energy / window + TINY - smoothEnergy);

      const root = Math.fround(Math.sqrt(Math.sqrt(smoothEnergy)));
      const oldRoot = roots.ago(2 * reach);
      const wasPresent = !Number.isNaN(oldRoot);
      roots.push(isPresent ? root : Number.NaN);
      rootSum += (isPresent ? root : 0) - (wasPresent ? oldRoot : 0);
      rootCount += (isPresent ? 1 : 0) - (wasPresent ? 1 : 0);
      const meanRoot = rootSum / rootCount;
      const backgroundUv = meanRoot * meanRoot;
      backgrounds.push(backgroundUv);

      const middleRoot = roots.ago(reach);
      if (Number.isNaN(middleRoot)) continue;
      const sizeUv = middleRoot * middleRoot;
      const weight = weightOf(unitUv, backgroundUv);
      sums[step] += (weight * sizeUv) / unitUv;
      weights[step] += weight;
      if (sizeUv > largestUv[step]) largestUv[step] = sizeUv;
    }
    this.#energy = energy;
    this.#smoothEnergy = smoothEnergy;
    this.#rootSum = rootSum;
    this.#rootCount = rootCount;
  }

  /** Describes the wave whose envelope had just peaked some steps ago. */
  describe(stepsAgo: number): View {
    return {
      sizeUv: this.#root.ago(stepsAgo + this.#reach) ** 2,
      backgroundUv: this.#background.ago(stepsAgo),
      heightUv: this.#heightUv(stepsAgo + 1 + Math.round(this.delayS * this.#rateHz)),
      frequencyHz: this.#frequencyHz(stepsAgo + this.#reach + 1),
    };
  }

  #frequencyHz(peakAgo: number): number {
    let energy = TINY;
    let slopes = 0;
    for (let ago = peakAgo + this.#window + 2, before = this.#band.ago(ago + 1); ago >= peakAgo; ago--) {
      const band = this.#band.ago(ago);
      energy += band * band;
      slopes += (band - before) * (band - before);
      before = band;
    }
    return (this.#rateHz / Math.PI) * Math.asin(Math.min(1, Math.sqrt(slopes / energy) / 2));
  }

  /** A wave goes out and comes back, so a step of the baseline has no height. */
  #heightUv(middleAgo: number): number {
    const span = Math.round(HEIGHT_SPAN_S * this.#rateHz);
    const signal = this.#signal;
    let heightUv = 0;
    for (let ago = middleAgo - span; ago <= middleAgo + span; ago++) {
      const tip = signal.ago(ago);
      const rise = tip - signal.ago(ago + span);
      const fall = tip - signal.ago(ago - span);
      // The size of the smaller one, with a minus where their signs differ.
      const bothUv = (Math.abs(rise + fall) - Math.abs(rise - fall)) / 2;
      if (bothUv > heightUv) heightUv = bothUv;
    }
    return heightUv;
  }
}
