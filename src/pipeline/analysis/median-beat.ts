import type { StLevels as ChannelLevels } from './findings.js';
import { quantileInPlace } from './recent.js';

/** Holds the detector's delay and a beat's window, at any rate that the decimator gives. */
const RING_S = 2.2;
const HIGH_PASS_HZ = 0.05;
const BEFORE_S = 0.16;
const AFTER_S = 0.22;
/** Each beat is levelled on this stretch before its middle, so that wander does not decide the median. */
const LEVELLING_S = [0.1, 0.06];
const MEDIAN_BEATS = 15;
const FEWEST_BEATS = 7;
const OLDEST_S = 40;
/** The median moves slowly, and is the dearest part of the analysis. */
const REMEASURE_S = 2.5;
export const ST_AFTER_J_MS = 60;
/** The QRS complex ends where the channels' joint slope stays below this share of its highest. */
const QUIET_SLOPE = 0.08;

type StLevels = Omit<ChannelLevels, 'channels'>;

const scratch = new Float64Array(MEDIAN_BEATS);

/** Keeps the last beats of some channels behind its own 0.05 Hz filter, and measures ST on their median. */
export class MedianBeat {
  readonly #rateHz: number;
  readonly #width: number;
  readonly #decay: number;
  readonly #ringSteps: number;
  readonly #before: number;
  readonly #length: number;
  /** Two past outputs of the high-pass for each channel. */
  readonly #past: Float64Array;
  readonly #ring: Float32Array;
  /** By channel, then step, then beat. */
  readonly #beats: Float32Array;
  readonly #beatTimesS = new Float64Array(MEDIAN_BEATS).fill(Number.NEGATIVE_INFINITY);
  readonly #median: Float32Array;
  #steps = 0;
  #added = 0;
  #measured: { levels?: StLevels; step: number } = { step: 0 };

  constructor(rateHz: number, width: number) {
    this.#rateHz = rateHz;
    this.#width = width;
    this.#decay = Math.exp((-2 * Math.PI * HIGH_PASS_HZ) / rateHz);
    this.#ringSteps = Math.ceil(RING_S * rateHz);
    this.#before = Math.round(BEFORE_S * rateHz);
    this.#length = this.#before + Math.round(AFTER_S * rateHz);
    this.#past = new Float64Array(2 * width);
    this.#ring = new Float32Array(this.#ringSteps * width).fill(Number.NaN);
    this.#beats = new Float32Array(width * this.#length * MEDIAN_BEATS);
    this.#median = new Float32Array(width * this.#length);
  }

