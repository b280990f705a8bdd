import { mean, median, quantile } from '../signal/statistics.js';
import { clamp } from '../signal/vectors.js';
import { type ClassedBeat, unlikeness } from './beat-classifier.js';
import type { Episodes } from './episodes.js';
import type { Shape } from './morphology.js';
import { type Classifier, logOdds } from './network.js';

interface Seen extends Pick<ClassedBeat, 'timeS' | 'class' | 'isAberrant' | 'shape'> {
  /** Undefined unless this beat and the one before both came down from the atria. */
  readonly intervalS: number | undefined;
}

const WINDOW = { beats: 32, longestS: 45, fewestIntervals: 10, everyBeats: 4 };
/** In log odds: the most that one window counts, and the sums at which an episode begins and ends. */
const EVIDENCE = { most: 3, toBegin: 4, toEnd: 12 };
/** A verdict lapses when no window could be judged for this long. */
const LAPSES_S = 30;
/** The scatter of the intervals, as their interquartile range over their median, from which a rhythm is irregular. */
const IRREGULAR = 0.15;
/** A rhythm needs no closer look while less than this share of its intervals change by more than this. */
const STEADY = { share: 0.2, change: 0.06 };
/** Two intervals are alike within this share. */
const ALIKE = 0.04;

type AtrialRhythm = 'regular' | 'irregular' | 'atrial-fibrillation' | 'unknown';

/** An aberrant beat is left out, since it is known to be ectopic, and its early coming is no sign of fibrillation. */
const isConducted = (beat: Pick<ClassedBeat, 'class' | 'isAberrant'> | undefined): boolean =>
  (beat?.class === 'N' || beat?.class === 'S') && !beat.isAberrant;
const scatterOf = (values: readonly number[]): number =>
  (quantile(values, 0.75) - quantile(values, 0.25)) / median(values);
const logShare = (share: number): number => Math.log(0.01 + Math.min(0.5, share));

/** How far the intervals scatter about the line through their neighbours, over their scatter. Breathing bends them slowly. */
function turns(intervalsS: readonly number[]): number {
  const bendsS = intervalsS.slice(2).map((s, i) => Math.abs(s - 2 * intervalsS[i + 1] + intervalsS[i]));
  return median(bendsS) / (0.01 + quantile(intervalsS, 0.85) - quantile(intervalsS, 0.15));
}

/** Premature beats leave many intervals alike, or repeat in a pattern. Fibrillation does neither, and has no P wave. */
function featuresOf(beats: readonly Seen[], intervalsS: readonly number[]): number[] {
  const usualS = median(intervalsS);
  const changes = (lag: number): number[] => intervalsS.slice(lag).map((s, i) => Math.abs(s - intervalsS[i]) / usualS);
  const [first, ...later] = [1, 2, 3].map(changes);
  let alike = 0;
  for (const one of intervalsS) for (const other of intervalsS) if (Math.abs(one - other) < ALIKE * usualS) alike++;
  const shapes = beats.filter(isConducted).map(({ shape }) => shape as Shape);
  const pCorrelations = shapes.map(({ p }) => p.correlation);
  return [
    Math.log(usualS),
    logShare(scatterOf(intervalsS)),
    logShare(quantile(first, 0.25)),
    logShare(median(first)),
    logShare(quantile(first, 0.85)),
    logShare(Math.min(...later.map(median))),
    Math.log(0.02 + (alike - intervalsS.length) / intervalsS.length ** 2),
    unlikeness(median(pCorrelations)),
    mean(pCorrelations),
    // Waves that do not keep step with the beats average out of the template.
    clamp(median(shapes.map(({ p }) => p.logSize)), -0.5, 1.5),
    clamp(median(shapes.map(({ pSize }) => pSize)), -5, 0),
    unlikeness(quantile(pCorrelations, 0.8)),
    Math.log(0.05 + turns(intervalsS)),
    unlikeness(median(shapes.map(({ qrs }) => qrs.likeness))),
  ];
}

