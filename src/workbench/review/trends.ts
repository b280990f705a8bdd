import { TWELVE_LEADS } from '../../../calibration/leads.js';
import type { Source } from '../../messages/frames.js';
import {
  type Bin,
  type IntervalKey,
  type Range,
  REVIEW_LIMITS,
  type Span,
  type Summary,
  TREND_INTERVALS,
} from '../../messages/review.js';
import type { TrendRow } from '../../store/journal/format.js';
import { isInDoubt } from './doubts.js';

/** A rate, a level or an interval that is shown may rest on beats of this long ago. */
const MEMORY_MS = 25_000;

interface Sums {
  wornMs: number;
  leadsMs: number;
  trustedMs: number;
  poorContactMs: number;
  lowBpm: number;
  highBpm: number;
  /** The mean rate, weighted by time. */
  bpmMs: number;
  ratedMs: number;
  stUv?: (number | null)[];
  isStReliable: boolean;
  intervals?: { [Key in IntervalKey]?: [number, number, number] };
}

const emptySums = (): Sums => ({
  ...{ wornMs: 0, leadsMs: 0, trustedMs: 0, poorContactMs: 0, bpmMs: 0, ratedMs: 0 },
  ...{ lowBpm: Infinity, highBpm: 0, isStReliable: false },
});

export function widen(range: Range | undefined, low: number, high: number, t: number): Range {
  if (range && low >= range.low.value && high <= range.high.value) return range;
  return {
    low: range && range.low.value <= low ? range.low : { value: low, t },
    high: range && range.high.value >= high ? range.high : { value: high, t },
  };
}

function addIntervals(sums: Sums, values: readonly (number | null)[]): void {
  sums.intervals ??= {};
  for (let i = 0; i < TREND_INTERVALS.length; i++) {
    const value = values[i] ?? null;
    if (value === null) continue;
    const known = sums.intervals[TREND_INTERVALS[i]] ?? [value, value, value];
    sums.intervals[TREND_INTERVALS[i]] = [Math.min(known[0], value), value, Math.max(known[2], value)];
  }
}

function withoutHeart([t, lengthMs, wornMs, leadsMs, trustedMs, source, , , , , , contacts]: TrendRow): TrendRow {
  return [t, lengthMs, wornMs, leadsMs, trustedMs, source, null, null, null, null, 0, contacts];
}

/** Adds a share of a row. Extremes count in full, so that no zoom hides one. */
function addTo(sums: Sums, row: TrendRow, share: number): void {
  const [, lengthMs, wornMs, leadsMs, trustedMs, , lowBpm, meanBpm, highBpm, stUv, isStReliable, contacts] = row;
  sums.wornMs += share * wornMs;
  sums.leadsMs += share * leadsMs;
  sums.trustedMs += share * trustedMs;
  if (contacts) sums.poorContactMs += share * lengthMs;
  if (lowBpm !== null && meanBpm !== null && highBpm !== null) {
    sums.lowBpm = Math.min(sums.lowBpm, lowBpm);
    sums.highBpm = Math.max(sums.highBpm, highBpm);
    sums.bpmMs += share * lengthMs * meanBpm;
    sums.ratedMs += share * lengthMs;
  }
  if (row[12]) addIntervals(sums, row[12]);
  if (!stUv || (sums.isStReliable && !isStReliable)) return;
  if (!sums.stUv || (isStReliable && !sums.isStReliable)) sums.stUv = [...stUv];
  sums.isStReliable = isStReliable === 1;
  for (let lead = 0; lead < stUv.length; lead++) {
    if (Math.abs(stUv[lead] ?? 0) >= Math.abs(sums.stUv[lead] ?? 0)) sums.stUv[lead] = stUv[lead] ?? sums.stUv[lead];
  }
}

/** Sums a span's trend rows into the timeline's bins and into its summary. */
export class Trends {
  readonly binMs: number;
  /** The names of the rows' contacts. */
  channels: readonly string[] = [];
  readonly #bins: (Sums | undefined)[];
  readonly #stUv: Record<string, Range> = {};
  readonly #poorContactMs = new Map<string, number>();
  readonly #sources = new Set<Source>();
  #bpm: Range | undefined;

