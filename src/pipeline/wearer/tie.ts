import { LEAST_BEATS } from '../../../calibration/beats/average.js';
import { rowsOf } from '../../../calibration/block.js';
import { Explainer } from '../../../calibration/signal/explained.js';
import { rowsFrom } from '../../../calibration/signal/resample.js';
import { quantile } from '../../../calibration/signal/statistics.js';
import { clamp, correlation } from '../../../calibration/signal/vectors.js';
import { intervalDifferencesMs, SHARED_VARIATION, sharedVariation } from '../cart/same-beats.js';
import { MOST_LAG_MS } from '../clock/alignment.js';
import { ENVELOPE, type View } from './view.js';
import { WINDOW_S, type Witness } from './witness.js';

/** The time between two comparisons of a pair of devices. Each comparison is called a look. */
export const ROUND_S = 2;
/** The least signal to judge by. */
export const LEAST_S = 4;

/** What a look adds to the evidence, which gives a verdict when it reaches either bound. */
const EVIDENCE = { bound: 3, sameBeats: 3, inStep: 1, unrefuted: 0.5, apart: -2 };
/**
 * The least correlation of two envelopes, at their known lag, that means one heart: over a whole window, or over one
 * round.
 */
const HELD = { look: 0.25, glance: 0.6 };
/** Two hearts rarely explain this share of each other's envelope, even at the best lag. */
const LIKELY_SHARE = 0.45;
/**
 * On one heart, this share of the intervals between beats agrees within `ms`. Two hearts do not keep that up, at any
 * rates.
 */
const IN_STEP = { ms: 2.5, share: 0.75 };
/** On one heart, the eight leads explain at least this share of any other lead's slope, unless that lead is noisy. */
const EXPLAINED = 0.9;
/** This penalty keeps large weights from imitating a shift in time. */
const RIDGE = 1e-3;
/** The envelopes give the lag within this. */
const FINE_LAG_S = 0.05;

export type Verdict = 'unknown' | 'same' | 'different';

/** The lag in rows at which the slopes of `leads` explain most of those of `input`, near a given one, and that share. */
export function explainedNear(leads: View, input: View, lagRows: number): { lag: number; share: number } {
  const [centre, reach] = [Math.round(lagRows), Math.round(FINE_LAG_S * leads.rateHz)];
  return new Explainer(leads.slopes, RIDGE).best(input.slopes, { from: centre - reach, to: centre + reach });
}

/** Whether two devices are on one heart. The evidence adds up, so that no single window decides against many. */
export class Tie {
  verdict: Verdict = 'unknown';
  evidence = 0;
  /** How many rows `other` is late by, and whether their signals have shown that since the links last changed. */
  lagRows = 0;
  isLagSeen = false;
  /** Whether the last look showed one heart, and for how long at most they may have been on two. */
  isAgreed = false;
  doubtS = 0;
  #isResting = false;

  /** With `isReference`, `one` has the eight leads. It must prove itself, while inputs begin as one wearer's. */
  constructor(
    readonly one: Witness,
    readonly other: Witness,
    private readonly isReference: boolean,
  ) {
    if (!isReference) this.#add(EVIDENCE.bound);
  }

  /** For how long both devices have been on a body, up to one window. */
  get commonS(): number {
    return Math.min(this.one.onS, this.other.onS, WINDOW_S);
  }

  /** Whether nothing speaks against their being on one heart. */
  get isFirm(): boolean {
    return this.evidence === EVIDENCE.bound;
  }

  /** The weight that this tie gives both devices in a vote. It is lower if the last look did not show one heart. */
  get support(): number {
    return this.evidence - (this.isAgreed ? 0 : EVIDENCE.inStep);
  }

  joins(witness: Witness): boolean {
    return this.one === witness || this.other === witness;
  }

  forget(): void {
    this.verdict = 'unknown';
    this.evidence = 0;
    this.isAgreed = false;
    this.isLagSeen = false;
  }

  /** A calibration has taken the link delays off. */
  realigned(): void {
    this.lagRows = 0;
    this.isLagSeen = false;
  }

