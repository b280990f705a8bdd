import { between } from '../signal/vectors.js';
import { AtrialFibrillation } from './atrial-fibrillation.js';
import { BeatClassifier, type ClassedBeat } from './beat-classifier.js';
import type { DetectedBeat } from './beat-detector.js';
import { Ectopy } from './ectopy.js';
import { Episodes, type TrackedEpisode } from './episodes.js';
import { type Beat, type BeatClass, type Contact, type Heart, type RhythmName, TACHYCARDIA_BPM } from './findings.js';
import type { History } from './history.js';
import type { Classifiers } from './network.js';
import { VentricularFibrillation } from './ventricular-fibrillation.js';

/** The least that is an episode. An alert may ask for more. */
const SHORTEST_PAUSE_S = 1.5;
/** From here on the rhythm's name is no longer that of the beats before. */
const STANDSTILL_S = 3;
/** A regular ventricular rhythm is flutter from about 230 a minute. */
const FLUTTER_PERIOD_S = 0.26;
/** The ST level of the usual beats holds through this many others, and is then stale. */
const BEATS_WITHOUT_ST = 8;
/** A beat that comes sooner, as a share of the interval before, is kept out of the averaged beat. */
const PREMATURE = 0.8;
/** The weight of the newest beat in the shares, which so span about a dozen. */
const NEWEST = 0.12;
/** The shares of the beats from which artefact is being counted, and from which a heart is paced. */
const SHARE = { artefact: 0.35, paced: 0.3 };

type Verdict = Pick<Beat, 'class' | 'isFamiliar' | 'isUsual'> & { readonly looksVentricular: boolean };
export type RhythmFacts = Pick<
  Heart,
  'pvcPerMinute' | 'coupletsPerMinute' | 'afBurden' | 'hasArtefact' | 'isPaced' | 'hasSt'
> & {
  readonly rhythm: RhythmName;
  readonly episodes: readonly TrackedEpisode[];
};

/** Classes the beats, follows the episodes that they form, and names the rhythm. */
export class Rhythm {
  readonly #classifier: BeatClassifier;
  readonly #episodes: Episodes;
  readonly #ectopy: Ectopy;
  readonly #ventricular: VentricularFibrillation;
  readonly #atrial: AtrialFibrillation;
  readonly #shares = { artefact: 0, paced: 0 };
  #lastIntervalS = 0;
  #lastClass: BeatClass = 'N';
  #sinceUsual = 0;

  constructor(history: History, classifiers: Classifiers) {
    this.#classifier = new BeatClassifier(history, classifiers.beat);
    this.#episodes = new Episodes(history);
    this.#ectopy = new Ectopy(this.#episodes);
    this.#ventricular = new VentricularFibrillation(history, classifiers.ventricularFibrillation, this.#episodes);
    this.#atrial = new AtrialFibrillation(classifiers.atrialFibrillation, this.#episodes);
  }

  get isFibrillating(): boolean {
    return this.#ventricular.state === 'present';
  }

  get #isTachycardia(): boolean {
    return (this.#episodes.going('ventricular-run')?.bpm ?? 0) > TACHYCARDIA_BPM;
  }

  facts(hasRate: boolean): RhythmFacts {
    return {
      hasSt: hasRate && !this.isFibrillating && this.#sinceUsual < BEATS_WITHOUT_ST,
      rhythm: this.#name(hasRate),
      episodes: this.#episodes.all,
      pvcPerMinute: hasRate ? this.#ectopy.pvcPerMinute : null,
      coupletsPerMinute: hasRate ? this.#ectopy.coupletsPerMinute : null,
      afBurden: this.#atrial.burden,
      hasArtefact: this.#shares.artefact > SHARE.artefact,
      isPaced: this.#shares.paced > SHARE.paced,
    };
  }

  seeBeat(detected: DetectedBeat, intervalS: number | undefined, isPaced: boolean): Verdict {
    // A beat that was missed makes a long interval, and enough of those would elect a tachycardia as the usual beat.
    const mayLearn = this.#ventricular.state === 'absent' && !this.#isTachycardia;
    const hasSinus = this.#atrial.rhythm !== 'atrial-fibrillation' && this.#shares.paced <= SHARE.paced;
    const judged = this.#classifier.classify(detected, { mayLearn, hasSinus });
    const isFamiliar = judged.shape?.isFamiliar ?? false;
    const isUnclassed = isPaced || this.isFibrillating;
    // In atrial fibrillation no beat is due, so none is premature.
    const isOnTime = judged.class === 'S' && this.#atrial.rhythm === 'atrial-fibrillation';
    const beat: ClassedBeat =
      isUnclassed || isOnTime ? { ...judged, class: isUnclassed ? 'Q' : 'N', ventricularity: 0 } : judged;
    this.#shares.artefact = between(this.#shares.artefact, Number(judged.class === 'Q' && !isPaced), NEWEST);
    this.#shares.paced = between(this.#shares.paced, Number(isPaced), NEWEST);
    this.#ventricular.seeBeat(judged);
    this.#ectopy.seeBeat(beat);
    this.#atrial.seeBeat(beat, intervalS);
    const isPremature = intervalS !== undefined && intervalS < PREMATURE * this.#lastIntervalS;
    this.#lastIntervalS = beat.class === 'N' ? (intervalS ?? 0) : 0;
    // A supraventricular tachycardia has an ST level and intervals too.
    const goesOn = beat.class === 'S' && this.#lastClass === 'S';
    this.#lastClass = beat.class;
    const isUsual = isFamiliar && !isPremature && (isPaced || beat.class === 'N' || goesOn);
    this.#sinceUsual = isUsual ? 0 : this.#sinceUsual + 1;
    const looksVentricular = !isUnclassed && (judged.class === 'V' || judged.isAberrant === true);
    return { class: beat.class, isFamiliar, isUsual, looksVentricular };
  }

  /** Takes the watched time without a beat until `toS`, where a beat may have ended it. */
  seeBeatless(lengthS: number, toS: number, isOver: boolean): void {
    // Fine fibrillation has no beats either, and is the same emergency as before.
    const isPause = lengthS >= SHORTEST_PAUSE_S && !this.isFibrillating;
    if (isPause) this.#episodes.extend({ kind: 'pause', fromS: toS - lengthS, toS });
    if (isOver || !isPause) this.#episodes.end('pause');
  }

  /** Call it when the history has grown. Every beat before `decidedS` has been seen. `periodS` is that of a fast, regular rhythm. */
  update(decidedS: number, contacts: readonly Contact[], periodS = 0): void {
    this.#ventricular.update(contacts, this.#isTachycardia && periodS > FLUTTER_PERIOD_S);
    this.#ectopy.update(decidedS);
    this.#atrial.update(decidedS);
  }

  #name(hasRate: boolean): RhythmName {
    const [pause, run] = [this.#episodes.going('pause'), this.#episodes.going('ventricular-run')];
    if (this.isFibrillating) return 'ventricular-fibrillation';
    if (pause && pause.toS - pause.fromS >= STANDSTILL_S) return 'standstill';
    if (run) return this.#isTachycardia ? 'ventricular-tachycardia' : 'ventricular-rhythm';
    if (!hasRate || this.#shares.artefact > SHARE.artefact) return 'unknown';
    if (this.#shares.paced > SHARE.paced) return 'paced';
    if (this.#atrial.rhythm !== 'atrial-fibrillation' && this.#episodes.going('bigeminy')) return 'bigeminy';
    return this.#atrial.rhythm;
  }
}
