import { type Block, rowsOf } from '../../../../calibration/block.js';
import { dot, vertex } from '../numbers.js';
import { QrsSlope, SLOPE_DELAY_MS } from '../qrs-slope.js';

/** The least correlation with the template at which a beat is of any use. */
export const LOOSE_MATCH = 0.8;
/** Matches this close together are one heartbeat, so this is the largest skew that can be mended. */
export const PAIRING_MS = 240;
/** A beat's energy may be this many times the template's, or as many times less. */
const ENERGY_RATIO = 3;
const FLAT_RATIO = 0.02;

export interface Template {
  readonly slope: readonly number[];
  /** Weights whose sum over a beat passes zero as the beat passes the template's place. */
  readonly balance: readonly number[];
}

interface Match {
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
  /** The points of the last block, and before them enough older ones to fit the template either side of a peak. */
  #points = new Float32Array(0);
  #fresh = this.#points;
  /** The device's index at each of those points. */
  #indexes = new Float64Array(0);
  #energy = 0;
  #pointsSinceGap = 0;
  #pointsSinceSignal = 0;
  /** The correlation at the last two points. */
  #before = 0;
  #middle = 0;

  constructor({ slope, balance }: Template, rateHz: number) {
    this.#template = Float32Array.from(slope);
    this.#balance = Float32Array.from(balance);
    this.#templateEnergy = dot(this.#template, this.#template);
    this.#slope = new QrsSlope(rateHz);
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

  /** Row n of the block was read at the device's index `position + n * step`. No block is longer than the first. */
  push(block: Block, channel: number, position: number, step: number): void {
    const kept = this.#template.length + 1;
    if (this.#points.length === 0) {
      this.#points = new Float32Array(kept + rowsOf(block));
      this.#fresh = this.#points.subarray(kept);
      this.#indexes = new Float64Array(this.#points.length);
    }
    const { rowsAPoint, pendingRows } = this.#slope;
    const count = this.#slope.process(block, channel, this.#fresh);
    const indexes = this.#indexes;
    for (let i = 0; i < count; i++) indexes[kept + i] = position + ((i + 1) * rowsAPoint - 1 - pendingRows) * step;
    this.#scan(kept, kept + count);
    this.#points.copyWithin(0, count, count + kept);
    indexes.copyWithin(0, count, count + kept);
  }

  #scan(from: number, to: number): void {
    const points = this.#points;
    const { length } = this.#template;
    const usual = this.#templateEnergy;
    let energy = this.#energy;
    let sinceGap = this.#pointsSinceGap;
    let sinceSignal = this.#pointsSinceSignal;
    let before = this.#before;
    let middle = this.#middle;
    for (let at = from; at < to; at++) {
      sinceGap++;
      if (Number.isNaN(points[at])) {
        points[at] = 0;
        sinceGap = 0;
      }
      energy += points[at] * points[at] - points[at - length] * points[at - length];
      sinceSignal = energy > FLAT_RATIO * usual ? 0 : sinceSignal + 1;
      const isCandidate = sinceGap >= length && energy < ENERGY_RATIO * usual && energy * ENERGY_RATIO > usual;
      const after = isCandidate ? dot(this.#template, points, at + 1 - length) / Math.sqrt(energy * usual) : 0;
      if (middle > LOOSE_MATCH - 0.05 && middle >= after && middle >= before && before > 0 && after > 0) {
        this.#notePeak(at - length, middle + ((after - before) * vertex(before, middle, after)) / 4);
      }
      before = middle;
      middle = after;
    }
    this.#energy = energy;
    this.#pointsSinceGap = sinceGap;
    this.#pointsSinceSignal = sinceSignal;
    this.#before = before;
    this.#middle = middle;
  }

  #notePeak(start: number, correlation: number): void {
    if (correlation <= (this.match?.correlation ?? LOOSE_MATCH)) return;
    const tilt = dot(this.#balance, this.#points, start);
    const side = tilt < 0 ? 1 : -1;
    const shift = (side * tilt) / (tilt - dot(this.#balance, this.#points, start + side));
    if (!(Math.abs(shift) <= 1.5)) return;
    const centre = start + (this.#template.length >> 1) - Math.round(SLOPE_DELAY_MS / this.#slope.pointMs);
    const index = this.#indexes[centre];
    this.match = { index: index + shift * (this.#indexes[centre + 1] - index), correlation };
  }
}
