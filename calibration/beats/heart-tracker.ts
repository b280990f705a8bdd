import { BeatDetector, type DetectedBeat } from './beat-detector.js';
import { isMute } from './contact.js';
import type { Steps } from './decimator.js';
import type { Beat, Contact, Heart } from './findings.js';
import { HeartRate } from './heart-rate.js';
import type { History } from './history.js';
import type { Classifiers } from './network.js';
import { PeriodFinder } from './periodicity.js';
import { Rhythm, type RhythmFacts } from './rhythm.js';
import { searchBack } from './search-back.js';

export interface TrackedBeat extends Pick<Beat, 'class' | 'isFamiliar' | 'isUsual'> {
  /** The middle of the QRS complex, from the first step. */
  readonly timeS: number;
  /** Since the beat before, unless the signal was lost in between. */
  readonly intervalS: number | undefined;
  /** How long before it each pacing spike came, of those since the beat before. */
  readonly spikesBeforeS: readonly number[];
  /** With noise on every channel it may be noise itself, and counts for nothing. */
  readonly isDoubtful: boolean;
}

/** The background, in units of the usual beat, from which a beat in noisy channels is doubtful. */
const DOUBTFUL_BACKGROUND = 0.45;
const PERIOD_EVERY_S = { calm: 0.9, fast: 0.4 };
/** A spike paces the ventricles within this time of the middle of their QRS complex. An atrial one comes earlier. */
const PACING_S = { before: 0.15, after: 0.03 };
/** The channels show one spike within this time. */
const ONE_SPIKE_S = 0.02;
const REMEMBERED_SPIKES = 16;
const DOUBTFUL = { class: 'Q', intervalS: undefined, isFamiliar: false, isUsual: false, isDoubtful: true } as const;

/** Follows the heart through some channels: its beats, their rate, and its rhythm. */
export class HeartTracker {
  readonly detector: BeatDetector;
  readonly #history: History;
  readonly #onBeat: (beat: TrackedBeat) => void;
  readonly #rate = new HeartRate();
  readonly #rhythm: Rhythm;
  readonly #period: PeriodFinder;
  #spikesS: number[] = [];
  #last: { readonly beat: DetectedBeat; readonly looksVentricular: boolean } | undefined;
  /** Whether some channel has good contact and would show a beat. */
  #isClear = false;
  #periodAtS = 0;

  constructor(history: History, classifiers: Classifiers, onBeat: (beat: TrackedBeat) => void) {
    this.#history = history;
    this.#onBeat = onBeat;
    this.#rhythm = new Rhythm(history, classifiers);
    this.#period = new PeriodFinder(history);
    this.detector = new BeatDetector(history.rateHz, history.width, (beat) => this.#takeWithMissed(beat));
  }

  get facts(): RhythmFacts & Pick<Heart, 'rateBpm' | 'intervalsS' | 'showsBeats'> {
    const { decidedS, periodS, scales } = this.detector;
    // Waves of fibrillation pass for beats now and then, at a rate that may look normal. Flutter has its cycle.
    const cycleBpm = periodS ? Math.round(60 / periodS) : null;
    const rateBpm = this.#rhythm.isFibrillating ? cycleBpm : this.#rate.bpm(decidedS, this.#history.nowS);
    const showsBeats = scales.map(({ isDrowned }) => !isDrowned);
    return Object.assign(this.#rhythm.facts(rateBpm !== null), {
      rateBpm,
      intervalsS: this.#rate.intervalsS,
      showsBeats,
    });
  }

  /** Notes a pacing spike, ahead of the steps that held it. */
  addSpike(timeS: number): void {
    if (timeS - (this.#spikesS.at(-1) ?? Number.NEGATIVE_INFINITY) < ONE_SPIKE_S) return;
    if (this.#spikesS.push(timeS) > REMEMBERED_SPIKES) this.#spikesS.shift();
  }

  /** Takes the steps that the history has just taken, and the contact that each channel had in them. */
  push(steps: Steps, contacts: readonly Contact[]): void {
    const { detector } = this;
    const { nowS } = this.#history;
    this.#isClear = contacts.some((contact, channel) => contact === 'good' && !detector.isFaint(channel));
    if (this.#noteGaps(steps, contacts) && !this.#isClear) this.#rate.doubt(nowS);
    detector.push(steps);
    this.#rhythm.seeBeatless(this.#rate.beatlessS(detector.decidedS), detector.decidedS, false);
    this.#rhythm.update(detector.decidedS, contacts, detector.periodS);
    if (nowS - this.#periodAtS < PERIOD_EVERY_S[detector.periodS ? 'fast' : 'calm']) return;
    detector.periodS = this.#period.periodS(detector.scales);
    this.#periodAtS = nowS;
  }

  /** Decides on what is left at the end of a record. */
  finish(): void {
    const { nowS } = this.#history;
    this.detector.finish();
    this.#rhythm.seeBeatless(this.#rate.beatlessS(nowS), nowS, true);
  }

  /** Notes the steps in which no channel could show a beat, and says whether there were any others. */
  #noteGaps({ changesUv, count }: Steps, contacts: readonly Contact[]): boolean {
    const { rateHz, steps } = this.#history;
    let unwatched = 0;
    for (let step = 0; step < count; step++) {
      let channel = 0;
      while (
        channel < contacts.length &&
        (isMute(contacts[channel]) || Number.isNaN(changesUv[channel * count + step]))
      )
        channel++;
      if (channel < contacts.length) continue;
      this.#rate.addGap((steps - count + step) / rateHz, (steps - count + step + 1) / rateHz);
      unwatched++;
    }
    return unwatched < count;
  }

  #takeWithMissed(beat: DetectedBeat): void {
    const last = this.#last;
    const like = last?.looksVentricular ? last.beat : beat.isBlunt && beat;
    const missedS = last && like ? searchBack(this.#history, last.beat.timeS, beat.timeS, like) : [];
    for (const [i, timeS] of missedS.entries()) {
      this.#take({ ...(like || beat), timeS, untilNextS: (missedS[i + 1] ?? beat.timeS) - timeS });
    }
    this.#take(beat);
  }

  #take(beat: DetectedBeat): void {
    const { timeS, peak } = beat;
    const spikesBeforeS = this.#spikesS.map((spikeS) => timeS - spikeS).filter((beforeS) => beforeS > -PACING_S.after);
    this.#spikesS = this.#spikesS.slice(spikesBeforeS.length);
    if (peak.background > DOUBTFUL_BACKGROUND && !this.#isClear && this.detector.periodS === undefined) {
      this.#rate.addGap(timeS - 0.1, timeS + 0.1);
      this.#last = undefined;
      this.#onBeat({ ...DOUBTFUL, timeS, spikesBeforeS });
      return;
    }
    this.#rhythm.seeBeatless(this.#rate.beatlessS(timeS), timeS, true);
    const intervalS = this.#rate.addBeat(timeS);
    const isPaced = spikesBeforeS.some((beforeS) => beforeS < PACING_S.before);
    const { class: beatClass, isFamiliar, isUsual, looksVentricular } = this.#rhythm.seeBeat(beat, intervalS, isPaced);
    this.#last = { beat, looksVentricular };
    this.#onBeat({ timeS, intervalS, class: beatClass, isFamiliar, isUsual, spikesBeforeS, isDoubtful: false });
  }
}
