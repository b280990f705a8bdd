import type { DeviceInfo } from '../../../../drivers/driver.js';
import { clamp } from '../numbers.js';
import { Envelope } from './envelope.js';

/** A rise of the arrival floor by more than `ms` that lasts for `points` is a step, and no passing congestion. */
interface StepRule {
  readonly points: number;
  readonly ms: number;
}

/** A link's delay changes by less than this. More means that a short counter wrapped during a loss. */
const LINK_CHANGE_MS = 200;
/** Without a counter, a lasting rise is the only sign of lost samples. With one, it is only the link that changed. */
const STEP_RULES: Record<'counted' | 'uncounted', readonly StepRule[]> = {
  counted: [
    { points: 4, ms: LINK_CHANGE_MS },
    { points: 25, ms: 1.5 },
  ],
  uncounted: [
    { points: 3, ms: 15 },
    { points: 15, ms: 0.7 },
  ],
};
/** How far the rate is expected to be from the one assumed. Weak evidence does not move it. */
const EXPECTED_RATE_ERROR = 300e-6;
/** A new clock is believed once its arrivals have kept within this fraction of the assumed rate for this long. */
const TRIAL = { tolerance: 0.04, ms: 350, mostPoints: 9 };
/** From so many points on, the line moves so little that it is refitted only now and then. */
const MATURE_POINTS = 50;
/** So much drift is no accident of arrival, and the assumed rate is given up at once. */
const FAR_OFF_MS = 25;
const SETTLED = { ms: 8, leastPoints: 6, mostPoints: 25 };
const MEASURED_MS = 3000;
/** One arrival this far under the line shows a step, since chance can only delay. */
const EARLY_MS = 1.5;

/** Maps one device's sample indexes to the gateway's monotonic time, up to the link's shortest delay. */
export class DeviceClock {
  periodMs: number;
  /** False until the arrivals show a steady rate, as they do not while a backlog drains. */
  ready = false;
  /** Set once the rate rests on a few seconds of arrivals. */
  measuredPeriodMs: number | undefined;
  /** Set once the line agrees well enough with the arrivals to calibrate on. */
  settled = false;
  /** Rises whenever the line moves. */
  revision = 0;
  /** How far the line may be off at its newest end, and its slope as a fraction. */
  uncertaintyMs = 0;
  rateUncertainty = 0;
  /** Before this index, samples may have been lost unseen. */
  unbrokenFrom = 0;
  readonly #points = new Envelope();
  readonly #counted: boolean;
  readonly #likelyJitterMs: number;
  #assumedPeriodMs: number;
  /** How many points were ever taken. */
  #age = 0;
  #originMs = Number.NaN;
  #bestIndex = Number.NaN;
  #bestArrivalMs = Number.NaN;

  constructor(assumedPeriodMs: number, { counted, packetMs }: Pick<DeviceInfo, 'counted' | 'packetMs'>) {
    this.#likelyJitterMs = 1 + 0.05 * packetMs;
    this.periodMs = assumedPeriodMs;
    this.#assumedPeriodMs = assumedPeriodMs;
    this.#counted = counted;
  }

  timeOf(index: number): number {
    return this.#originMs + index * this.periodMs;
  }

