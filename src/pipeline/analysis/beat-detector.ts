import { type Habit, merit, type Peak, startsBestSeries } from './beat-choice.js';
import { QrsEnvelope } from './qrs-envelope.js';
import { Recent } from './recent.js';
import { P } from './tune.js';

export interface Beat {
  /** The middle of the QRS complex, from the first step. */
  readonly timeS: number;
  /** The signal around the beat, in units of the usual beat. */
  readonly background: number;
}

/** The envelope of the smallest QRS complex that counts, about 50 µV from peak to peak. */
const SMALLEST_QRS_UV = 8;
/** A wave with a larger envelope is no P wave, however blunt. */
const LARGEST_P_UV = 35;
const NARROW_QRS_HZ = 14;
const RELEARN_AFTER_S = 1.5;

/** One channel's view of a peak. Its size is NaN where the channel was missing. */
interface View {
  sizeUv: number;
  readonly backgroundUv: number;
  readonly frequencyHz: number;
}

interface Candidate {
  readonly timeS: number;
  readonly views: readonly View[];
}

interface Channel {
  readonly envelope: QrsEnvelope;
  readonly beatSizesUv: Recent;
  /** The envelope of its usual beat; NaN until one has been seen. */
  levelUv: number;
}

/** A channel counts by the square of its beats' height over its background, so one bad lead does little harm. */
const weightOf = (levelUv: number, backgroundUv: number): number => 1 / (backgroundUv / levelUv + P.w0) ** P.wp;

/** Finds QRS complexes in any number of channels, step by step at about 125 Hz. */
export class BeatDetector {
  readonly #rateHz: number;
  readonly #onBeat: (beat: Beat) => void;
  readonly #channels: readonly Channel[];
  readonly #pending: Candidate[] = [];
  readonly #intervalsS = new Recent(8);
  readonly #frequenciesHz = new Recent(8);
  #habit: Habit = { intervalS: 0.8, frequencyHz: NARROW_QRS_HZ, irregularity: 1 };
  #last: Peak | undefined;
  #step = -1;
  /** The joint envelope one and two steps ago. */
  #joint = 0;
  #jointBefore = 0;

