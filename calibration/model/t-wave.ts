import { type Rows, range } from '../algebra.js';
import { Recent } from '../signal/recent.js';
import { between, clamp, leastBy, zeros } from '../signal/vectors.js';
import { ST_T } from './beat-tracker.js';
import type { InputWindow } from './window.js';

/** From the middle of the QRS. A longer QT leaves the J point where it is, and moves all after the second time alike. */
const DELAY_GROWS_MS = [70, 180];
export const LAST_KNOT_MS = ST_T.fromMs + (ST_T.knots - 1) * ST_T.stepMs;
/** The window still holds the template's knots from this one on when the last has just passed. */
const FIRST_KNOT = 5;
const DELAYS_MS = range(31).map((i) => 4 * i - 48);
/** A change of ST can look a little like a delay, so a delay must take away most of the difference. */
const MOST_LEFT = 0.4;
const BEATS = 3;

/** From 0 to 1: how much of a T wave's delay has built up by a time after the middle of the QRS. */
export function delayShareAt(sinceBeatMs: number): number {
  return clamp((sinceBeatMs - DELAY_GROWS_MS[0]) / (DELAY_GROWS_MS[1] - DELAY_GROWS_MS[0]), 0, 1);
}

/** One channel of a template's ST segment and T wave, when that wave comes `delayMs` later than it did. */
export function levelAt(knots: Rows, channel: number, sinceBeatMs: number, delayMs: number): number {
  const place = clamp(
    (sinceBeatMs - delayMs * delayShareAt(sinceBeatMs) - ST_T.fromMs) / ST_T.stepMs,
    0,
    ST_T.knots - 1,
  );
  return between(knots[Math.floor(place)][channel], knots[Math.ceil(place)][channel], place % 1);
}

/** Times the inputs' T wave against the template's, so that what is drawn from memory comes when the inputs' does. */
export class TWaveTimer {
  readonly #delaysMs = new Recent(BEATS);

  constructor(private readonly templateUv: Rows) {}

  get delayMs(): number {
    return this.#delaysMs.quantile(0.5) || 0;
  }

  /** Call it as the template's last knot passes the window's centre. */
  measure(window: InputWindow, sinceBeatMs: number): void {
    const { width } = window;
    const timesMs = range(ST_T.knots - FIRST_KNOT, FIRST_KNOT).map((knot) => ST_T.fromMs + knot * ST_T.stepMs);
    const seenUv = zeros(timesMs.length * width);
    window.writeMeans(timesMs[0] - ST_T.stepMs / 2 - sinceBeatMs, ST_T.stepMs, timesMs.length, seenUv);
    // Slopes are compared, in which neither the baseline nor a level ST shift has a part.
    const misfitOf = (delayMs: number): number => {
      const offUv = seenUv.map(
        (uv, at) => uv - levelAt(this.templateUv, at % width, timesMs[Math.floor(at / width)], delayMs),
      );
      return offUv.slice(2 * width).reduce((sum, uv, at) => sum + (uv - offUv[at]) ** 2, 0);
    };
    const best = leastBy(DELAYS_MS, misfitOf);
    this.#delaysMs.add(misfitOf(best) < MOST_LEFT * misfitOf(0) ? best : 0);
  }
}