  indexAt(timeMs: number): number {
    return (timeMs - this.#originMs) / this.periodMs;
  }

  /** Takes this line in place of its own, until the next refit. */
  adopt(originMs: number, periodMs: number, unbrokenFromMs: number): void {
    this.#originMs = originMs;
    this.periodMs = periodMs;
    this.unbrokenFrom = this.indexAt(unbrokenFromMs);
    this.revision++;
  }

  /** Notes that a sample had arrived by some time. Of those between two refits, only the promptest counts. */
  observe(index: number, arrivalMs: number): void {
    if (arrivalMs - this.#bestArrivalMs > (index - this.#bestIndex) * this.periodMs) return;
    this.#bestIndex = index;
    this.#bestArrivalMs = arrivalMs;
  }

  /**
   * Takes in what was observed, and returns the step in ms if the arrivals have left the line for good.
   * @param stalled The gateway itself was held up, so lateness says nothing about the device.
   */
  refit(stalled: boolean): number {
    const index = this.#bestIndex;
    const lateMs = this.#bestArrivalMs - this.timeOf(index);
    this.#bestIndex = Number.NaN;
    if (Number.isNaN(index) || (stalled && this.ready && this.measuredPeriodMs && lateMs > 1)) return 0;
    this.#points.add(index, this.#bestArrivalMs);
    this.#age++;
    const stepMs = this.ready ? this.#findStep(lateMs) : 0;
    if (!this.ready && this.#passesTrial()) {
      this.ready = true;
      if (!this.#counted && this.#points.count < this.#age) this.unbrokenFrom = this.#points.firstIndex;
    }
    const isDue = this.#points.count < MATURE_POINTS || lateMs < -0.2 || this.#age % 10 === 0;
    if (this.ready && isDue) this.#fit();
    return stepMs;
  }

  #passesTrial(): boolean {
    const points = this.#points;
    for (let last = 2; last <= points.count; last++) {
      const spanMs = points.span(last) * this.periodMs;
      if (spanMs < TRIAL.ms) continue;
      if (points.rangeMs(this.periodMs, last) > TRIAL.tolerance * spanMs) break;
      points.keepLast(last);
      return true;
    }
    if (points.count < TRIAL.mostPoints) return false;
    // The rate is another than assumed, or the link is very uneven. A backlog would be in the first points.
    points.keepLast(TRIAL.mostPoints - 2);
    return true;
  }

  #findStep(lateMs: number): number {
    const points = this.#points;
    const { periodMs } = this;
    if (lateMs < -EARLY_MS && points.count > 10 && lateMs < -EARLY_MS - 3 * points.jitterMs(periodMs, 1)) {
      return this.#restart(1, lateMs);
    }
    for (const rule of STEP_RULES[this.#counted ? 'counted' : 'uncounted']) {
      if (lateMs <= rule.ms || points.count <= rule.points) continue;
      const riseMs = points.floorMs(periodMs, rule.points) - this.#originMs;
      if (riseMs <= rule.ms) continue;
      // The lowest of n exponential delays exceeds 12/n of their mean once in 160,000 times.
      const chanceMs = (12 / rule.points) * points.jitterMs(periodMs, rule.points);
      if (riseMs <= rule.ms + chanceMs) continue;
      // The first of these points may be from before the step, and late by chance.
      const kept = Math.ceil(0.7 * rule.points);
      return this.#restart(kept, points.floorMs(periodMs, kept) - this.#originMs);
    }
    return 0;
  }

  /** Never fits across a step: only the rate is carried over. */
  #restart(keptPoints: number, stepMs: number): number {
    this.#points.keepLast(keptPoints);
    this.#assumedPeriodMs = this.periodMs;
    if (!this.#counted || Math.abs(stepMs) > LINK_CHANGE_MS) this.unbrokenFrom = this.#points.firstIndex;
    return stepMs;
  }

  #fit(): void {
    const points = this.#points;
    const freeMs = points.slopeAt(0);
    const hasSlope = points.count >= 3 && freeMs > 0;
    const seenJitterMs = points.jitterMs(hasSlope ? freeMs : this.periodMs);
    // A line through a few points fits them better than it should.
    const jitterMs = seenJitterMs + this.#likelyJitterMs * Math.min(1, (10 / points.count) ** 2);
    const driftMs = Math.abs(freeMs - this.#assumedPeriodMs) * points.span();
    const isFarOff =
      points.count >= 6 && driftMs > FAR_OFF_MS + (8 / points.count) * (2 * seenJitterMs + this.#likelyJitterMs);
    if (hasSlope) this.periodMs = isFarOff ? freeMs : this.#likeliestPeriodMs(jitterMs);
    const unexplainedMs = Math.abs(freeMs - this.periodMs) * points.span();
    this.settled ||= this.#age >= (unexplainedMs < SETTLED.ms ? SETTLED.leastPoints : SETTLED.mostPoints);
    this.uncertaintyMs = (5 * jitterMs) / points.count;
    this.rateUncertainty = Math.min(0.02, (3 * this.uncertaintyMs) / (points.span() * this.periodMs));
    this.revision++;
    this.#originMs = points.floorMs(this.periodMs);
    if (points.span() * this.periodMs >= MEASURED_MS) this.measuredPeriodMs = this.periodMs;
  }

  /**
   * With exponential delays the likeliest slope is the hull's at the middle. A Laplace prior on the rate turns that
   * into a range of slopes either side of the middle, within which the assumed rate stands.
   */
  #likeliestPeriodMs(jitterMs: number): number {
    const points = this.#points;
    const assumedMs = this.#assumedPeriodMs;
    const reach = Math.max(jitterMs / (points.count * EXPECTED_RATE_ERROR * assumedMs), points.span() / 10);
    return clamp(assumedMs, points.slopeAt(-reach), points.slopeAt(reach));
  }
}
