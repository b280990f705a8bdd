import { between, clamp, leastBy } from '../signal/vectors.js';
import type { History } from './history.js';
import { type Comparison, compare, follow, type Outline, OutlineReader, powerOf } from './outline.js';

/** What is measured of each beat, and averaged for each family. */
interface Traits {
  widthS: number;
  /** The logarithm of its levels' RMS over its slopes', which is high for a blunt beat. */
  bluntness: number;
  /** Likewise, of its surroundings' sharp bends, and of the step in its baseline. */
  roughness: number;
  step: number;
  /** The logarithm of its interval over the usual one. */
  lateness: number;
  /** These two are against the dominant beat. */
  likeness: number;
  pCorrelation: number;
}

/** Beats of one shape. */
interface Family {
  readonly outline: Outline;
  readonly traits: Traits;
  members: number;
  /** Its share of the recent beats. */
  share: number;
  /** Its claim to be the wearer's own beat. */
  votes: number;
}

/** How a beat compares with the wearer's dominant one, and with the others of its shape. */
export interface Shape extends Readonly<Record<keyof Outline, Comparison>> {
  readonly isFamiliar: boolean;
  readonly channelLikenesses: readonly number[];
  /** Its likeness to the closest family. A beat from a ventricular focus has one, and an artefact has none. */
  readonly recurrence: number;
  readonly familyShare: number;
  /** The logarithm of the size of the dominant beat's P wave over that of its QRS complex. */
  readonly pSize: number;
  /** The weighted mean square of that P wave's slopes. */
  readonly pPower: number;
  readonly own: Readonly<Traits>;
  readonly family: Readonly<Traits>;
  readonly dominant: Readonly<Traits>;
}

/** When a beat came. */
export interface Timing {
  readonly intervalS: number;
  readonly usualIntervalS: number;
}

/** The likeness from which a beat is familiar, from which it joins a family, and from which no other is tried. */
const LIKENESS = { familiar: 0.75, family: 0.85, certain: 0.93 };
const MOST_FAMILIES = 8;
/** The share of each beat that goes into its family, so that this follows a slow change. */
const FOLLOWING = 0.1;
/** The weight of the newest beat in shares and votes. A new shape outvotes one as wide within 30 beats. */
const NEWEST = 1 / 40;
/** As `widthS` measures them, those of QRS complexes of about 80 and 120 ms. */
const WIDTH_S = { narrow: 0.055, wide: 0.088 };
const WIDENED_S = 0.015;
/** The intervals at 100 and 140 a minute. */
const INTERVAL_S = { fast: 0.6, faster: 0.43 };
/** A tachycardia came suddenly if its interval is below this share of the usual one. */
const SUDDEN = 0.85;
const TRAITS = ['widthS', 'bluntness', 'roughness', 'step', 'lateness', 'likeness', 'pCorrelation'] as const;
const UNLIKE: Comparison = { correlation: 0, likeness: 0, logSize: 0 };
/** What a tachycardia that was there from the start is held against. */
const ORDINARY: Traits = {
  widthS: WIDTH_S.narrow,
  bluntness: -0.5,
  roughness: -1.5,
  step: -1,
  lateness: 0,
  likeness: 0.95,
  pCorrelation: 0.8,
};

/** Sorts beats into families by their shape, and elects the wearer's own among them. */
export class Morphology {
  readonly #reader: OutlineReader;
  readonly #families: Family[] = [];
  #dominant: Family | undefined;

  constructor(history: History) {
    this.#reader = new OutlineReader(history);
  }

