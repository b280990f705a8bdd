import { EPISODE_KINDS } from '../../../calibration/beats/findings.js';
import { sum } from '../../../calibration/signal/statistics.js';
import type { EpisodeFigures, HolterFigures, HolterReport, Span, Stretch } from '../../messages/review.js';
import type { Minute, Verdict } from '../../store/journal/format.js';
import { isInDoubt } from './doubts.js';
import { widen } from './trends.js';

const HOUR_MS = 3_600_000;
/** Variability is not given of less than about a minute of normal beats. */
const LEAST_NN_STEPS = 50;
/** A beat is counted in the minute in which it was recognised, which is up to this much later. */
const COUNTED_WITHIN_MS = 3000;
const SAME_INTERVAL_MS = 100;

export const middleOf = ({ t, lengthMs }: Minute): number => Math.round(t + lengthMs / 2);
const touches = ({ from, to }: Pick<Stretch, 'from' | 'to'>, { fromMs, toMs }: Span): boolean =>
  from < toMs && to > fromMs;
const spanOf = ({ t, lengthMs }: Minute | Verdict): Span => ({ fromMs: t, toMs: t + lengthMs });
const most = (all: readonly Stretch[], size: (each: Stretch) => number): Stretch =>
  all.reduce((best, each) => (size(each) > size(best) ? each : best));

/** As `Map.groupBy`, which Node 20 lacks. */
export function groupBy<Item>(items: readonly Item[], keyOf: (item: Item) => number): Map<number, Item[]> {
  const groups = new Map<number, Item[]>();
  for (const item of items) {
    const group = groups.get(keyOf(item)) ?? [];
    group.push(item);
    groups.set(keyOf(item), group);
  }
  return groups;
}

/** `valuesOf` gives a minute's lowest, mean and highest. Each minute weighs as much as was analysed of it. */
function rangeOf(
  minutes: readonly Minute[],
  valuesOf: (minute: Minute) => readonly number[] | undefined,
): HolterFigures['bpm'] {
  let [range, weighted, weights] = [undefined as ReturnType<typeof widen> | undefined, 0, 0];
  for (const minute of minutes) {
    const values = valuesOf(minute);
    if (!values || minute.analysedMs <= 0) continue;
    range = widen(range, values[0], values[2], middleOf(minute));
    weighted += minute.analysedMs * values[1];
    weights += minute.analysedMs;
  }
  return range && { ...range, mean: Math.round(weighted / weights) };
}

/** The time-domain measures of the ESC and NASPE Task Force, 1996. */
function hrvOf(minutes: readonly Minute[]): HolterFigures['hrv'] {
  const [intervals, sumMs, squares] = [0, 1, 2].map((i) => sum(minutes.map(({ nn }) => nn[i])));
  const [steps, stepSquares, over50] = [0, 1, 2].map((i) => sum(minutes.map(({ nnSteps }) => nnSteps[i])));
  if (steps < LEAST_NN_STEPS) return undefined;
  return {
    intervals,
    sdnnMs: Math.sqrt(Math.max(0, squares - sumMs ** 2 / intervals) / (intervals - 1)),
    rmssdMs: Math.sqrt(stepSquares / steps),
    pnn50Percent: (100 * over50) / steps,
  };
}

function episodeFigures(episodes: readonly Stretch[], { fromMs, toMs }: Span): EpisodeFigures {
  return {
    count: episodes.length,
    ms: sum(episodes.map(({ from, to }) => Math.min(to, toMs) - Math.max(from, fromMs))),
    longest: most(episodes, ({ beats, from, to }) => beats ?? to - from),
    fastest: episodes[0].bpm === undefined ? undefined : most(episodes, ({ bpm = 0 }) => bpm),
  };
}

