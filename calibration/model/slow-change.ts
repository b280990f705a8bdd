import { identity, range, weightedSum } from '../algebra.js';
import { jointCovariance, type View } from '../coverage.js';
import { ST_CHANGE_PRIOR } from '../priors.js';
import { medianBlock } from '../signal/averages.js';
import { median } from '../signal/statistics.js';
import { type StChange, stChangeEstimator, whiteningOf } from '../st-change.js';
import { BEAT_ROWS, type BeatTracker } from './beat-tracker.js';
import type { Template } from './schema.js';
import { isSameKind, qrsDifference, qrsEnergy } from './template.js';

const BEATS = 8;
const FEWEST_BEATS = 3;
/** Breathing changes a QRS by up to this share of its size. */
const PLAINLY_SAME = 0.3;
/** Within this share, a QRS is of a kind that the calibration held beside its commonest. */
const KNOWN_KIND = 0.5;
/** The held-out score cannot vouch for a kind of beat that the calibration saw once. */
const FEWEST_OF_A_KIND = 2;
/** A change of ST counts from this size over the eight leads, and one of the QRS from this share of its size. */
const ST_LIMIT_UV = 105;
const QRS_LIMIT = 0.2;
/** Both count only beyond this many times the squared error that the scatter between beats leaves in a median. */
const CHANCE = 4;
/** From this size to twice it, the ST prior takes over the drawing of the ST segment. */
const LEAST_ST_UV = 35;
/** A new rate moves the T wave, and the filter's echo of it: by this share of its height for a factor of e. */
const RATE_SHARE = 0.35;
/** The template's first knot after the ST point. */
const T_WAVE_KNOT = 5;
/** A change that has cost trust must fall to this share of its limit, so that trust does not flicker. */
const RELEASE = 0.8;
/** No direction of the inputs is so rare in ischaemia that a few µV along it would mean much. */
const ST_FLOOR = 0.01;

/** How far off the time of a QRS may be before all of it has been seen. */
const EARLY_ERRORS_MS = [0, 6, -6, 12, -12, 18, 24, 30, 36, 42];

function medianBeat(beats: readonly Float32Array[]): Float32Array {
  return medianBlock(beats.map((data) => ({ width: 1, data }))).data;
}

/** The squared error of a median, from how far its beats lie from it. */
function chanceOf(beats: readonly Float32Array[], distanceOf: (beat: Float32Array) => number): number {
  return (2 * median(beats.map(distanceOf))) / (beats.length - 1);
}

/**
 * Compares the median of the last few beats with the calibration's. It sees a far smaller change than one window can:
 * an ST shift, or electrodes that were placed anew.
 */
export class SlowChange {
  isChanged = false;
  /** How far the ST level and the QRS have moved beyond chance: in µV over the eight leads, and as a share. */
  stSizeUv = 0;
  qrsShare = 0;
  /** The share of the recent beats that were of another kind than the calibration's. */
  otherShare = 0;
  /** The ST change in each input, and what follows for the leads. Undefined while it is too small to matter. */
  st: (StChange & { readonly inputsUv: readonly number[]; readonly share: number }) | undefined;
  readonly #view: View;
  readonly #width: number;
  readonly #template: Float32Array;
  readonly #next: Float32Array;
  readonly #early: Float32Array[];
  /** The last few of the template's kind. */
  readonly #beats: Float32Array[] = [];
  /** Measures a change of the inputs' ST levels against those that occlusions give. */
  readonly #stWhitening: Float32Array;
  readonly #templateStChance: number;
  readonly #templateQrsChance: number;
  readonly #rateChance: number;
  readonly #templateIntervalMs: number;
  #estimate: ((inputsUv: readonly number[]) => StChange) | undefined;
  #intervalMs: number;

