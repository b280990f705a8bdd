import { TINY } from '../signal/filters.js';
import { Recent } from '../signal/recent.js';
import { vertex } from '../signal/vectors.js';
import {
  canBeBeat,
  type Habit,
  leadsItsCycle,
  merit,
  type Peak,
  REFRACTORY_S,
  startsBestSeries,
} from './beat-choice.js';
import { BeatScale, isShrunkenBeat, joinViews, NARROW_QRS_HZ, SMALLEST_QRS_UV } from './beat-scale.js';
import type { Steps } from './decimator.js';
import { jointFor, QrsEnvelope, type View } from './qrs-envelope.js';

export interface DetectedBeat {
  readonly timeS: number;
  readonly peak: Peak;
  /** How much a µV² of each channel counts in it. */
  readonly weights: readonly number[];
  /** Whether it is taller than the usual beat for its size in the band, as a wide complex is. */
  readonly isBlunt: boolean;
  /** Until the next peak that would pass for a beat, or as far as the detector has looked. */
  readonly untilNextS: number;
}

type OnBeat = (beat: DetectedBeat) => void;

/** A peak is judged once the peaks of this much later signal are known. */
const LOOK_AHEAD_S = 0.9;
/** The first scale must come from a QRS complex, not from a T wave that happens to be first. */
const FIRST_LOOK_AHEAD_S = 2;
const RESCALE_AFTER_S = 1.5;
/** An electrode that comes off swings for about this long before its channel is found stuck. */
const ARTEFACT_S = 1;
const HABIT_BEATS = 8;
/** More than a T wave earns. */
const CLEAR_MERIT = 0.4;
const BLUNT = 1.3;

interface Candidate {
  readonly timeS: number;
  readonly views: View[];
}

/** Finds QRS complexes in any number of channels, at about 125 Hz. */
export class BeatDetector {
  /** The cycle length, while the signal as a whole shows a fast, regular rhythm. */
  periodS: number | undefined;
  readonly scales: readonly BeatScale[];
  readonly #rateHz: number;
  readonly #onBeat: OnBeat;
  readonly #envelopes: QrsEnvelope[];
  /** Kept from push to push, and grown to the longest. */
  #pushed = jointFor(0);
  readonly #pending: Candidate[] = [];
  readonly #intervalsS = new Recent(HABIT_BEATS);
  readonly #frequenciesHz = new Recent(HABIT_BEATS);
  #habit: Habit = { frequencyHz: NARROW_QRS_HZ };
  #last: Peak | undefined;
  #step = -1;
  /** The joint envelope one and two steps ago. */
  #joint = 0;
  #jointBefore = 0;

  constructor(rateHz: number, width: number, onBeat: OnBeat) {
    this.#rateHz = rateHz;
    this.#onBeat = onBeat;
    this.#envelopes = Array.from({ length: width }, () => new QrsEnvelope(rateHz));
    this.scales = Array.from({ length: width }, () => new BeatScale());
  }

  /** Every beat before this time has been reported. */
  get decidedS(): number {
    return this.#seenS() - (this.#last ? LOOK_AHEAD_S : FIRST_LOOK_AHEAD_S);
  }

  /** True for a channel in which the last beats left no trace. */
  isSilent(channel: number): boolean {
    return this.scales[channel].isSilent;
  }

  /** True for a channel whose beats would not be found without the others. */
  isFaint(channel: number): boolean {
    return this.scales[channel].sizeUv < SMALLEST_QRS_UV;
  }