  /** Call it once a round. */
  look(): void {
    const seconds = this.commonS;
    // A link that has been down may come back with another delay.
    if (seconds < LEAST_S) this.isLagSeen = false;
    else if (this.isFirm && this.#holds(ROUND_S, HELD.glance)) this.#agreed(0);
    else if (this.#isResting) this.#isResting = false;
    else {
      this.isAgreed = false;
      this.#add(this.#weigh(seconds));
    }
    this.doubtS += ROUND_S;
  }

  /** Notes that both devices were on one heart `agoS` seconds ago, or later. */
  #agreed(agoS: number): void {
    this.isAgreed = true;
    this.isLagSeen = true;
    this.doubtS = Math.min(this.doubtS, agoS);
  }

  #add(evidence: number): void {
    this.evidence = clamp(this.evidence + evidence, -EVIDENCE.bound, EVIDENCE.bound);
    if (Math.abs(this.evidence) === EVIDENCE.bound) this.verdict = this.evidence > 0 ? 'same' : 'different';
  }

  /** Whether the envelopes agree at the lag that they had. */
  #holds(seconds: number, least: number): boolean {
    const lag = Math.round(this.lagRows / ENVELOPE.rows);
    return correlation(this.one.view(seconds).envelope, this.other.view(seconds).envelope, lag) >= least;
  }

  #weigh(seconds: number): number {
    if (this.verdict === 'same' && this.#holds(seconds, HELD.look)) {
      this.#agreed(seconds);
      return EVIDENCE.unrefuted;
    }
    const [one, other] = [this.one.view(seconds), this.other.view(seconds)];
    const reach = Math.round((MOST_LAG_MS * one.rateHz) / 1000 / ENVELOPE.rows);
    const best = new Explainer([one.envelope]).best([other.envelope], { from: -reach, to: reach });
    const lagRows = best.lag * ENVELOPE.rows;
    const inFavour = best.share >= HELD.look ? this.#inFavour(one, other, lagRows) : 0;
    if (inFavour > 0) {
      this.lagRows = lagRows;
      this.#agreed(seconds);
      return inFavour;
    }
    // In some leads the middle of a paced or notched complex cannot be told, so its intervals never seem in step.
    if (!this.isReference && this.#holds(seconds, HELD.glance)) return EVIDENCE.unrefuted;
    if (this.evidence === -EVIDENCE.bound) return 0;
    if (!one.isClear || !other.isClear) {
      // Noise proves nothing, may last all day and is costly to examine, so skip the next look. Earlier doubt fades
      // meanwhile.
      this.#isResting = this.verdict !== 'unknown';
      return this.verdict === 'same' ? EVIDENCE.unrefuted : 0;
    }
    const mayHaveMoved = !this.isLagSeen && this.verdict !== 'different';
    return mayHaveMoved && best.share >= LIKELY_SHARE ? 0 : EVIDENCE.apart;
  }

  #inFavour(one: View, other: View, lagRows: number): number {
    const { rateHz } = one;
    const moved = other.beats.map(({ row }) => ({ row: row - lagRows }));
    const differencesMs = intervalDifferencesMs(moved, one.beats, rateHz);
    const isInStep = differencesMs.length >= LEAST_BEATS && quantile(differencesMs, IN_STEP.share) <= IN_STEP.ms;
    if (!this.isReference) return isInStep ? EVIDENCE.inStep : 0;
    const { lag, share } = explainedNear(one, other, lagRows);
    // Fibrillation, or beats of many shapes, have no intervals to compare.
    if (!isInStep) return share >= EXPLAINED && !(one.isClear && other.isClear) ? EVIDENCE.inStep : 0;
    if (share < EXPLAINED) return EVIDENCE.inStep;
    const variation = sharedVariation(rowsFrom(other.rows, lag, rowsOf(other.rows)), one.rows, one.beats, rateHz);
    return variation >= SHARED_VARIATION ? EVIDENCE.sameBeats : EVIDENCE.inStep;
  }
}