  step(changesUv: Float64Array): void {
    const past = this.#past;
    const at = (this.#steps++ % this.#ringSteps) * this.#width;
    for (let channel = 0; channel < this.#width; channel++) {
      const change = changesUv[channel];
      const last = past[2 * channel];
      const now = Number.isFinite(change) ? this.#decay * last + change + 1e-9 : last;
      // Smoothing by 1, 2, 1 takes out the mains, and delays by one step.
      this.#ring[at + channel] = Number.isFinite(change) ? (now + 2 * last + past[2 * channel + 1]) / 4 : Number.NaN;
      past[2 * channel + 1] = last;
      past[2 * channel] = now;
    }
  }

  /** Forgets a channel's signal and baseline, as after its electrode came off. */
  discard(channel: number): void {
    for (let i = channel; i < this.#ring.length; i += this.#width) this.#ring[i] = Number.NaN;
    this.#past.fill(0, 2 * channel, 2 * channel + 2);
  }

  /** Adds the beat around a time, counted from the first step. */
  add(timeS: number): void {
    const start = timeS * this.#rateHz + 1 - this.#before;
    const first = Math.floor(start);
    if (first < Math.max(0, this.#steps - this.#ringSteps) || first + this.#length >= this.#steps) return;
    const slot = this.#added++ % MEDIAN_BEATS;
    this.#beatTimesS[slot] = timeS;
    const [from, to] = LEVELLING_S.map((seconds) => this.#before - Math.round(seconds * this.#rateHz));
    const beat = this.#median;
    for (let channel = 0; channel < this.#width; channel++) {
      let levelUv = 0;
      for (let step = 0; step < this.#length; step++) {
        const left = this.#ring[((first + step) % this.#ringSteps) * this.#width + channel];
        const right = this.#ring[((first + step + 1) % this.#ringSteps) * this.#width + channel];
        beat[step] = left + (start - first) * (right - left);
        // A gap anywhere may hide a change of level, so its NaN is spread over the whole beat.
        levelUv += beat[step] * (step >= from && step < to ? 1 / (to - from) : 0);
      }
      for (let step = 0; step < this.#length; step++) {
        this.#beats[(channel * this.#length + step) * MEDIAN_BEATS + slot] = beat[step] - levelUv;
      }
    }
  }

  /** Undefined while there are too few beats, or their QRS complex has no clear ends. */
  measure(): StLevels | undefined {
    if (!this.#measured.levels || this.#steps - this.#measured.step >= REMEASURE_S * this.#rateHz) {
      this.#measured = { levels: this.#measureAnew(), step: this.#steps };
    }
    return this.#measured.levels;
  }

  #measureAnew(): StLevels | undefined {
    const slots: number[][] = [];
    for (let channel = 0; channel < this.#width; channel++) {
      slots.push(this.#slotsOf(channel));
      for (let step = 0; step < this.#length; step++) {
        const at = channel * this.#length + step;
        let count = 0;
        for (const slot of slots[channel]) scratch[count++] = this.#beats[at * MEDIAN_BEATS + slot];
        this.#median[at] = quantileInPlace(scratch, count, 0.5);
      }
    }
    const ends = this.#qrsEnds();
    if (!ends) return undefined;
    const point = ends.j + (ST_AFTER_J_MS / 1000) * this.#rateHz;
    const stOf = (values: Float32Array, at: number, stride: number): number => {
      const left = values[at + Math.floor(point) * stride];
      const right = values[at + Math.ceil(point) * stride];
      const baseline = (values[at + ends.onset * stride] + values[at + (ends.onset - 1) * stride]) / 2;
      return left + (point % 1) * (right - left) - baseline;
    };
    const errorsUv = slots.map((used, channel) => {
      let count = 0;
      for (const slot of used) {
        scratch[count++] = stOf(this.#beats, channel * this.#length * MEDIAN_BEATS + slot, MEDIAN_BEATS);
      }
      // For normal scatter, the median's standard error is 0.93 interquartile ranges over the root of the count.
      return (
        (0.93 * (quantileInPlace(scratch, count, 0.75) - quantileInPlace(scratch, count, 0.25))) / Math.sqrt(count)
      );
    });
    return {
      levelsUv: slots.map((_, channel) => stOf(this.#median, channel * this.#length, 1)),
      errorsUv,
      isFull: slots.some((used) => used.length === MEDIAN_BEATS),
    };
  }

  #slotsOf(channel: number): number[] {
    const sinceS = this.#steps / this.#rateHz - OLDEST_S;
    const slots: number[] = [];
    for (let slot = 0; slot < MEDIAN_BEATS; slot++) {
      const firstUv = this.#beats[channel * this.#length * MEDIAN_BEATS + slot];
      if (this.#beatTimesS[slot] > sinceS && !Number.isNaN(firstUv)) slots.push(slot);
    }
    return slots.length < FEWEST_BEATS ? [] : slots;
  }

  /** The last quiet step before the median's QRS complex and the first after it, over all channels together. */
  #qrsEnds(): { onset: number; j: number } | undefined {
    const slopes: number[] = [];
    for (let step = 0; step < this.#length - 1; step++) {
      let squared = 0;
      for (let at = step; at < this.#median.length; at += this.#length) {
        squared += (this.#median[at + 1] - this.#median[at]) ** 2 || 0;
      }
      slopes.push(Math.sqrt(squared));
    }
    const near = Math.round(0.06 * this.#rateHz);
    const steepest = Math.max(...slopes.slice(this.#before - near, this.#before + near));
    const peak = slopes.indexOf(steepest, this.#before - near);
    const lastJ = this.#length - 1 - Math.ceil((ST_AFTER_J_MS / 1000) * this.#rateHz);
    // A steep ST segment or a P wave close by never gets that quiet, so the limit is raised once.
    const findEnd = (direction: number, last: number): number | undefined => {
      for (const limit of [QUIET_SLOPE * steepest, 2.5 * QUIET_SLOPE * steepest]) {
        for (let step = peak; step !== last; step += direction) {
          if (Math.max(slopes[step], slopes[step + direction], slopes[step + 2 * direction]) < limit) return step;
        }
      }
      return undefined;
    };
    const onset = findEnd(-1, 1);
    const j = findEnd(1, lastJ);
    return onset === undefined || j === undefined ? undefined : { onset, j };
  }
}
