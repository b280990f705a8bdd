import { dot, type Rows } from '../algebra.js';
import { clamp, zeros } from '../signal/vectors.js';
import { type BeatTracker, ST_T } from './beat-tracker.js';
import type { Template } from './schema.js';
import type { SlowChange } from './slow-change.js';
import { LAST_KNOT_MS, levelAt, TWaveTimer } from './t-wave.js';
import type { InputWindow } from './window.js';

const FADE_IN_MS = 40;
const FADE_OUT_MS = 80;
/** It ends before the next beat's P wave. */
const INTERVAL_SHARE = 0.75;
/** The T wave may have moved further than the ST segment. More than this is another beat, or noise. */
const MOST_HEIGHT = 2;

/**
 * Takes the learnt correction's place in the ST segment and the T wave once the ST level has changed: the
 * calibration's own beat, plus what the ST prior makes of the change, as far as the inputs show it at this moment.
 */
export class StCorrection {
  readonly #template: Template;
  readonly #weights: Rows;
  readonly #baselineUv: number[];
  readonly #levelsUv: number[];
  /** What the regression misses of the change. */
  #missedUv: readonly number[] = [];
  /** Gives the height of the change from the inputs: 1 at the ST point. */
  #toHeight: readonly number[] = [];
  readonly #timer: TWaveTimer;
  #share = 0;
  #isTimed = false;

  constructor(template: Template, weights: Rows) {
    this.#template = template;
    this.#weights = weights;
    this.#timer = new TWaveTimer(template.inputsUv);
    this.#baselineUv = zeros(weights[0].length);
    this.#levelsUv = zeros(weights[0].length);
  }

  /** For the beat that the tracker has just found. */
  begin(tracker: BeatTracker, { st }: SlowChange): void {
    this.#share = st?.share ?? 0;
    this.#isTimed = false;
    if (!st) return;
    tracker.writeBaseline(this.#baselineUv);
    this.#missedUv = st.changesUv.map((uv, lead) => uv - dot(this.#weights[lead], st.inputsUv));
    this.#toHeight = st.inputsUv.map((uv) => uv / dot(st.inputsUv, st.inputsUv));
  }

  /** Adds its part to eight leads, and returns how much of the correction that stands for, from 0 to 1. */
  add({ sinceBeatMs, intervalMs }: BeatTracker, window: InputWindow, leadsUv: number[]): number {
    if (this.#share === 0 || window.isBridged) return 0;
    if (!this.#isTimed && sinceBeatMs >= LAST_KNOT_MS) {
      this.#isTimed = true;
      this.#timer.measure(window, sinceBeatMs);
    }
    const { delayMs } = this.#timer;
    const leftMs = Math.min(LAST_KNOT_MS, INTERVAL_SHARE * intervalMs) - sinceBeatMs;
    const share = this.#share * Math.min(1, (sinceBeatMs - ST_T.fromMs) / FADE_IN_MS, leftMs / FADE_OUT_MS);
    if (share <= 0) return 0;
    const { inputsUv, residualUv } = this.#template;
    window.writeMeans(-ST_T.stepMs / 2, ST_T.stepMs, 1, this.#levelsUv);
    let height = 0;
    for (let input = 0; input < window.width; input++) {
      height +=
        this.#toHeight[input] *
        (this.#levelsUv[input] - this.#baselineUv[input] - levelAt(inputsUv, input, sinceBeatMs, delayMs));
    }
    height = clamp(height, -MOST_HEIGHT, MOST_HEIGHT);
    for (let lead = 0; lead < 8; lead++) {
      leadsUv[lead] += share * (levelAt(residualUv, lead, sinceBeatMs, delayMs) + height * this.#missedUv[lead]);
    }
    return share;
  }
}
