import { between, clamp } from '../signal/vectors.js';
import { Aberrancy } from './aberrancy.js';
import type { DetectedBeat } from './beat-detector.js';
import type { BeatClass } from './findings.js';
import type { History } from './history.js';
import { Morphology, type Shape } from './morphology.js';
import type { Classifier } from './network.js';

export interface ClassedBeat {
  readonly timeS: number;
  readonly class: BeatClass;
  /** The probability that it is ventricular. */
  readonly ventricularity: number;
  /** Whether it came from the atria although it looks ventricular. */
  readonly isAberrant?: boolean;
  /** Undefined where too much of it is missing. */
  readonly shape: Shape | undefined;
}

/** The rhythm in which a beat falls. */
interface Setting {
  /** Whether the beat has a say in what the wearer's own are like. */
  readonly mayLearn: boolean;
  /** False where fibrillating atria or a pacemaker time the beats. */
  readonly hasSinus: boolean;
}

/** What the network tells apart. Too few patients have supraventricular beats to learn those from. */
export const ORIGINS = ['N', 'V', 'Q'] as const;

/** A conducted beat is premature if it comes sooner than usual by this logarithm, and by this many irregularities. */
const PREMATURE = { least: 0.18, irregularities: 2 };
/** A run of premature beats that lasts this long is a sustained rhythm, and its beats are the normal ones. */
const SUSTAINED_S = 30;
/** The weight of the newest beat in the running means, which so span about a dozen. */
const NEWEST = 0.12;
const LONGEST_INTERVAL_S = 2;
const ORDINARY_INTERVAL_S = 0.8;

/** Spreads out the likenesses near 1, where the differences lie. */
export const unlikeness = (likeness: number): number => Math.log(1.02 - Math.max(0, likeness));
const logRatio = (a: number, b: number): number => clamp(Math.log(a / b), -1.2, 1.2) || 0;

/** Gives each beat its class, from its shape and its timing against the wearer's own beats. */
export class BeatClassifier {
  readonly #morphology: Morphology;
  readonly #aberrancy: Aberrancy;
  readonly #classify: Classifier;
  #last = { timeS: Number.NaN, intervalS: Number.NaN, likeness: 1, isFamiliar: true };
  /** While premature beats follow each other: when the first came, and the usual interval that it broke into. */
  #run: { readonly fromS: number; readonly usualIntervalS: number } | undefined;
  /** Of the familiar beats. The irregularity is the mean size of the logarithm of an interval over the usual one. */
  #usualIntervalS = Number.NaN;
  #irregularity = 0.05;

  constructor(history: History, classify: Classifier) {
    this.#morphology = new Morphology(history);
    this.#aberrancy = new Aberrancy(history);
    this.#classify = classify;
  }

  classify(beat: DetectedBeat, { mayLearn, hasSinus }: Setting): ClassedBeat {
    const { timeS, weights } = beat;
    const intervalS = Math.min(LONGEST_INTERVAL_S, timeS - this.#last.timeS);
    const timing = { intervalS, usualIntervalS: this.#usualIntervalS };
    const shape = this.#morphology.judge(timeS, weights, timing, mayLearn);
    if (!shape) {
      this.#aberrancy.judge(beat, shape, 'Q', timing, hasSinus);
      this.#last = { ...this.#last, timeS, intervalS };
      return { timeS, class: 'Q', ventricularity: 0, shape };
    }
    const odds = this.#classify([...shapeFeatures(shape), ...this.#contextFeatures(beat, intervalS)], timeS);
    const origin = ORIGINS[odds.indexOf(Math.max(...odds))];
    const isPremature = origin === 'N' && this.#isPremature(timeS, intervalS);
    const isAberrant = this.#aberrancy.judge(beat, shape, isPremature ? 'S' : origin, timing, hasSinus);
    this.#run = isPremature ? (this.#run ?? { fromS: timeS, usualIntervalS: this.#usualIntervalS }) : undefined;
    if (shape.isFamiliar && mayLearn && intervalS > 0) this.#learnInterval(intervalS);
    this.#last = { timeS, intervalS, likeness: shape.qrs.likeness, isFamiliar: shape.isFamiliar };
    const ventricularity = odds[ORIGINS.indexOf('V')];
    return { timeS, class: isPremature || isAberrant ? 'S' : origin, ventricularity, isAberrant, shape };
  }

  /** It must come suddenly, or go on with a run that did. A sinus rhythm speeds up by degrees. */
  #isPremature(timeS: number, intervalS: number): boolean {
    const [last, run] = [this.#last, this.#run];
    if (run)
      return (
        timeS - run.fromS < SUSTAINED_S &&
        Math.log(run.usualIntervalS / intervalS) > PREMATURE.least &&
        intervalS < last.intervalS * Math.exp(PREMATURE.least)
      );
    const least = Math.max(PREMATURE.least, PREMATURE.irregularities * this.#irregularity);
    return Math.log(Math.min(this.#usualIntervalS, last.intervalS) / intervalS) > least;
  }

  #contextFeatures({ untilNextS, peak }: DetectedBeat, intervalS: number): number[] {
    const usualS = this.#usualIntervalS;
    return [
      logRatio(intervalS, ORDINARY_INTERVAL_S),
      logRatio(intervalS, this.#last.intervalS),
      logRatio(untilNextS, intervalS),
      // An artefact splits an interval, and a ventricular beat takes the place of one.
      logRatio(intervalS + untilNextS, usualS),
      Math.log(0.02 + this.#irregularity),
      unlikeness(this.#last.likeness),
      Math.log(0.05 + Math.min(1, peak.background / peak.size)),
    ];
  }

  #learnInterval(intervalS: number): void {
    // The pause after an ectopic beat makes up for its coming early.
    const cycleS = this.#last.isFamiliar ? intervalS : (intervalS + this.#last.intervalS) / 2 || intervalS;
    const usualS = this.#usualIntervalS || cycleS;
    this.#irregularity = between(this.#irregularity, Math.min(0.3, Math.abs(Math.log(cycleS / usualS))), NEWEST);
    this.#usualIntervalS = between(usualS, cycleS, NEWEST);
  }
}

function shapeFeatures(shape: Shape): number[] {
  const { qrs, wave, p, own, family, dominant } = shape;
  return [
    unlikeness(qrs.likeness),
    unlikeness(qrs.correlation),
    unlikeness(wave.correlation),
    // An artefact often spares one channel.
    unlikeness(Math.max(...shape.channelLikenesses)),
    unlikeness(shape.recurrence),
    unlikeness(dominant.likeness),
    clamp(qrs.logSize, -1.5, 1.5),
    clamp(wave.logSize, -1.5, 1.5),
    clamp(p.logSize, -1.5, 2.5),
    logRatio(own.widthS, 0.07),
    logRatio(own.widthS, dominant.widthS),
    logRatio(family.widthS, dominant.widthS),
    own.bluntness,
    own.bluntness - dominant.bluntness,
    own.roughness,
    own.roughness - dominant.roughness,
    own.step,
    own.pCorrelation,
    family.pCorrelation,
    dominant.pCorrelation,
    own.lateness,
    family.lateness,
    Math.log(shape.familyShare),
  ];
}
