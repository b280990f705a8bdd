import type { History } from './history.js';

/** A beat's shape in three parts. Each runs channel by channel, and is NaN where it is not known. */
export interface Outline {
  /** The slopes of the QRS complex. */
  readonly qrs: Float32Array;
  /** The levels of the QRS complex and the T wave, in which a wide beat differs most. */
  readonly wave: Float32Array;
  /** The slopes where a P wave would be. */
  readonly p: Float32Array;
}

/** How one part of a beat compares with that of another. */
export interface Comparison {
  readonly correlation: number;
  /** The correlation, lowered by a difference in size. */
  readonly likeness: number;
  /** The logarithm of its RMS over the other's. */
  readonly logSize: number;
}

/** From the middle of the QRS complex. A slope is the difference across twice its reach. */
const QRS = { fromS: -0.1, toS: 0.1 };
const WAVE = { fromS: -0.1, toS: 0.28 };
const P = { fromS: -0.27, toS: -0.09, reachS: 0.024 };
/** How far a beat may be shifted to match another. */
const SHIFT_S = 0.032;
const SURROUNDINGS_S = 0.3;
/** The slower parts need only every second step. */
const STRIDE = 2;
/** The share of the energy that is left out of the width at each end. */
const TAIL = 0.1;

/** `weights` say how much a µV² of each channel counts. `own` may be longer, and is read from `shift` on. */
export function compare(own: Float32Array, other: Float32Array, weights: readonly number[], shift = 0): Comparison {
  const length = (other.length / weights.length) | 0;
  const span = (own.length / weights.length) | 0;
  let products = 0;
  let ofOwn = 1e-9;
  let ofOther = 1e-9;
  for (let channel = 0; channel < weights.length; channel++) {
    const weight = weights[channel];
    if (weight === 0) continue;
    for (let i = channel * length, end = i + length, at = channel * span + shift; i < end; i++, at++) {
      const a = own[at];
      const b = other[i];
      if (Number.isNaN(a * b)) continue;
      products += weight * (a * b);
      ofOwn += weight * a * a;
      ofOther += weight * b * b;
    }
  }
  return {
    correlation: products / Math.sqrt(ofOwn * ofOther),
    likeness: (2 * products) / (ofOwn + ofOther),
    logSize: Math.log(ofOwn / ofOther) / 2,
  };
}

/** The weighted mean square of a part. */
export function powerOf(part: Float32Array, weights: readonly number[]): number {
  const length = part.length / weights.length;
  let sum = 1e-9;
  for (let channel = 0; channel < weights.length; channel++) {
    for (let i = channel * length; i < (channel + 1) * length; i++) sum += weights[channel] * part[i] * part[i] || 0;
  }
  return sum / length;
}

/** Moves an outline by a share of the way to another. */
export function follow(outline: Outline, other: Outline, share: number): void {
  followPart(outline.qrs, other.qrs, share);
  followPart(outline.wave, other.wave, share);
  followPart(outline.p, other.p, share);
}

function followPart(kept: Float32Array, seen: Float32Array, share: number): void {
  for (let i = 0; i < kept.length; i++) {
    if (Number.isNaN(kept[i])) kept[i] = seen[i];
    else if (!Number.isNaN(seen[i])) kept[i] += share * (seen[i] - kept[i]);
  }
}

/** Reads one beat at a time from the history, and gives its outline at the shift that suits a template. */
export class OutlineReader {
  /** The shift at which the beat lies as the detector timed it. */
  readonly unshifted: number;
  readonly #history: History;
  readonly #qrsSteps: number;
  /** Its QRS complex, with room to shift it. */
  readonly #slopes: Float32Array;
  /** For `widthS`: the energy of those slopes up to each step. */
  readonly #energies: number[] = [];
  #middle = 0;

  constructor(history: History) {
    this.#history = history;
    this.unshifted = this.#steps(SHIFT_S);
    this.#qrsSteps = this.#steps(QRS.toS) - this.#steps(QRS.fromS) + 1;
    this.#slopes = new Float32Array(history.width * this.#span);
  }