  /** Undefined where too much of the beat is missing. Without `mayVote` it cannot become the dominant one. */
  judge(timeS: number, weights: readonly number[], timing: Timing, mayVote: boolean): Shape | undefined {
    const reader = this.#reader;
    if (!reader.load(timeS)) return undefined;
    const widthS = reader.widthS(weights);
    const match = this.#dominant && reader.align(this.#dominant.outline, weights);
    const outline = reader.outline(match?.shift ?? reader.unshifted);
    const mayBeOwn = !this.#isTachycardia(widthS, timing, match?.likeness ?? 0);
    // The very first has nothing to differ from.
    const usual = this.#dominant?.outline ?? (mayBeOwn ? outline : undefined);
    const against = (part: keyof Outline, counted = weights): Comparison =>
      usual ? compare(outline[part], usual[part], counted) : UNLIKE;
    const [qrs, wave, p] = [against('qrs'), against('wave'), against('p')];
    const { roughness, step } = reader.blemishes(weights);
    const qrsPower = powerOf(outline.qrs, weights);
    const logSize = (power: number): number => clamp(Math.log(power / qrsPower) / 2, -3.5, 1.5);
    const own: Traits = {
      widthS,
      bluntness: logSize(powerOf(outline.wave, weights)),
      roughness: logSize(roughness),
      step: logSize(step + qrsPower / 10),
      lateness: clamp(Math.log(timing.intervalS / timing.usualIntervalS), -1, 0.7) || 0,
      likeness: qrs.likeness,
      pCorrelation: p.correlation,
    };
    const dominant = { ...(this.#dominant?.traits ?? (mayBeOwn ? own : ORDINARY)) };
    const channelLikenesses = weights.map((_, channel) => against('qrs', alone(weights, channel)).likeness);
    const { family, recurrence } = this.#sort(outline, own, weights);
    if (mayVote && mayBeOwn && timing.intervalS > 0) this.#vote(family, own);
    const isFamiliar = qrs.likeness > (widthS > dominant.widthS + WIDENED_S ? LIKENESS.certain : LIKENESS.familiar);
    const familyShare = family.share;
    const { p: usualP, qrs: usualQrs } = usual ?? outline;
    const pPower = powerOf(usualP, weights);
    const pSize = Math.log(pPower / powerOf(usualQrs, weights)) / 2;
    return {
      qrs,
      wave,
      p,
      isFamiliar,
      channelLikenesses,
      recurrence,
      familyShare,
      pSize,
      pPower,
      own,
      family: family.traits,
      dominant,
    };
  }

  /** Whether a beat may belong to a ventricular tachycardia, which must never become the usual beat. */
  #isTachycardia(widthS: number, { intervalS, usualIntervalS }: Timing, likeness: number): boolean {
    if (!(intervalS < INTERVAL_S.fast) || likeness > LIKENESS.certain) return false;
    if (widthS >= WIDTH_S.wide && intervalS < INTERVAL_S.faster) return true;
    const usualWidthS = this.#dominant?.traits.widthS ?? widthS;
    // Narrow beats that overtake a paced or blocked rhythm are the heart's own.
    if (widthS < Math.min(WIDTH_S.wide, usualWidthS - WIDENED_S)) return false;
    return intervalS < SUDDEN * usualIntervalS || widthS > usualWidthS + WIDENED_S;
  }

  /** Adds the beat to the family that it is most like, or founds one. `outline` is aligned with the dominant beat. */
  #sort(outline: Outline, own: Traits, weights: readonly number[]): { family: Family; recurrence: number } {
    const reader = this.#reader;
    let closest = { family: this.#dominant, likeness: this.#dominant ? own.likeness : 0, shift: 0 };
    for (const family of this.#families) {
      family.share *= 1 - NEWEST;
      if (family === this.#dominant || closest.likeness > LIKENESS.certain) continue;
      const match = reader.align(family.outline, weights);
      if (match.likeness > closest.likeness) closest = { family, ...match };
    }
    const kin = closest.likeness > LIKENESS.family ? closest.family : undefined;
    const family = kin ?? this.#found(own);
    const share = Math.max(FOLLOWING, 1 / ++family.members);
    if (kin) follow(kin.outline, kin === this.#dominant ? outline : reader.outline(closest.shift), share);
    for (const trait of TRAITS) family.traits[trait] = between(family.traits[trait], own[trait], share);
    family.share += NEWEST;
    return { family, recurrence: closest.likeness };
  }

  #found(traits: Traits): Family {
    const families = this.#families;
    if (families.length === MOST_FAMILIES) {
      const rarest = leastBy(families, (each) => (each === this.#dominant ? Number.POSITIVE_INFINITY : each.share));
      families.splice(families.indexOf(rarest), 1);
    }
    const outline = this.#reader.outline(this.#reader.unshifted);
    const family = { outline, traits: { ...traits }, members: 0, share: 0, votes: 0 };
    families.push(family);
    return family;
  }

  /** A narrow beat that comes on time counts most, so that the ventricular beats of a bigeminy lose. */
  #vote(family: Family, { widthS, lateness }: Traits): void {
    for (const each of this.#families) each.votes *= 1 - NEWEST;
    family.votes += Math.exp(3 * Math.min(0, lateness)) * Math.min(1, WIDTH_S.narrow / widthS) ** 2;
    if (family.votes > (this.#dominant?.votes ?? 0)) this.#dominant = family;
  }
}

const alone = (weights: readonly number[], channel: number): number[] =>
  weights.map((_, each) => Number(each === channel));