function figuresOf(span: Span, minutes: readonly Minute[], all: readonly Stretch[]): HolterFigures {
  const total = (of: (minute: Minute) => number): number => sum(minutes.map(of));
  const inSpan = all.filter((episode) => touches(episode, span));
  const episodes: HolterFigures['episodes'] = Object.fromEntries(
    EPISODE_KINDS.flatMap((kind) => {
      const ofKind = inSpan.filter((episode) => episode.kind === kind);
      return ofKind.length > 0 ? [[kind, episodeFigures(ofKind, span)]] : [];
    }),
  );
  const fibrillations = inSpan.filter(({ kind }) => kind.endsWith('fibrillation'));
  const analysedMs = total((minute) => minute.analysedMs);
  return {
    ...span,
    analysedMs,
    bpm: rangeOf(minutes, ({ bpm }) => bpm),
    beats: {
      N: total(({ beats }) => beats.N),
      S: total(({ beats }) => beats.S),
      V: total(({ beats }) => beats.V),
      Q: total(({ beats }) => beats.Q),
    },
    couplets: total(({ couplets }) => couplets),
    longestRrMs: minutes.reduce((longest, { longestRrMs = 0 }) => Math.max(longest, longestRrMs), 0) || undefined,
    episodes,
    afBurden: analysedMs > 0 ? Math.min(1, (episodes['atrial-fibrillation']?.ms ?? 0) / analysedMs) : undefined,
    qtcMs: rangeOf(minutes, ({ qtcMs }) => (qtcMs ? [qtcMs, qtcMs, qtcMs] : undefined)),
    // Beats in fibrillation are classed as normal, but it is not the sinus node that times them.
    hrv: hrvOf(minutes.filter((minute) => !fibrillations.some((episode) => touches(episode, spanOf(minute))))),
  };
}

/** Takes what a rejected episode added out of some minutes: a run's beats become unclassed, and a pause is no interval. */
function strike(minutes: Minute[], { kind, from, to, beats: runBeats = 0 }: Stretch): void {
  let left = runBeats;
  for (const [i, minute] of minutes.entries()) {
    if (!touches({ from, to: to + COUNTED_WITHIN_MS }, spanOf(minute))) continue;
    const { beats, longestRrMs = 0 } = minute;
    const struck = Math.min(left, beats.V);
    const isPause = kind === 'pause' && Math.abs(longestRrMs - (to - from)) < SAME_INTERVAL_MS;
    left -= struck;
    minutes[i] = {
      ...minute,
      beats: { ...beats, V: beats.V - struck, Q: beats.Q + struck },
      longestRrMs: isPause ? undefined : minute.longestRrMs,
    };
  }
}

/** Gathers minutes, episodes and a reader's verdicts, in any order, for the summary and for `analyze`. */
export class Holter {
  readonly minutes: Minute[] = [];
  readonly episodes: Stretch[] = [];
  readonly verdicts: Verdict[] = [];

  /** In `doubts` the signal may have been somebody else's. That time counts as not analysed. */
  constructor(private readonly doubts: readonly Span[] = []) {}

  /** Those that were surely the wearer's, without what a reader rejected. */
  get countedMinutes(): Minute[] {
    const minutes = this.minutes.filter(({ t, lengthMs }) => !isInDoubt(this.doubts, t, t + lengthMs));
    for (const episode of this.episodes) if (this.rejectionOf(episode)) strike(minutes, episode);
    return minutes;
  }

  /** A verdict goes by kind and time, so it also finds its episode when a recording is analysed anew. */
  rejectionOf(episode: Stretch): Verdict | undefined {
    const verdict = this.verdicts.findLast((each) => each.kind === episode.kind && touches(episode, spanOf(each)));
    return verdict?.rejected ? verdict : undefined;
  }

  /** Of the minutes that have their middle in the span. */
  report(span: Span): HolterReport {
    const minutes = this.countedMinutes.filter(
      (minute) => middleOf(minute) >= span.fromMs && middleOf(minute) <= span.toMs,
    );
    const isDoubted = (t: number): boolean => isInDoubt(this.doubts, t - 1, t + 1);
    const found = this.episodes.filter(
      (episode) => touches(episode, span) && ![episode.from, episode.to].every(isDoubted),
    );
    const episodes = found.filter((episode) => !this.rejectionOf(episode));
    const byHour = groupBy(minutes, (minute) => HOUR_MS * Math.floor(middleOf(minute) / HOUR_MS));
    const hours = [...byHour]
      .sort(([a], [b]) => a - b)
      .map(([hourMs, own]) => {
        const hour = { fromMs: Math.max(span.fromMs, hourMs), toMs: Math.min(span.toMs, hourMs + HOUR_MS) };
        return figuresOf(hour, own, episodes);
      });
    return { ...figuresOf(span, minutes, episodes), rejectedEpisodes: found.length - episodes.length, hours };
  }
}
