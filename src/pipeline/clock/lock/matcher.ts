import { type Block, passingBlock, rowsOf } from '../../../../calibration/block.js';
import { dot, vertex } from '../../../../calibration/signal/vectors.js';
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

export interface Match {
  /** The fractional row at the middle of the beat, counted from the first row pushed. */
  readonly row: number;
  readonly correlation: number;
}

/** Finds one device's beats that look like its template, to a fraction of a sample. */
export class BeatMatcher {
  readonly #template: Float32Array;
  readonly #balance: Float32Array;
  readonly #templateEnergy: number;
  readonly #slope: QrsSlope;
  /** The last points, enough to fit the template either side of a peak. A missing one is 0. */
  readonly #kept: Float32Array;
  /** The count of all points so far, and its value at the last gap and when the signal was last not flat. */
  #count = 0;
  #gapAt = -1;
  #signalAt = 0;
  /** Of the newest points that the template covers. */
  #energy = 0;
  /** The correlation at the last two points. */
  #before = 0;
  #middle = 0;

  constructor({ slope, balance }: Template, rateHz: number) {
    this.#template = Float32Array.from(slope);
    this.#balance = Float32Array.from(balance);
    this.#templateEnergy = dot(this.#template, this.#template);
    this.#slope = new QrsSlope(rateHz);
    this.#kept = new Float32Array(slope.length + 1);
  }

  /** Whether it would have seen a beat since this row: it had no gap, and was not flat. */
  wasWatching(fromRow: number): boolean {
    const from = fromRow / this.#slope.rowsAPoint;
    const half = this.#template.length / 2;
    return this.#gapAt < from - half && this.#signalAt > from + half;
  }

  /** The matches that these rows complete. */
  process(block: Block, channel: number): Match[] {
    const { length } = this.#template;
    const fresh = this.#slope.countOf(rowsOf(block));
    const points = passingBlock(length + 1 + fresh, 1).data;
    points.set(this.#kept);
    this.#slope.write(block, channel, points, length + 1);
    const matches: Match[] = [];
    for (let at = length + 1; at < points.length; at++, this.#count++) {
      const before = this.#before;
      const middle = this.#middle;
      // From below zero, the correlation takes more than one point to climb to the flank of a match.
      const isCandidate = this.#slideTo(points, at) && middle >= 0;
      const after = isCandidate ? this.#correlation(points, at + 1 - length) : 0;
      this.#before = middle;
      this.#middle = after;
      if (!(before > 0 && after > 0 && middle >= before && middle >= after)) continue;
      const correlation = middle + ((after - before) * vertex(before, middle, after)) / 4;
      const row = correlation > LOOSE_MATCH ? this.#rowOfPeak(points, at - length) : undefined;
      if (row !== undefined) matches.push({ row, correlation });
    }
    this.#kept.set(points.subarray(fresh));
    return matches;
  }

  /** Moves the window on by a point, and says whether it is whole and holds about the energy of a QRS complex. */
  #slideTo(points: Float32Array, at: number): boolean {
    const { length } = this.#template;
    if (Number.isNaN(points[at])) {
      points[at] = 0;
      this.#gapAt = this.#count;
    }
    this.#energy += points[at] ** 2 - points[at - length] ** 2;
    const ratio = this.#energy / this.#templateEnergy;
    if (ratio > FLAT_RATIO) this.#signalAt = this.#count;
    return this.#count - this.#gapAt >= length && ratio > 1 / ENERGY_RATIO && ratio < ENERGY_RATIO;
  }

  #correlation(points: Float32Array, start: number): number {
    return dot(this.#template, points, start) / Math.sqrt(this.#energy * this.#templateEnergy);
  }

  /** Where the balance passes zero, for the window that ended one point ago; undefined if that is not nearby. */
  #rowOfPeak(points: Float32Array, start: number): number | undefined {
    const tilt = dot(this.#balance, points, start);
    const side = tilt < 0 ? 1 : -1;
    const shift = (side * tilt) / (tilt - dot(this.#balance, points, start + side));
    const { pointMs, rowsAPoint } = this.#slope;
    const centre = this.#count - Math.ceil(this.#template.length / 2) - Math.round(SLOPE_DELAY_MS / pointMs);
    return Math.abs(shift) <= 1.5 ? (centre + shift + 1) * rowsAPoint - 1 : undefined;
  }
}
