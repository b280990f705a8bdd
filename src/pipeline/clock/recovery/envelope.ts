import { median } from '../../../../calibration/statistics.js';

const CAPACITY = 256;
const SPREAD_POINTS = 24;
const hull = new Uint16Array(CAPACITY);

/**
 * Recent pairs of sample index and arrival time. A link can delay a sample but never hasten it, so the device's clock
 * is a line along their lower edge, and no late arrival can bend it.
 */
export class Envelope {
  readonly #index = new Float64Array(CAPACITY);
  readonly #arrivalMs = new Float64Array(CAPACITY);
  #count = 0;

  get count(): number {
    return this.#count;
  }

  get firstIndex(): number {
    return this.#index[0];
  }

  add(index: number, arrivalMs: number): void {
    if (this.#count === CAPACITY) this.keepLast(CAPACITY - 16);
    this.#index[this.#count] = index;
    this.#arrivalMs[this.#count++] = arrivalMs;
  }

  keepLast(points: number): void {
    this.#index.copyWithin(0, this.#count - points, this.#count);
    this.#arrivalMs.copyWithin(0, this.#count - points, this.#count);
    this.#count = points;
  }

  /** How many samples the last points span. */
  span(points: number = this.#count): number {
    return this.#index[this.#count - 1] - this.#index[this.#count - points];
  }

  /** The time of sample 0 on the highest line of this slope that lies under the last points. */
  floorMs(periodMs: number, points: number = this.#count): number {
    let lowest = Number.POSITIVE_INFINITY;
    for (let i = this.#count - points; i < this.#count; i++) lowest = Math.min(lowest, this.#originMs(i, periodMs));
    return lowest;
  }

  /** How far the last points stray from a line of this slope, lowest to highest. */
  rangeMs(periodMs: number, points: number): number {
    let highest = Number.NEGATIVE_INFINITY;
    for (let i = this.#count - points; i < this.#count; i++) highest = Math.max(highest, this.#originMs(i, periodMs));
    return highest - this.floorMs(periodMs, points);
  }

  /** The usual height of recent points above the lowest of them, leaving out the newest few. */
  jitterMs(periodMs: number, leftOut = 0): number {
    const end = this.#count - leftOut;
    const heights: number[] = [];
    for (let i = Math.max(0, end - SPREAD_POINTS); i < end; i++) heights.push(this.#originMs(i, periodMs));
    // The mean of an exponential delay, from its median.
    return (median(heights) - Math.min(...heights)) / Math.LN2;
  }

  /** The slope of the lower convex hull, some samples from the points' middle; infinite beyond their ends. */
  slopeAt(fromMiddle: number): number {
    const x = this.#index;
    const y = this.#arrivalMs;
    let size = 0;
    let sum = 0;
    for (let i = 0; i < this.#count; i++) {
      for (; size >= 2; size--) {
        const a = hull[size - 2];
        const b = hull[size - 1];
        if ((y[b] - y[a]) * (x[i] - x[a]) < (y[i] - y[a]) * (x[b] - x[a])) break;
      }
      hull[size++] = i;
      sum += x[i];
    }
    const at = sum / this.#count + fromMiddle;
    if (at < x[0]) return Number.NEGATIVE_INFINITY;
    for (let i = 1; i < size; i++) {
      if (at <= x[hull[i]]) return (y[hull[i]] - y[hull[i - 1]]) / (x[hull[i]] - x[hull[i - 1]]);
    }
    return Number.POSITIVE_INFINITY;
  }

  #originMs(point: number, periodMs: number): number {
    return this.#arrivalMs[point] - periodMs * this.#index[point];
  }
}
