import type { Peak } from './beat-choice.js';
import { BeatDetector } from './beat-detector.js';
import type { Heart } from './findings.js';
import { HeartRate } from './heart-rate.js';
import type { History } from './history.js';
import { Morphology } from './morphology.js';
import { wavesOf } from './periodicity.js';
import { Rhythm } from './rhythm.js';

export interface TrackedBeat {
  /** The middle of the QRS complex, from the first step. */
  readonly timeS: number;
  /** Since the beat before, unless the signal was lost in between. */
  readonly intervalS: number | undefined;
  /** Whether it has the shape of the wearer's dominant beat. */
  readonly isFamiliar: boolean;
  /** With noise on every channel it may be noise itself, and counts for nothing. */
  readonly isDoubtful: boolean;
}

/** The background, in units of the usual beat, from which a beat in noisy channels is doubtful. */
const DOUBTFUL_BACKGROUND = 0.45;
const WAVES_EVERY_S = 0.5;

/** Follows the heart through some channels, step by step: its beats, their rate, and its rhythm. */
export class HeartTracker {
  /** Whether some channel has good contact and would show a beat. Its owner keeps it up to date. */
  isClear = false;
  readonly detector: BeatDetector;
  readonly #history: History;
  readonly #onBeat: (beat: TrackedBeat) => void;
  readonly #morphology: Morphology;
  readonly #rate = new HeartRate();
  readonly #rhythm = new Rhythm();
  readonly #wavesSteps: number;

  constructor(history: History, onBeat: (beat: TrackedBeat) => void) {
    this.#history = history;
    this.#onBeat = onBeat;
    this.#morphology = new Morphology(history);
    this.#wavesSteps = Math.round(WAVES_EVERY_S * history.rateHz);
    this.detector = new BeatDetector(history.rateHz, history.width, (peak, weights) => this.#take(peak, weights));
  }

  get facts(): Omit<Heart, 'st'> {
    const { decidedS } = this.detector;
    const { isDisorganised, hasArtefact } = this.#rhythm;
    return {
      // Waves of fibrillation pass for beats now and then, at a rate that may look normal.
      rateBpm: isDisorganised ? null : this.#rate.bpm(decidedS, this.#nowS),
      pauseS: this.#rate.pauseS(decidedS),
      runS: this.#rhythm.runS(decidedS),
      isDisorganised,
      hasArtefact,
    };
  }

  /** Takes the step that the history has just taken. `isWatched` says whether any channel could show a beat in it. */
  step(changesUv: Float64Array, isWatched: boolean): void {
    const history = this.#history;
    if (!isWatched) this.#rate.addGap(this.#nowS - 1 / history.rateHz, this.#nowS);
    else if (!this.isClear) this.#rate.doubt(this.#nowS);
    if (history.steps % this.#wavesSteps === 0) {
      const waves = wavesOf(history, this.detector.scales);
      this.detector.periodS = waves.periodS;
      this.#rhythm.seeWaves(waves, WAVES_EVERY_S);
    }
    this.detector.step(changesUv);
  }

  get #nowS(): number {
    return this.#history.steps / this.#history.rateHz;
  }

  #take({ timeS, background }: Peak, weights: readonly number[]): void {
    if (background > DOUBTFUL_BACKGROUND && !this.isClear && this.detector.periodS === undefined) {
      this.#rate.addGap(timeS - 0.1, timeS + 0.1);
      this.#onBeat({ timeS, intervalS: undefined, isFamiliar: false, isDoubtful: true });
      return;
    }
    const intervalS = this.#rate.addBeat(timeS);
    const shape = this.#morphology.judge(timeS, weights);
    if (shape && this.#rhythm.seeBeat(timeS, intervalS, shape)) this.#morphology.learn(shape);
    this.#onBeat({ timeS, intervalS, isFamiliar: shape?.isFamiliar ?? false, isDoubtful: false });
  }
}