/** Recognises atrial fibrillation by the intervals and P waves of the last beats, and keeps its burden. */
export class AtrialFibrillation {
  rhythm: AtrialRhythm = 'unknown';
  #beats: Seen[] = [];
  #count = 0;
  /** Of the episode that is going on. */
  #fromS: number | undefined;
  /** The evidence against the present verdict, and since when it has been growing. */
  #doubt = { evidence: 0, fromS: 0 };
  #judgedS = Number.NEGATIVE_INFINITY;
  #totalS = { judged: 0, fibrillating: 0 };

  constructor(
    private readonly classify: Classifier,
    private readonly episodes: Episodes,
  ) {}

  /** The share of the time that could be judged. Null before there is any. */
  get burden(): number | null {
    const { judged, fibrillating } = this.#totalS;
    const goingS = this.#judgedS - (this.#fromS ?? this.#judgedS) || 0;
    return judged > 0 ? Math.min(1, (fibrillating + goingS) / judged) : null;
  }

  seeBeat(beat: ClassedBeat, intervalS: number | undefined): void {
    const isWhole = isConducted(beat) && isConducted(this.#beats.at(-1));
    this.#beats.push({
      timeS: beat.timeS,
      class: beat.class,
      isAberrant: beat.isAberrant,
      shape: beat.shape,
      intervalS: isWhole ? intervalS : undefined,
    });
    while (this.#beats.length > WINDOW.beats || this.#beats[0].timeS < beat.timeS - WINDOW.longestS)
      this.#beats.shift();
    if (++this.#count % WINDOW.everyBeats === 0) this.#judge(beat.timeS);
  }

  /** Call it as time passes, with beats or without. */
  update(nowS: number): void {
    if (nowS - this.#judgedS <= LAPSES_S) return;
    this.#end(this.#judgedS);
    this.#doubt.evidence = 0;
    this.rhythm = 'unknown';
  }

  #judge(nowS: number): void {
    const beats = this.#beats;
    const intervalsS = beats.map(({ intervalS }) => intervalS).filter((intervalS) => intervalS !== undefined);
    if (intervalsS.length < WINDOW.fewestIntervals) return;
    const middleS = beats[beats.length >> 1].timeS;
    const jumps = intervalsS.filter(
      (intervalS, i) => i > 0 && Math.abs(intervalS / intervalsS[i - 1] - 1) > STEADY.change,
    );
    const isSteady = jumps.length < STEADY.share * intervalsS.length;
    const odds = isSteady
      ? -EVIDENCE.most
      : clamp(logOdds(this.classify(featuresOf(beats, intervalsS), middleS)), -EVIDENCE.most, EVIDENCE.most);
    const isFirst = nowS - this.#judgedS > LAPSES_S;
    this.#totalS.judged += nowS - (isFirst ? beats[0].timeS : this.#judgedS);
    this.#judgedS = nowS;
    // A window changes sides when about half of it has.
    if (this.#doubt.evidence === 0) this.#doubt.fromS = isFirst ? beats[0].timeS : middleS;
    this.#doubt.evidence = Math.max(0, this.#doubt.evidence + (this.#fromS === undefined ? odds : -odds));
    if (this.#doubt.evidence >= (this.#fromS === undefined ? EVIDENCE.toBegin : EVIDENCE.toEnd)) {
      if (this.#fromS === undefined) this.#fromS = this.#doubt.fromS;
      else this.#end(this.#doubt.fromS);
      this.#doubt.evidence = 0;
    }
    if (this.#fromS !== undefined) {
      this.episodes.extend({ kind: 'atrial-fibrillation', fromS: this.#fromS, toS: nowS });
      this.rhythm = 'atrial-fibrillation';
    } else if (this.#doubt.evidence > 0) this.rhythm = 'unknown';
    else this.rhythm = !isSteady && scatterOf(intervalsS) > IRREGULAR ? 'irregular' : 'regular';
  }

  #end(toS: number): void {
    if (this.#fromS === undefined) return;
    this.episodes.extend({ kind: 'atrial-fibrillation', fromS: this.#fromS, toS });
    this.episodes.end('atrial-fibrillation');
    this.#totalS.fibrillating += toS - this.#fromS;
    this.#fromS = undefined;
  }
}
