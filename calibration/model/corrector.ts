import { coverageOf } from '../coverage.js';
import { mean } from '../signal/statistics.js';
import { BeatTracker } from './beat-tracker.js';
import { LearntCorrection, Matcher } from './matcher.js';
import { Novelty } from './novelty.js';
import type { Model } from './schema.js';
import { SlowChange } from './slow-change.js';
import { StCorrection } from './st-correction.js';
import { OTHER_KIND } from './template.js';
import { Wander } from './wander.js';
import { FEATURES_PER_INPUT, InputWindow, timingAt } from './window.js';

/** A window as far from the usual as it is large comes out wrong by about this share of the signal, if a patch moved. */
const MOVED_ERROR_SHARE = 0.55;
/** The same for noise, none of which is signal. */
const NOISE_ERROR_SHARE = 0.85;
/** The same for a new kind of beat, in units of the model's `unseenShare`. */
const UNSEEN_ERROR_SHARE = 0.6;
/** Such a beat may be large where the inputs show little. It adds this many times the signal, times 1 - coverage. */
const HIDDEN_ERROR_SHARE = 3.1;
/** A QRS that has changed by its own size leaves this share of the signal as error. */
const QRS_ERROR_SHARE = 0.8;
/** The share of the time that an ST change lasts. */
const ST_TIME_SHARE = 0.4;
/** From the middle of a ventricular beat's QRS to past the peak of its T wave. */
const NEW_BEAT_MS = 300;

/** The slow half of a synthesizer. Every few rows it renews the correction, the trust and the estimated error. */
export class Corrector {
  readonly stepRows: number;
  readonly window: InputWindow;
  isTrusted = false;
  errorUv = Number.NaN;
  readonly #features: Float32Array;
  readonly #matcher: Matcher;
  /** Absent in plain regression. */
  readonly #correction: LearntCorrection | undefined;
  readonly #novelty: Novelty;
  readonly #wander: Wander;
  /** Absent in version 1, and where the calibration held no beats that were alike. */
  readonly #beats: { tracker: BeatTracker; change: SlowChange; correction?: StCorrection } | undefined;
  readonly #correctedVariance: number;
  readonly #plainVariance: number;
  readonly #signalVariance: number;
  readonly #unseenShare: number;
  readonly #hiddenShare: number;
  // These change once a beat.
  #novelShare: number;
  #doubt = 0;
  #slowVariance = 0;
  #isChanged = false;
  #beatNovelty = 0;

  constructor(model: Model, rateHz: number) {
    const { codebook, scaling, template, view } = model;
    const isAuto = model.name === 'auto';
    // With no correction to draw, half as many looks are enough.
    this.stepRows = timingAt(rateHz).stepRows * (isAuto ? 1 : 2);
    const stepMs = (1000 * this.stepRows) / rateHz;
    this.window = new InputWindow(scaling, rateHz);
    this.#features = new Float32Array(FEATURES_PER_INPUT * this.window.width);
    this.#matcher = new Matcher(codebook);
    this.#correction = isAuto ? new LearntCorrection(model.correction, this.#features.length) : undefined;
    this.#novelty = new Novelty(codebook, stepMs);
    this.#wander = new Wander((isAuto ? model.fallback : model.plain).weights, scaling.meanUv, stepMs);
    this.#beats = template &&
      view && {
        tracker: new BeatTracker(this.window, template.slopeEnergy, stepMs),
        change: new SlowChange(template, view),
        correction: isAuto ? new StCorrection(template, model.fallback.weights) : undefined,
      };
    this.#correctedVariance = (isAuto ? model.correction : model.plain).errorUv ** 2;
    this.#plainVariance = (isAuto ? model.fallback : model.plain).errorUv ** 2;
    this.#signalVariance = model.signalUv ** 2;
    this.#unseenShare =
      this.#beats && model.unseenShare !== undefined
        ? UNSEEN_ERROR_SHARE ** 2 * model.unseenShare
        : MOVED_ERROR_SHARE ** 2;
    this.#novelShare = this.#unseenShare;
    this.#hiddenShare = view ? (HIDDEN_ERROR_SHARE * (1 - coverageOf(view))) ** 2 : 0;
  }

  /** Adds the correction at the window's centre to eight leads. */
  step(leadsUv: number[]): void {
    const { window } = this;
    const novelty = this.#novelty;
    window.writeFeatures(this.#features);
    const match = this.#matcher.match(this.#features);
    const beats = this.#beats;
    const event = beats?.tracker.step(this.#features);
    this.#wander.step(window.meansUv, event === 'found');
    if (beats && event === 'found') {
      this.#beatNovelty = window.isBridgedAtCentre ? 0 : beats.change.noveltyOf(beats.tracker);
      beats.correction?.begin(beats.tracker, beats.change);
    } else if (beats && event === 'complete') {
      beats.change.add(beats.tracker);
      this.#weigh(beats.change);
    }
    const beatNovelty = beats && beats.tracker.sinceBeatMs < NEW_BEAT_MS ? this.#beatNovelty : 0;
    novelty.update(match, window, beatNovelty > OTHER_KIND ** 2);
    const replaced = beats?.correction?.add(beats.tracker, window, leadsUv) ?? 0;
    const { gate } = novelty;
    if (gate > 0) this.#correction?.add(match, gate * (1 - replaced), leadsUv);

    const usual = this.#correctedVariance + (1 - gate) * (1 - gate) * (this.#plainVariance - this.#correctedVariance);
    const hidden = novelty.isFamiliar
      ? 0
      : (1 - this.#doubt) * this.#hiddenShare * Math.min(1, beatNovelty / OTHER_KIND ** 2);
    const added = Math.max(
      hidden,
      this.#novelShare * novelty.excess + hidden,
      NOISE_ERROR_SHARE * NOISE_ERROR_SHARE * novelty.noise,
    );
    this.errorUv = Math.sqrt(
      usual + this.#wander.variance + Math.max(added * this.#signalVariance, this.#slowVariance),
    );
    this.isTrusted = novelty.isFamiliar && !this.#isChanged;
  }

  /** In place of a step, under overload. Nothing is judged, so nothing is trusted until the next familiar beat. */
  rest(): void {
    this.#novelty.forget();
    this.isTrusted = false;
    this.errorUv = Math.sqrt(this.#plainVariance + this.#slowVariance);
  }

  #weigh({ isChanged, st, qrsShare, otherShare }: SlowChange): void {
    this.#isChanged = isChanged;
    const stVariance = st ? st.share * ST_TIME_SHARE * mean(st.variances) : 0;
    this.#slowVariance = stVariance + (QRS_ERROR_SHARE * qrsShare) ** 2 * this.#signalVariance;
    // Coverage bounds the error of a new beat only while the electrodes lie as they did. If no beat is as before, they may not.
    this.#doubt = Math.max(0, Math.min(1, (otherShare - 0.6) / 0.3));
    this.#novelShare = this.#unseenShare + this.#doubt * Math.max(0, MOVED_ERROR_SHARE ** 2 - this.#unseenShare);
  }
}