  constructor(
    private readonly span: Span,
    /** Where the heart may have been somebody else's. */
    private readonly doubts: readonly Span[],
    binMs?: number,
  ) {
    const lengthMs = span.toMs - span.fromMs;
    this.binMs = binMs ?? Math.max(1000, Math.ceil(lengthMs / REVIEW_LIMITS.bins));
    this.#bins = Array.from({ length: Math.ceil(lengthMs / this.binMs) });
  }

  add(stored: TrendRow): void {
    const [t, lengthMs] = stored;
    const row = isInDoubt(this.doubts, t - MEMORY_MS, t + lengthMs) ? withoutHeart(stored) : stored;
    const [fromMs, toMs] = [Math.max(t, this.span.fromMs), Math.min(t + lengthMs, this.span.toMs)];
    if (!(fromMs < toMs)) return;
    for (let at = fromMs; at < toMs; ) {
      const bin = Math.floor((at - this.span.fromMs) / this.binMs);
      const end = Math.min(toMs, this.span.fromMs + (bin + 1) * this.binMs);
      this.#bins[bin] ??= emptySums();
      addTo(this.#bins[bin], row, (end - at) / lengthMs);
      at = end;
    }
    this.#summarize(row, (toMs - fromMs) / lengthMs, Math.round((fromMs + toMs) / 2));
  }

  bins(): (Bin | null)[] {
    const { fromMs, toMs } = this.span;
    return this.#bins.map((sums, bin) => {
      if (!sums) return null;
      const lengthMs = Math.min(this.binMs, toMs - fromMs - bin * this.binMs);
      const share = (ms: number): number => Math.min(1, Math.round((1000 * ms) / lengthMs) / 1000);
      return {
        worn: share(sums.wornMs),
        untrusted: share(sums.leadsMs - sums.trustedMs),
        poorContact: share(sums.poorContactMs),
        bpm: sums.ratedMs > 0 ? [sums.lowBpm, Math.round(sums.bpmMs / sums.ratedMs), sums.highBpm] : undefined,
        stUv: sums.stUv,
        isStReliable: sums.stUv && sums.isStReliable,
        intervals: sums.intervals,
      };
    });
  }

  summary(): Omit<Summary, 'recordedMs' | 'standbyMs' | 'alerts'> {
    const sum = (key: keyof Sums & `${string}Ms`): number =>
      this.#bins.reduce((all, sums) => all + (sums?.[key] ?? 0), 0);
    return {
      wornMs: Math.round(sum('wornMs')),
      leadsMs: Math.round(sum('leadsMs')),
      trustedMs: Math.round(sum('trustedMs')),
      bpm: this.#bpm && { ...this.#bpm, mean: Math.round(sum('bpmMs') / sum('ratedMs')) },
      stUv: this.#stUv,
      poorContactMs: Object.fromEntries([...this.#poorContactMs].map(([name, ms]) => [name, Math.round(ms)])),
      sources: [...this.#sources],
    };
  }

  #summarize(row: TrendRow, share: number, t: number): void {
    const [, lengthMs, , , , source, lowBpm, , highBpm, stUv, isStReliable, contacts] = row;
    if (source) this.#sources.add(source);
    if (lowBpm !== null && highBpm !== null) this.#bpm = widen(this.#bpm, lowBpm, highBpm, t);
    for (let lead = 0; isStReliable && stUv && lead < TWELVE_LEADS.length; lead++) {
      const [name, level] = [TWELVE_LEADS[lead], stUv[lead]];
      if (level !== null) this.#stUv[name] = widen(this.#stUv[name], level, level, t);
    }
    contacts?.forEach((contact, i) => {
      const name = this.channels[i];
      if (contact !== 'good') this.#poorContactMs.set(name, (this.#poorContactMs.get(name) ?? 0) + share * lengthMs);
    });
  }
}
