import type { Block } from '../../../calibration/block.js';
import { dot, vertex } from './numbers.js';
import { QrsSlope, SLOPE_DELAY_MS } from './qrs-slope.js';

/** The least correlation with the template at which a beat is of any use. */
export const LOOSE_MATCH = 0.8;
/** Matches this close together are one heartbeat, so this is the largest skew that can be mended. */
export const PAIRING_MS = 240;
/** A beat's energy may be this many times the template's, or as many times less. */
const ENERGY_RATIO = 3;
const FLAT_RATIO = 0.02;

export interface BeatShape {
  readonly slope: readonly number[];
  /** Weights whose sum over a beat passes zero as the beat passes the template's place. */
  readonly balance: readonly number[];
}

export interface Match {
  /** The device's fractional sample index at the middle of the beat. */
  readonly index: number;
  readonly correlation: number;
}

/** Finds one device's beats that look like its template, to a fraction of a sample. */
export class BeatMatcher {
  /** The best match since the last `take`. */
  match: Match | undefined;
  readonly #template: Float32Array;
  readonly #balance: Float32Array;
  readonly #templateEnergy: number;
  readonly #slope: QrsSlope;
  /** The last points, stored twice over so that they always lie in one piece. */
  readonly #points: Float32Array;
  readonly #indexes: Float64Array;
  #at = 0;
  #energy = 0;
  #pointsSinceGap = 0;
  #pointsSinceSignal = 0;
  /** The correlation and the balance at the last two points. */
  #before = 0;
  #middle = 0;
  #tiltBefore = 0;
  #tiltMiddle = 0;

  constructor({ slope: template, balance }: BeatShape, rateHz: number) {
    this.#balance = Float32Array.from(balance);
    this.#template = Float32Array.from(template);
    this.#templateEnergy = dot(this.#template, this.#template);
    this.#slope = new QrsSlope(rateHz);
    this.#points = new Float32Array(2 * template.length);
    this.#indexes = new Float64Array(template.length);
  }

  /** Whether it would have seen a beat that ended within this time: it had no gap, and was not flat. */
  wasWatching(ms: number): boolean {
    const points = ms / this.#slope.pointMs;
    return this.#pointsSinceGap > points + this.#template.length && this.#pointsSinceSignal < points;
  }

  take(): Match | undefined {
    const { match } = this;
    this.match = undefined;
    return match;
  }

  /** Row n of the block was read at the device's index `position + n * step`. */
  push({ data, width }: Block, channel: number, position: number, step: number): void {
    for (let i = channel, row = 0; i < data.length; i += width, row++) {
      if (this.#slope.push(data[i])) this.#add(this.#slope.value, position + row * step);
    }
  }

  #add(slope: number, index: number): void {
    const length = this.#template.length;
    const points = this.#points;
    const value = Number.isNaN(slope) ? 0 : Math.fround(slope);
    this.#pointsSinceGap = Number.isNaN(slope) ? 0 : this.#pointsSinceGap + 1;
    this.#energy += value * value - points[this.#at] * points[this.#at];
    points[this.#at] = value;
    points[this.#at + length] = value;
    this.#indexes[this.#at] = index;
    this.#at = this.#at + 1 === length ? 0 : this.#at + 1;

    const ratio = this.#energy / this.#templateEnergy;
    this.#pointsSinceSignal = ratio > FLAT_RATIO ? 0 : this.#pointsSinceSignal + 1;
    const isCandidate = this.#pointsSinceGap >= length && ratio < ENERGY_RATIO && ratio > 1 / ENERGY_RATIO;
    const after = isCandidate ? dot(this.#template, points, this.#at) / (this.#templateEnergy * Math.sqrt(ratio)) : 0;
    const tilt = after > 0.3 ? dot(this.#balance, points, this.#at) : Number.NaN;
    if (this.#middle > LOOSE_MATCH - 0.05 && this.#middle >= Math.max(after, this.#before)) this.#notePeak(after, tilt);
    this.#tiltBefore = this.#tiltMiddle;
    this.#tiltMiddle = tilt;
    this.#before = this.#middle;
    this.#middle = after;
  }

  #notePeak(after: number, tiltAfter: number): void {
    const correlation = this.#middle + ((after - this.#before) * vertex(this.#before, this.#middle, after)) / 4;
    const tilt = this.#tiltMiddle;
    const shift = -tilt / (tilt < 0 ? tiltAfter - tilt : tilt - this.#tiltBefore);
    if (!(Math.abs(shift) <= 1.5) || correlation <= (this.match?.correlation ?? LOOSE_MATCH)) return;
    const length = this.#indexes.length;
    const centre = this.#at + (length >> 1) - Math.round(SLOPE_DELAY_MS / this.#slope.pointMs);
    const index = this.#indexes[centre % length];
    this.match = { index: index + shift * (this.#indexes[(centre + 1) % length] - index), correlation };
  }
}