  constructor(rateHz: number, width: number, onBeat: (beat: Beat) => void) {
    this.#rateHz = rateHz;
    this.#onBeat = onBeat;
    this.#channels = Array.from({ length: width }, () => ({
      envelope: new QrsEnvelope(rateHz),
      beatSizesUv: new Recent(P.nl),
      levelUv: Number.NaN,
    }));
  }

  /** Every beat before this time has been reported. */
  get decidedS(): number {
    return this.#seenS - P.lag;
  }

  /** False for a channel that stayed quiet during the last beats. */
  showsBeats(channel: number): boolean {
    const { beatSizesUv, levelUv } = this.#channels[channel];
    return beatSizesUv.count < 4 || levelUv > SMALLEST_QRS_UV / 3;
  }

  /** Takes back a channel's signal that is not yet decided on, once it has turned out to be an artefact. */
  discard(channel: number): void {
    this.#channels[channel].envelope.discard();
    for (const { views } of this.#pending) views[channel].sizeUv = Number.NaN;
  }

  step(changesUv: Float64Array): void {
    this.#step++;
    let sum = 0;
    let weights = 1e-9;
    for (let i = 0; i < changesUv.length; i++) {
      const { envelope, levelUv } = this.#channels[i];
      envelope.push(changesUv[i]);
      const sizeUv = envelope.sizeUv;
      if (Number.isNaN(sizeUv)) continue;
      const scaleUv = Math.max(levelUv || 0, SMALLEST_QRS_UV);
      const weight = weightOf(scaleUv, envelope.backgroundUv);
      sum += (weight * sizeUv) / scaleUv;
      weights += weight;
    }
    const joint = sum / weights;
    if (this.#joint > joint && this.#joint >= this.#jointBefore) this.#notePeak(joint);
    this.#jointBefore = this.#joint;
    this.#joint = joint;
    while (this.#pending.length > 0 && this.#pending[0].timeS < this.decidedS) this.#decide(this.#seenS);
  }

  /** Decides on what is left at the end of a record. */
  finish(): void {
    const endS = this.#step / this.#rateHz;
    const { reach } = this.#channels[0].envelope;
    const still = new Float64Array(this.#channels.length);
    for (let i = 0; i < reach + 0.1 * this.#rateHz; i++) this.step(still);
    while (this.#pending.length > 0 && this.#pending[0].timeS <= endS) this.#decide(endS);
  }

  get #seenS(): number {
    const { reach, delayS } = this.#channels[0].envelope;
    return (this.#step - reach) / this.#rateHz - delayS;
  }

  #notePeak(after: number): void {
    const peakStep = this.#step - this.#channels[0].envelope.reach - 1;
    let largestUv = 0;
    for (const { envelope } of this.#channels) largestUv = Math.max(largestUv, envelope.sizeUv || 0);
    if (largestUv < SMALLEST_QRS_UV) return;
    const vertex = (this.#jointBefore - after) / (2 * (this.#jointBefore - 2 * this.#joint + after));
    this.#pending.push({
      timeS: Math.max(0, this.#seenS + (vertex - 1) / this.#rateHz),
      views: this.#channels.map(({ envelope }) => ({
        sizeUv: envelope.sizeUv,
        backgroundUv: envelope.backgroundUv,
        frequencyHz: envelope.frequencyHz(peakStep),
      })),
    });
  }

  #join({ timeS, views }: Candidate): Peak {
    let weights = 1e-9;
    let size = 1e-12;
    let background = 0;
    let frequencyHz = 1e-12;
    views.forEach((view, i) => {
      const levelUv = Math.max(this.#channels[i].levelUv, SMALLEST_QRS_UV);
      if (Number.isNaN(view.sizeUv + levelUv)) return;
      const weight = weightOf(levelUv, Math.max(view.backgroundUv, levelUv - this.#channels[i].levelUv));
      weights += weight;
      size += (weight * view.sizeUv) / levelUv;
      background += (weight * view.backgroundUv) / levelUv;
      frequencyHz += (view.frequencyHz * weight * view.sizeUv) / levelUv;
    });
    return { timeS, size: size / weights, background: background / weights, frequencyHz: frequencyHz / size };
  }

  #decide(nowS: number): void {
    let peaks = this.#pending.map((candidate) => this.#join(candidate));
    const isOverdue = !this.#last || peaks[0].timeS - this.#last.timeS > RELEARN_AFTER_S;
    if (isOverdue && peaks.every((peak) => merit(peak, this.#habit) < 0) && this.#relearn()) {
      peaks = this.#pending.map((candidate) => this.#join(candidate));
    }
    const [candidate] = this.#pending.splice(0, 1);
    if (!startsBestSeries(this.#last, peaks, nowS, this.#habit)) return;
    this.#learn(candidate, peaks[0]);
    this.#onBeat(peaks[0]);
  }

  #learn({ views }: Candidate, peak: Peak): void {
    this.#channels.forEach((channel, i) => {
      if (Number.isNaN(views[i].sizeUv)) return;
      channel.beatSizesUv.add(views[i].sizeUv);
      channel.levelUv = channel.beatSizesUv.quantile(P.q);
    });
    if (this.#last) this.#intervalsS.add(peak.timeS - this.#last.timeS);
    this.#frequenciesHz.add(peak.frequencyHz);
    const intervalS = this.#intervalsS.count < 3 ? this.#habit.intervalS : this.#intervalsS.quantile(0.5);
    this.#habit = {
      intervalS,
      frequencyHz: this.#frequenciesHz.quantile(0.5),
      irregularity: (this.#intervalsS.quantile(0.75) - this.#intervalsS.quantile(0.25)) / intervalS || 0,
    };
    this.#last = peak;
  }

  /**
   * Takes the levels from the largest waiting peak that can only be a QRS complex. Levels never just decay, or noise
   * and P waves would pass for beats in an asystole.
   */
  #relearn(): boolean {
    const evidenceUv = ({ views }: Candidate): number => Math.max(0, ...views.filter(isQrs).map((view) => view.sizeUv));
    const best = this.#pending.reduce((a, b) => (evidenceUv(b) > evidenceUv(a) ? b : a));
    if (evidenceUv(best) === 0) return false;
    this.#channels.forEach((channel, i) => {
      channel.beatSizesUv.clear();
      channel.levelUv = best.views[i].sizeUv;
      if (!Number.isNaN(channel.levelUv)) channel.beatSizesUv.add(channel.levelUv);
    });
    return true;
  }
}

function isQrs({ sizeUv, backgroundUv, frequencyHz }: View): boolean {
  if (sizeUv > 3 * LARGEST_P_UV) return true;
  if (sizeUv > LARGEST_P_UV) return sizeUv > 2 * backgroundUv;
  return sizeUv > SMALLEST_QRS_UV && sizeUv > 3 * backgroundUv && frequencyHz > NARROW_QRS_HZ;
}
