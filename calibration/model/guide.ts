import { Matcher } from './codebook.js';
import { PackedMatrix } from './numeric.js';
import { featureCount, type Model } from './schema.js';
import { Trust } from './trust.js';
import { InputWindow, timingAt } from './window.js';

/** The slow half of a synthesizer. Every few rows it looks at the window and renews its advice. */
export class Guide {
  readonly stepRows: number;
  /** What to add to each of the eight leads at the end of this step, and at its start. */
  correctionUv = new Float64Array(8);
  earlierUv = new Float64Array(8);
  errorUv = Number.NaN;
  readonly window: InputWindow;
  readonly trust: Trust;
  readonly #matcher: Matcher;
  readonly #correction: PackedMatrix | undefined;
  readonly #features: Float64Array;
  readonly #richVariance: number;
  readonly #plainVariance: number;
  readonly #signalVariance: number;

  constructor(model: Model, rateHz: number) {
    const { codebook, scaling } = model;
    const isAuto = model.name === 'auto';
    // With no correction to draw, half as many looks are enough.
    this.stepRows = timingAt(rateHz).stepRows * (isAuto ? 1 : 2);
    this.window = new InputWindow(scaling, rateHz);
    this.trust = new Trust(codebook, (1000 * this.stepRows) / rateHz);
    this.#matcher = new Matcher(codebook);
    this.#correction = isAuto ? new PackedMatrix(model.correction.weights, model.correction.offsetsUv) : undefined;
    this.#features = new Float64Array(featureCount(codebook));
    this.#richVariance = (isAuto ? model.correction : model.plain).errorUv ** 2;
    this.#plainVariance = (isAuto ? model.fallback : model.plain).errorUv ** 2;
    this.#signalVariance = model.signalUv ** 2;
  }

  step(): void {
    const { window, trust } = this;
    window.describe(this.#features);
    this.#matcher.match(this.#features);
    trust.update(this.#matcher, window);
    const { gate } = trust;
    const usual = this.#richVariance + (1 - gate) * (1 - gate) * (this.#plainVariance - this.#richVariance);
    this.errorUv = Math.sqrt(usual + trust.addedError * this.#signalVariance);
    if (!this.#correction) return;
    const next = this.earlierUv;
    this.earlierUv = this.correctionUv;
    this.correctionUv = next;
    if (gate > 0) {
      this.#matcher.writePlace(this.#features);
      this.#correction.multiply(this.#features, next);
    }
    for (let lead = 0; lead < 8; lead++) next[lead] = gate > 0 ? gate * next[lead] : 0;
  }
}
