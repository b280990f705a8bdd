import { TWELVE_LEADS } from '../../calibration/leads.js';
import { quantile } from '../../calibration/signal/statistics.js';
import type { Bin, IntervalKey, Span } from '../../src/messages/review.js';
import { millivolts } from '../../src/messages/units.js';

// Every figure that is drawn as a trend or printed beside an ECG is defined here, for live and review alike.

export type Measures = Pick<Bin, 'bpm' | 'stUv' | 'isStReliable' | 'intervals'>;

/** A span in equal bins, each null where nothing is known. A stay's `Overview` is one. */
export interface Trend {
  readonly span: Span;
  readonly binMs: number;
  readonly bins: readonly (Measures | null)[];
}

export type Extent = readonly [low: number, high: number];

export interface Reading {
  readonly extent: Extent;
  /** Absent where no one value stands for the extent. */
  readonly value?: number;
  readonly isReliable: boolean;
}

export interface Figure {
  readonly name: string;
  read(bin: Measures): Reading | undefined;
  wording(value: number): string;
  /** The round scale that holds these values and the usual ones. */
  scaleFor(values: readonly number[]): Extent;
}

/** A whole number, of which a bin has the lowest, the middle and the highest. */
function whole(name: string, [usualLow, usualHigh]: Extent, of: (bin: Measures) => Measures['bpm']): Figure {
  return {
    name,
    read(bin) {
      const three = of(bin);
      return three && { extent: [three[0], three[2]], value: three[1], isReliable: true };
    },
    wording: (value) => value.toFixed(0),
    scaleFor: (values) => [
      20 * Math.floor(Math.min(usualLow, ...values) / 20),
      20 * Math.ceil(Math.max(usualHigh, ...values) / 20),
    ],
  };
}

export const RATE = whole('Heart rate', [40, 120], ({ bpm }) => bpm);

export const INTERVAL_NAMES: Readonly<Record<IntervalKey, string>> = {
  prMs: 'PR',
  qrsMs: 'QRS',
  qtMs: 'QT',
  qtcMs: 'QTc',
  qtcBazettMs: 'Bazett',
  axisDeg: 'Axis',
};

const interval = (key: IntervalKey, usual: Extent): Figure =>
  whole(INTERVAL_NAMES[key], usual, ({ intervals }) => intervals?.[key]);

export const QTC = interval('qtcMs', [380, 500]);
export const INTERVALS: readonly Figure[] = [interval('prMs', [120, 220]), interval('qrsMs', [60, 140]), QTC];

function intervalWords(figureOf: (key: IntervalKey) => number | undefined): string[] {
  if (!figureOf('qrsMs')) return [];
  const words = (key: IntervalKey): string => `${INTERVAL_NAMES[key]} ${figureOf(key) ?? '–'}`;
  const durations = `${words('prMs')}, ${words('qrsMs')}, ${words('qtMs')}, ${words('qtcMs')} (${words('qtcBazettMs')}) ms`;
  return figureOf('axisDeg') === undefined ? [durations] : [durations, `${words('axisDeg')}°`];
}

export const ALL_LEADS = 'all leads';

/** The ST level of one lead or, for `ALL_LEADS`, the band that the twelve span. */
export const stIn = (lead: string): Figure => ({
  name: `ST level in ${lead}`,
  read({ stUv = [], isStReliable = false }) {
    const levels = stUv.filter((uv, i): uv is number => uv !== null && [ALL_LEADS, TWELVE_LEADS[i]].includes(lead));
    if (levels.length === 0) return undefined;
    const [low, high] = [Math.min(...levels), Math.max(...levels)];
    return { extent: [low, high], value: low === high ? low : undefined, isReliable: isStReliable };
  },
  wording: millivolts,
  scaleFor(values) {
    const reachUv = 100 * Math.ceil(Math.max(200, ...values.map(Math.abs)) / 100);
    return [-reachUv, reachUv];
  },
});

function stWords({ stUv = [], isStReliable }: Measures): string[] {
  const levels = stUv.flatMap((uv, i) => (uv === null ? [] : `${TWELVE_LEADS[i]}\u00a0${millivolts(uv)}`));
  return levels.length > 0 ? [`ST${isStReliable ? '' : ' (unreliable)'} ${levels.join(', ')} mV`] : [];
}

export const readingsOf = ({ bins }: Trend, figure: Figure): (Reading | undefined)[] =>
  bins.map((bin) => (bin ? figure.read(bin) : undefined));

/** Holds every reliable value and most of the others, so that a brief artefact does not flatten a whole night. */
export function scaleOf(trend: Trend, figure: Figure): Extent {
  const readings = readingsOf(trend, figure).filter((reading) => reading !== undefined);
  const all = readings.flatMap(({ extent }) => extent);
  const bulk = all.length > 0 ? [quantile(all, 0.025), quantile(all, 0.975)] : [];
  return figure.scaleFor([...bulk, ...readings.flatMap(({ extent, isReliable }) => (isReliable ? extent : []))]);
}

/** A bin that reaches beyond a span tells of other beats. */
function binsWithin({ span, binMs, bins }: Trend, { fromMs, toMs }: Span): Measures[] {
  const startOf = (bin: number): number => span.fromMs + bin * binMs;
  return bins.filter((bin, i): bin is Measures => bin !== null && startOf(i) >= fromMs && startOf(i + 1) <= toMs);
}

/** What a page states of some seconds: the last that was measured in them. */
export function printedFigures(trend: Trend, span: Span): string[] {
  const last = binsWithin(trend, span).at(-1);
  if (!last?.bpm) return [];
  return [`${RATE.wording(last.bpm[1])} bpm`, ...intervalWords((key) => last.intervals?.[key]?.[1]), ...stWords(last)];
}

/** The same of a longer span, as medians. */
export function medianFigures(trend: Trend, span: Span): string[] {
  const bins = binsWithin(trend, span);
  const middle = (of: (bin: Measures) => number | undefined): number | undefined => {
    const values = bins.flatMap((bin) => of(bin) ?? []);
    // A value that was measured, since the mean of two axes may point the other way.
    return values.sort((a, b) => a - b)[values.length >> 1];
  };
  const bpm = middle((bin) => bin.bpm?.[1]);
  return bpm ? [`medians: ${bpm} bpm`, ...intervalWords((key) => middle((bin) => bin.intervals?.[key]?.[1]))] : [];
}
