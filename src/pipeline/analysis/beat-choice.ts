import { P } from './tune.js';

/** A peak of the channels' joint envelope. Sizes are in units of the usual beat. */
export interface Peak {
  readonly timeS: number;
  readonly size: number;
  readonly background: number;
  readonly frequencyHz: number;
}

/** What the recent beats were like. */
export interface Habit {
  readonly intervalS: number;
  readonly frequencyHz: number;
  readonly irregularity: number;
}

const clamp = (value: number): number => Math.max(0, Math.min(1, value));

/** Above zero where the peak alone would pass for a beat. */
export function merit({ size, background, frequencyHz }: Peak, habit: Habit): number {
  const bluntness = clamp((1 - frequencyHz / habit.frequencyHz) / (1 - P.blunt));
  const floor = P.t0 + (P.bt - P.t0) * bluntness;
  const threshold = Math.min(P.tmax, Math.max(floor, P.tn * background + P.over));
  return Math.min(P.gmax, Math.log(size / threshold));
}

function overdueCost(intervalS: number, habit: Habit): number {
  return P.long * clamp((intervalS / habit.intervalS - P.longAt + 0.2) / 0.4);
}

/** How unlikely it is that two peaks are successive beats. */
function intervalCost(before: Peak | undefined, peak: Peak, habit: Habit): number {
  if (!before) return 0;
  const intervalS = peak.timeS - before.timeS;
  if (intervalS < P.refr) return Number.POSITIVE_INFINITY;
  const early = Math.max(0, Math.log((P.shortAt * Math.min(habit.intervalS, 1)) / intervalS));
  const inRecovery = clamp((P.twS * Math.sqrt(Math.min(habit.intervalS, 1.5)) + 0.1 - intervalS) / 0.1);
  const weaker = clamp((0.9 - (peak.size * peak.frequencyHz) / (before.size * before.frequencyHz)) / 0.5);
  const offBeat =
    P.reg *
    clamp(1 - habit.irregularity / 0.15) *
    clamp(Math.min(peak.background, before.background) / 0.3 - 0.5) *
    clamp(Math.abs(Math.log(intervalS / habit.intervalS)) / 0.3);
  return P.short * early + P.tw * inRecovery * weaker + overdueCost(intervalS, habit) + offBeat;
}

/**
 * Whether the first of some peaks is a beat: true if it belongs to the series of beats, from `last` until `nowS`,
 * with the most merit for the least cost. So a weak peak passes where a beat is due, and a strong one fails
 * where it crowds better ones.
 */
export function startsBestSeries(last: Peak | undefined, peaks: readonly Peak[], nowS: number, habit: Habit): boolean {
  const worth: number[] = new Array(peaks.length);
  const bestAfter = (before: Peak | undefined, from: number): number => {
    let best = before ? -overdueCost(nowS - before.timeS, habit) : 0;
    for (let i = from; i < peaks.length; i++) best = Math.max(best, worth[i] - intervalCost(before, peaks[i], habit));
    return best;
  };
  for (let i = peaks.length - 1; i >= 0; i--) worth[i] = merit(peaks[i], habit) + bestAfter(peaks[i], i + 1);
  return worth[0] - intervalCost(last, peaks[0], habit) > bestAfter(last, 1);
}
