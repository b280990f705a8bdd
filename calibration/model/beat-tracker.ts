import { zeros } from '../signal/vectors.js';
import type { InputWindow } from './window.js';

/** A beat is measured in boxes of this width, from the PR segment to the ST segment. Stored models depend on them. */
const BOX_MS = 20;
const FIRST_BOX_MS = -100;
const PR_BOXES = 2;
const QRS_BOXES = 5;
/** From 80 to 140 ms after the middle of the QRS, which is about J+60 ms. */
const [FIRST_ST_BOX, ST_BOXES] = [9, 3];
const BOXES = FIRST_ST_BOX + ST_BOXES;
/** A measured beat has a row of the inputs for each box of the QRS, whitened, and one for the ST level in µV. */
export const BEAT_ROWS = QRS_BOXES + 1;
/** A template keeps the ST segment and the T wave at these times after the middle of the QRS. */
export const ST_T = { fromMs: 32, stepMs: 16, knots: 24 } as const;

/** A peak with this share of a typical beat's slope energy is a beat. */
const BEAT_SHARE = 0.25;
const REFRACTORY_MS = 200;
/** The middle of the QRS is the centre of mass of the slopes in this many steps about it. */
const [SLOPE_STEPS, SLOPE_STEP_MS] = [16, 8];
/** When the look-ahead holds most of the QRS, from its steepest point; and the ST segment, from its middle. */
const LOCATE_AFTER_MS = 16;
const MEASURE_AFTER_MS = 120;

/** The sum of the squared differences between some rows and those `lag` further on. */
function squaredSteps(rows: Float32Array, width: number, from: number, to: number, lag: number): number {
  let sum = 0;
  for (let at = from * width; at < to * width; at++) {
    const step = rows[at + lag * width] - rows[at];
    sum += step * step;
  }
  return sum;
}

/** How far the inputs move in 25 ms about the window's centre. A shorter span would overlook a wide QRS beside sharp ones. */
export function slopeEnergyOf(features: Float32Array, width: number): number {
  return squaredSteps(features, width, 0, 4, 3);
}

/**
 * Times each QRS in the model's own window, so that the beat can be compared with the calibration's. The beat analysis
 * reports a beat over a second later, and this one's ST segment is drawn within 40 ms. It may miss a beat, and counts nothing.
 */
export class BeatTracker {
  /** From the middle of the last QRS to the window's centre. */
  sinceBeatMs = Number.POSITIVE_INFINITY;
  /** Between the last two beats. */
  intervalMs = Number.POSITIVE_INFINITY;
  readonly #window: InputWindow;
  readonly #stepMs: number;
  readonly #threshold: number;
  readonly #meansUv: number[];
  readonly #qrsUv: number[];
  readonly #whitened: Float32Array;
  #peak = 0;
  #sincePeakMs = 0;
  #isMeasured = true;

  constructor(window: InputWindow, typicalSlopeEnergy: number, stepMs: number) {
    this.#window = window;
    this.#stepMs = stepMs;
    this.#threshold = BEAT_SHARE * typicalSlopeEnergy;
    this.#meansUv = zeros((SLOPE_STEPS + 1) * window.width);
    this.#qrsUv = zeros(window.width);
    this.#whitened = new Float32Array(this.#meansUv.length);
  }

  /** Says when a beat has just been found, and when it is ready for `measure`. */
  step(features: Float32Array): 'found' | 'complete' | undefined {
    this.sinceBeatMs += this.#stepMs;
    this.#sincePeakMs += this.#stepMs;
    if (!this.#isMeasured && this.sinceBeatMs >= MEASURE_AFTER_MS) {
      this.#isMeasured = true;
      if (this.#window.isBridged) return undefined;
      this.sinceBeatMs = -this.#locate(this.#locate(-this.sinceBeatMs));
      return 'complete';
    }
    if (this.sinceBeatMs < REFRACTORY_MS) return undefined;
    const energy = slopeEnergyOf(features, this.#window.width);
    if (energy > this.#threshold && energy > this.#peak) {
      this.#peak = energy;
      this.#sincePeakMs = 0;
    }
    if (this.#peak === 0 || this.#sincePeakMs < LOCATE_AFTER_MS) return undefined;
    const sinceBeatMs = -this.#locate(-this.#sincePeakMs);
    this.intervalMs = this.sinceBeatMs - sinceBeatMs;
    this.sinceBeatMs = sinceBeatMs;
    this.#peak = 0;
    this.#isMeasured = false;
    return 'found';
  }

  /** Writes each input's level in the last beat's PR segment. */
  writeBaseline(levelsUv: number[]): void {
    this.#window.writeMeans(FIRST_BOX_MS - this.sinceBeatMs, PR_BOXES * BOX_MS, 1, levelsUv);
  }

  /** Writes the `BEAT_ROWS` of the last beat, as if it were `laterMs` later. Its ST level needs it to be complete. */
  measure(beat: Float32Array, laterMs = 0): void {
    const { width } = this.#window;
    this.#window.writeMeans(FIRST_BOX_MS + laterMs - this.sinceBeatMs, BOX_MS, BOXES, this.#meansUv);
    for (let input = 0; input < width; input++) {
      this.#qrsUv[input] = this.#meanOfBoxes(input, PR_BOXES, QRS_BOXES);
      beat[QRS_BOXES * width + input] =
        this.#meanOfBoxes(input, FIRST_ST_BOX, ST_BOXES) - this.#meanOfBoxes(input, 0, PR_BOXES);
    }
    this.#meansUv.copyWithin(0, PR_BOXES * width, (PR_BOXES + QRS_BOXES) * width);
    this.#window.whiten(this.#meansUv, this.#qrsUv, QRS_BOXES, beat);
  }

  /** The middle of the QRS near a time. Both count from the window's centre. */
  #locate(nearMs: number): number {
    const { width } = this.#window;
    this.#window.writeMeans(
      nearMs - ((SLOPE_STEPS + 1) * SLOPE_STEP_MS) / 2,
      SLOPE_STEP_MS,
      SLOPE_STEPS + 1,
      this.#meansUv,
    );
    this.#window.whiten(this.#meansUv, this.#meansUv, SLOPE_STEPS + 1, this.#whitened);
    let total = 0;
    let moment = 0;
    for (let step = 0; step < SLOPE_STEPS; step++) {
      const energy = squaredSteps(this.#whitened, width, step, step + 1, 1);
      total += energy;
      moment += energy * (step - (SLOPE_STEPS - 1) / 2);
    }
    return nearMs + SLOPE_STEP_MS * (moment / total || 0);
  }

  #meanOfBoxes(input: number, first: number, count: number): number {
    let sum = 0;
    for (let box = first; box < first + count; box++) sum += this.#meansUv[box * this.#window.width + input];
    return sum / count;
  }
}
