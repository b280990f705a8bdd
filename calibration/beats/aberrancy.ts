import { between } from '../signal/vectors.js';
import type { DetectedBeat } from './beat-detector.js';
import type { BeatClass } from './findings.js';
import { HiddenP } from './hidden-p.js';
import type { History } from './history.js';
import type { Shape, Timing } from './morphology.js';

/** The means over the wide beats of one family that followed a familiar beat. */
interface Evidence {
  beats: number;
  logHiddenP: number;
  /** The intervals before and after such a beat together, in usual ones. */
  cycles: number;
}

/** A hidden P wave is half as large again as the T wave's scatter, and a compensatory pause makes two whole cycles. */
const ATRIAL = { beats: 2, logHiddenP: Math.log(1.5), cycles: 1.8 };
const FOLLOWING = 0.1;
/** An interval of so many usual ones may hide a P wave that was blocked, so it does not show the usual T wave. */
const LATE = 1.2;
/** After more than this share of the usual interval the bundle branches have recovered, and a P wave is the sinus node's. */
const EARLY = 0.7;
/** A longer run of wide beats counts as ventricular, which is the safer error. */
const MOST_IN_A_ROW = 2;

/**
 * Tells an early atrial beat that finds a bundle branch still refractory from a ventricular one, which it looks like.
 * Its P wave deforms the T wave before it, and resets the sinus node, so that no compensatory pause follows. Ventricular
 * beats may show either sign, and one beat shows them poorly, so both must hold for the beats of its shape on average.
 */
export class Aberrancy {
  readonly #hiddenP: HiddenP;
  readonly #evidence = new WeakMap<Shape['family'], Evidence>();
  /** The last beat, if it is evidence once the pause after it is known. */
  #waiting: (Timing & { readonly family: Shape['family']; readonly logHiddenP: number }) | undefined;
  #lastFamiliarS = Number.NaN;
  #wideInARow = 0;

  constructor(history: History) {
    this.#hiddenP = new HiddenP(history);
  }

  /**
   * Takes every beat, as it would otherwise be classed, and says whether one that looks ventricular came from the atria.
   * Without `hasSinus` neither sign means anything, so what was learnt before holds.
   */
  judge(
    { timeS, weights }: DetectedBeat,
    shape: Shape | undefined,
    beatClass: BeatClass,
    timing: Timing,
    hasSinus: boolean,
  ): boolean {
    const beforeS = this.#lastFamiliarS;
    this.#weigh(timing.intervalS);
    this.#lastFamiliarS = hasSinus && shape?.isFamiliar ? timeS : Number.NaN;
    this.#wideInARow = beatClass === 'V' ? this.#wideInARow + 1 : 0;
    const isOnTime = beatClass === 'N' && timing.intervalS < LATE * timing.usualIntervalS;
    if (isOnTime && shape?.isFamiliar) this.#hiddenP.learn(beforeS, timeS, weights);
    if (beatClass !== 'V' || !shape) return false;
    const { family } = shape;
    const logHiddenP = this.#hiddenP.logSize(beforeS, timeS, weights, shape.pPower);
    if (Number.isFinite(logHiddenP + timing.usualIntervalS)) this.#waiting = { ...timing, family, logHiddenP };
    const evidence = this.#evidence.get(family);
    const mayBeAberrant = this.#wideInARow <= MOST_IN_A_ROW && family.lateness < Math.log(EARLY);
    return mayBeAberrant && evidence !== undefined && isAtrial(evidence);
  }

  #weigh(pauseS: number): void {
    if (!this.#waiting) return;
    const { family, logHiddenP, intervalS, usualIntervalS } = this.#waiting;
    const evidence = this.#evidence.get(family) ?? { beats: 0, logHiddenP: 0, cycles: 0 };
    const share = Math.max(FOLLOWING, 1 / ++evidence.beats);
    evidence.logHiddenP = between(evidence.logHiddenP, logHiddenP, share);
    evidence.cycles = between(evidence.cycles, (intervalS + pauseS) / usualIntervalS, share);
    this.#evidence.set(family, evidence);
    this.#waiting = undefined;
  }
}

const isAtrial = ({ beats, logHiddenP, cycles }: Evidence): boolean =>
  beats >= ATRIAL.beats && logHiddenP > ATRIAL.logHiddenP && cycles < ATRIAL.cycles;