  /** Takes back a channel's last second, once that has turned out to be an artefact. */
  discard(channel: number): void {
    const sinceS = this.#step / this.#rateHz - ARTEFACT_S;
    this.#envelopes[channel] = new QrsEnvelope(this.#rateHz);
    this.scales[channel].forget();
    for (const { timeS, views } of this.#pending)
      if (timeS > sinceS) views[channel] = { ...views[channel], sizeUv: Number.NaN };
  }

  push(steps: Steps): void {
    const { count } = steps;
    if (this.#pushed.sums.length < count) this.#pushed = jointFor(count);
    const joint = this.#pushed;
    const { sums, weights, largestUv } = joint;
    sums.fill(0);
    weights.fill(TINY);
    largestUv.fill(0);
    for (let i = 0; i < this.#envelopes.length; i++) this.#envelopes[i].push(steps, i, this.scales[i].unitUv, joint);
    let last = this.#joint;
    let beforeLast = this.#jointBefore;
    for (let step = 0; step < count; step++) {
      const now = sums[step] / weights[step];
      this.#step++;
      if (last > now && last >= beforeLast && largestUv[step] >= SMALLEST_QRS_UV) {
        this.#propose(vertex(beforeLast, last, now), count - 1 - step);
      }
      beforeLast = last;
      last = now;
    }
    this.#joint = last;
    this.#jointBefore = beforeLast;
    this.#decideDue();
  }

  /** Decides on what is left at the end of a record. */
  finish(): void {
    const endS = this.#step / this.#rateHz;
    const still = { changesUv: new Float64Array(this.#envelopes.length), count: 1 };
    while (this.#seenS() < endS + 0.05) this.push(still);
    while (this.#pending.length > 0 && this.#pending[0].timeS <= endS) this.#decide(endS);
  }

  /** `shift` is where the peak lies, in steps from the one before the present. */
  #propose(shift: number, stepsAgo: number): void {
    this.#decideDue();
    const timeS = Math.max(0, this.#seenS() + (shift - 1) / this.#rateHz);
    this.#pending.push({ timeS, views: this.#envelopes.map((envelope) => envelope.describe(stepsAgo)) });
  }

  /** Each peak is judged as of the moment when it fell due, so that the size of a batch changes nothing. */
  #decideDue(): void {
    while (this.#pending.length > 0 && this.#pending[0].timeS < this.decidedS) {
      this.#decide(this.#pending[0].timeS + this.#seenS() - this.decidedS);
    }
  }

  #seenS(): number {
    return this.#step / this.#rateHz - this.#envelopes[0].delayS;
  }

  #join({ timeS, views }: Candidate): Peak {
    return joinViews(timeS, views, this.scales);
  }

  #decide(nowS: number): void {
    if (!this.#last || this.#pending[0].timeS - this.#last.timeS > RESCALE_AFTER_S) this.#rescale();
    const candidate = this.#pending.shift() as Candidate;
    const peak = this.#join(candidate);
    if (!this.periodS && !canBeBeat(peak, this.#habit)) return;
    const peaks = [peak];
    for (const each of this.#pending) peaks.push(this.#join(each));
    const isBeat = this.periodS
      ? leadsItsCycle(this.#last, peaks, this.periodS)
      : startsBestSeries(this.#last, peaks, nowS, this.#habit);
    if (!isBeat) return;
    const weights: number[] = [];
    for (let i = 0; i < this.scales.length; i++) {
      weights.push(this.scales[i].weightPerUv2(candidate.views[i]));
      this.scales[i].learn(candidate.views[i]);
    }
    this.#learnHabit(peak);
    this.#last = peak;
    const { timeS } = peak;
    const next = peaks.find((each) => each.timeS > timeS + REFRACTORY_S && merit(each, this.#habit) > CLEAR_MERIT);
    this.#onBeat({
      timeS,
      peak,
      weights,
      isBlunt: peak.height > BLUNT * peak.size,
      untilNextS: Math.min(LOOK_AHEAD_S, (next?.timeS ?? Infinity) - timeS),
    });
  }

  #learnHabit({ timeS, frequencyHz }: Peak): void {
    const intervals = this.#intervalsS;
    if (this.#last) intervals.add(timeS - this.#last.timeS);
    this.#frequenciesHz.add(frequencyHz);
    const intervalS = intervals.quantile(0.5);
    const irregularity = (intervals.quantile(0.75) - intervals.quantile(0.25)) / intervalS;
    this.#habit = {
      frequencyHz: this.#frequenciesHz.quantile(0.5),
      rhythm: intervals.count < 3 ? undefined : { intervalS, irregularity },
    };
  }

  /**
   * Where no waiting peak passes, takes the scales from the largest that can only be a QRS complex. Scales never
   * just decay, or noise and P waves would pass for beats in an asystole.
   */
  #rescale(): void {
    if (this.#pending.some((candidate) => merit(this.#join(candidate), this.#habit) > 0)) return;
    const evidenceUv = this.#pending.map(({ views }) =>
      Math.max(0, ...this.#qrsViews(views).map(({ sizeUv }) => sizeUv)),
    );
    const mostUv = Math.max(...evidenceUv);
    if (mostUv === 0) return;
    for (const [i, view] of this.#pending[evidenceUv.indexOf(mostUv)].views.entries()) {
      this.scales[i].forget();
      this.scales[i].learn(view);
    }
  }

  #qrsViews(views: readonly View[]): View[] {
    const isShrunken = isShrunkenBeat(views, this.scales);
    return views.filter((view, i) => (isShrunken && view.sizeUv > 0) || this.scales[i].mustBeQrs(view));
  }
}