  /** Turns to a beat, and says whether some channel has nearly all of its QRS complex. */
  load(timeS: number): boolean {
    const [history, span] = [this.#history, this.#span];
    this.#middle = Math.round(history.stepAt(timeS));
    const first = this.#middle + this.#steps(QRS.fromS) - this.unshifted;
    const slopes = history.readSlopes(first, this.#slopes);
    let fewestMissing = span;
    for (let from = 0; from < slopes.length; from += span) {
      let missing = 0;
      for (let i = from; i < from + span; i++) if (Number.isNaN(slopes[i])) missing++;
      fewestMissing = Math.min(fewestMissing, missing);
    }
    return fewestMissing < span / 3;
  }

  /** The shift at which its QRS complex is most like a template's. */
  align({ qrs }: Outline, weights: readonly number[]): { likeness: number; shift: number } {
    let best = { likeness: 0, shift: this.unshifted };
    for (let shift = 0; shift <= 2 * this.unshifted; shift++) {
      const { likeness } = compare(this.#slopes, qrs, weights, shift);
      if (likeness > best.likeness) best = { likeness, shift };
    }
    return best;
  }

  outline(shift: number): Outline {
    const [history, length] = [this.#history, this.#qrsSteps];
    const qrs = new Float32Array(history.width * length);
    for (let channel = 0; channel < history.width; channel++) {
      for (let i = 0; i < length; i++) qrs[channel * length + i] = this.#slopes[channel * this.#span + shift + i];
    }
    const [middle, reach] = [this.#middle + shift - this.unshifted, this.#steps(P.reachS)];
    return {
      qrs,
      wave: this.#centred(WAVE, (channel, step) => history.at(channel, middle + step)),
      p: this.#centred(
        P,
        (channel, step) => history.at(channel, middle + step + reach) - history.at(channel, middle + step - reach),
      ),
    };
  }

  /** The time that holds most of its slopes' energy. */
  widthS(weights: readonly number[]): number {
    const span = this.#span;
    const sums = this.#energies;
    let sum = 0;
    for (let i = 0; i < span; i++) {
      for (let channel = 0; channel < weights.length; channel++) {
        sum += weights[channel] * this.#slopes[channel * span + i] ** 2 || 0;
      }
      sums[i] = sum;
    }
    const stepAt = (share: number): number => {
      const after = sums.findIndex((each) => each >= share * sum);
      return after - (sums[after] - share * sum) / (sums[after] - (after > 0 ? sums[after - 1] : 0));
    };
    return (stepAt(1 - TAIL) - stepAt(TAIL)) / this.#history.rateHz || 0;
  }

  /** The mean squares of what an artefact has and a beat lacks: jagged edges around it, and a baseline that has moved. */
  blemishes(weights: readonly number[]): { roughness: number; step: number } {
    const [history, reach] = [this.#history, this.#steps(SURROUNDINGS_S)];
    const [first, last] = [this.#middle - reach, this.#middle + reach];
    let roughness = 0;
    let step = 0;
    for (let channel = 0; channel < weights.length; channel++) {
      const weight = weights[channel];
      let before = history.at(channel, first - 1);
      let now = history.at(channel, first);
      for (let at = first; at < last; at++) {
        const next = history.at(channel, at + 1);
        const bend = before - 2 * now + next;
        roughness += weight * bend * bend || 0;
        before = now;
        now = next;
      }
      step += weight * (history.at(channel, last) - history.at(channel, first)) ** 2 || 0;
    }
    return { roughness: roughness / (2 * reach), step };
  }

  get #span(): number {
    return this.#qrsSteps + 2 * this.unshifted;
  }

  #steps(seconds: number): number {
    return Math.round(seconds * this.#history.rateHz);
  }

  /** A slow part of each channel, less its mean. A gap makes that channel's part unknown. */
  #centred({ fromS, toS }: typeof WAVE, valueAt: (channel: number, step: number) => number): Float32Array {
    const [first, length] = [this.#steps(fromS), Math.floor(this.#steps(toS - fromS) / STRIDE) + 1];
    const part = new Float32Array(this.#history.width * length);
    for (let channel = 0; channel < this.#history.width; channel++) {
      const [from, to] = [channel * length, (channel + 1) * length];
      let sum = 0;
      for (let i = from, step = first; i < to; i++, step += STRIDE) {
        part[i] = valueAt(channel, step);
        sum += part[i];
      }
      for (let i = from; i < to; i++) part[i] -= sum / length;
    }
    return part;
  }
}