  constructor({ beats, early, intervalMs, inputsUv }: Template, view: View) {
    const length = beats[0].length;
    const prior = weightedSum([1, ST_CHANGE_PRIOR], [ST_FLOOR, identity(8)]);
    this.#stWhitening = Float32Array.from(whiteningOf(jointCovariance(view, prior)).flat());
    this.#next = new Float32Array(length);
    this.#early = early.map((beat) => Float32Array.from(beat));
    this.#view = view;
    this.#width = length / BEAT_ROWS;
    const own = beats.map((beat) => Float32Array.from(beat));
    this.#template = medianBeat(own);
    this.#templateStChance = chanceOf(own, (beat) => this.#stDifference(beat, this.#template));
    const zero = new Float32Array(this.#width);
    this.#rateChance =
      RATE_SHARE ** 2 *
      Math.max(...inputsUv.slice(T_WAVE_KNOT).map((uv) => this.#stDifference(Float32Array.from(uv), zero)));
    this.#templateIntervalMs = intervalMs;
    this.#intervalMs = intervalMs;
    this.#templateQrsChance = chanceOf(own, (beat) => qrsDifference(beat, this.#template));
  }

  /** The `qrsDifference` of the beat that the tracker has just found, or 0 if the calibration knew its kind. */
  noveltyOf(tracker: BeatTracker): number {
    const beat = this.#next;
    let least = Number.POSITIVE_INFINITY;
    for (const ms of EARLY_ERRORS_MS) {
      tracker.measure(beat, ms);
      // An absurd sample gives NaN, which must not reach the estimated error.
      const difference = qrsDifference(beat, this.#template);
      if (difference < least) least = difference;
      if (least < PLAINLY_SAME ** 2) return 0;
      if (ms === 0 && this.#isKnownKind(beat)) return 0;
    }
    return least;
  }

  /** Takes in the tracker's beat, which is complete. */
  add(tracker: BeatTracker): void {
    tracker.measure(this.#next);
    const isSame = isSameKind(this.#next, this.#template);
    this.otherShare += (Number(!isSame) - this.otherShare) / 4;
    this.#intervalMs += (Math.min(tracker.intervalMs, 2 * this.#intervalMs) - this.#intervalMs) / BEATS;
    if (!isSame) return;
    if (this.#beats.push(this.#next.slice()) > BEATS) this.#beats.shift();
    if (this.#beats.length < FEWEST_BEATS) return;
    const middle = medianBeat(this.#beats);
    const stChance = this.#templateStChance + chanceOf(this.#beats, (beat) => this.#stDifference(beat, middle));
    const qrsChance = this.#templateQrsChance + chanceOf(this.#beats, (beat) => qrsDifference(beat, middle));
    const byRate = this.#rateChance * Math.log(this.#intervalMs / this.#templateIntervalMs) ** 2;
    this.stSizeUv = Math.sqrt(Math.max(0, this.#stDifference(middle, this.#template) - CHANCE * stChance - byRate));
    this.qrsShare = Math.sqrt(Math.max(0, qrsDifference(middle, this.#template) - CHANCE * qrsChance));
    this.isChanged = Math.max(this.stSizeUv / ST_LIMIT_UV, this.qrsShare / QRS_LIMIT) > (this.isChanged ? RELEASE : 1);
    const share = Math.min(1, this.stSizeUv / LEAST_ST_UV - 1);
    this.st = share > 0 ? this.#estimateSt(middle, share) : undefined;
  }

  /** Small things that are taken for beats, such as flutter waves, need only be alike beside the template. */
  #isKnownKind(beat: Float32Array): boolean {
    const energy = qrsEnergy(this.#template);
    return this.#early.filter((seen) => qrsDifference(beat, seen, energy) < KNOWN_KIND ** 2).length >= FEWEST_OF_A_KIND;
  }

  #estimateSt(middle: Float32Array, share: number): SlowChange['st'] {
    const inputsUv = range(this.#width, this.#template.length - this.#width).map((i) => middle[i] - this.#template[i]);
    this.#estimate ??= stChangeEstimator(this.#view);
    return { ...this.#estimate(inputsUv), inputsUv, share };
  }

  /** The squared size over the eight leads that a difference of the inputs' ST levels suggests. */
  #stDifference(a: Float32Array, b: Float32Array): number {
    const width = this.#width;
    const from = a.length - width;
    let sum = 0;
    for (let i = 0; i < width; i++) {
      let value = 0;
      for (let j = 0; j <= i; j++) value += this.#stWhitening[i * width + j] * (a[from + j] - b[from + j]);
      sum += value * value;
    }
    return sum / width;
  }
}
