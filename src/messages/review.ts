import type { BeatClass, EpisodeKind } from '../../calibration/beats/findings.js';
import type { Source } from './frames.js';
import type { LeadFilter } from './lead-filter.js';
import type { Alert, BeatMessage, LoggedEpisode } from './monitoring.js';

// What the review page asks a gateway for. Times are Unix ms.

/** docs/review.md states each of these. */
export const REVIEW_LIMITS = {
  events: 50_000,
  entries: 2000,
  bins: 600,
  excerptMs: 60_000,
  /** Of each channel in a download: 24 hours at 500 Hz. */
  downloadRows: 43_200_000,
} as const;

export interface Span {
  readonly fromMs: number;
  readonly toMs: number;
}

export interface StayListing {
  readonly stay: number;
  readonly subject: string | null;
  readonly name?: string;
  readonly from: number | null;
  /** Null while it lasts. */
  readonly to: number | null;
}

/** An alert or an episode from its onset to its end, or any other event. */
export interface Entry {
  readonly id: string;
  readonly t: number;
  readonly kind:
    | 'alert'
    | 'episode'
    | 'mark'
    | 'calibration'
    | 'comparison'
    | 'action'
    | 'standby'
    | 'note'
    | 'outage'
    | 'hole';
  readonly text: string;
  readonly by?: string;
  readonly alert?: Alert;
  readonly episode?: LoggedEpisode;
  /** Of an alert, an episode, a standby, an outage of monitoring, or a hole in the journal; absent while it lasts. */
  readonly endMs?: number;
  /** Monitoring stopped while the alert was active, so `endMs` is only the last that is known of it. */
  readonly isCutShort?: boolean;
  /** The reader who rejected the episode. */
  readonly rejectedBy?: string;
  /** When a mark was typed that was added afterwards. */
  readonly enteredAt?: number;
}

/** Whether an entry that has no end goes on, and is not a mere moment. */
export const canLast = ({ kind }: Entry): boolean => kind === 'alert' || kind === 'episode' || kind === 'standby';

/** In the order of the journal's trend rows. */
export const TREND_INTERVALS = ['prMs', 'qrsMs', 'qtMs', 'qtcMs', 'qtcBazettMs', 'axisDeg'] as const;
export type IntervalKey = (typeof TREND_INTERVALS)[number];

/** An equal part of the timeline. Shares are of its length, from 0 to 1. */
export interface Bin {
  readonly worn: number;
  readonly untrusted: number;
  readonly poorContact: number;
  /** The lowest, the mean and the highest. */
  readonly bpm?: readonly [number, number, number];
  /** For each of the twelve leads, the level farthest from zero. Unreliable levels count only where there is no other. */
  readonly stUv?: readonly (number | null)[];
  readonly isStReliable?: boolean;
  /** The lowest, the latest and the highest of each that was measured. */
  readonly intervals?: { readonly [Key in IntervalKey]?: readonly [number, number, number] };
}

export interface Extreme {
  readonly value: number;
  readonly t: number;
}

export interface Range {
  readonly low: Extreme;
  readonly high: Extreme;
}

export interface Summary {
  readonly wornMs: number;
  /** In which there were 12 leads, trusted or not. */
  readonly leadsMs: number;
  readonly trustedMs: number;
  readonly recordedMs: number;
  readonly standbyMs: number;
  readonly bpm?: Range & { readonly mean: number };
  /** Of reliable levels, by lead. */
  readonly stUv: Readonly<Record<string, Range>>;
  readonly poorContactMs: Readonly<Record<string, number>>;
  /** How many began, by kind. */
  readonly alerts: Readonly<Record<string, number>>;
  readonly sources: readonly Source[];
}

export type Stretch = Omit<LoggedEpisode, 'id'>;

export interface EpisodeFigures {
  readonly count: number;
  /** Their time within the span. */
  readonly ms: number;
  /** Of runs, the one with the most beats. */
  readonly longest: Stretch;
  readonly fastest?: Stretch;
}

/** What a Holter report says of a span, or of one of its hours. Where nothing was analysed, a count of 0 rules nothing out. */
export interface HolterFigures extends Span {
  readonly analysedMs: number;
  readonly bpm?: Range & { readonly mean: number };
  readonly beats: Readonly<Record<BeatClass, number>>;
  readonly couplets: number;
  readonly longestRrMs?: number;
  /** Without those that a reader rejected. */
  readonly episodes: Readonly<Partial<Record<EpisodeKind, EpisodeFigures>>>;
  /** From 0 to 1, of the analysed time. */
  readonly afBurden?: number;
  /** Fridericia's. */
  readonly qtcMs?: Range & { readonly mean: number };
  readonly hrv?: {
    readonly intervals: number;
    readonly sdnnMs: number;
    readonly rmssdMs: number;
    readonly pnn50Percent: number;
  };
}

export interface HolterReport extends HolterFigures {
  readonly rejectedEpisodes: number;
  /** Those in which the bed was monitored. */
  readonly hours: readonly HolterFigures[];
}

export const beatCount = ({ beats }: HolterFigures): number => beats.N + beats.S + beats.V + beats.Q;

export const notAnalysedMs = ({ fromMs, toMs, analysedMs }: HolterFigures): number =>
  Math.max(0, toMs - fromMs - analysedMs);

export interface StoredCalibration {
  readonly t: number;
  /** In words, which may say that it has none. */
  readonly score: string;
  /** How it was made, and its warnings. */
  readonly text: string;
}

/** What a reader of the leads must know from `t` on, such as that the view is limited. */
export interface Caveats {
  readonly t: number;
  readonly caveats: readonly string[];
}

/** A span of a stay at a glance. */
export interface Overview extends StayListing {
  /** False for a record that states no start. Its times count from 0. */
  readonly hasClock: boolean;
  readonly whole: Span;
  readonly span: Span;
  readonly binMs: number;
  /** Null where nothing is known, as while the gateway was off. */
  readonly bins: readonly (Bin | null)[];
  /** In the whole stay. */
  readonly recorded: readonly Span[];
  readonly entries: readonly Entry[];
  readonly omittedEntries: number;
  readonly summary: Summary;
  readonly holter: HolterReport;
  readonly calibrations: readonly StoredCalibration[];
  readonly caveats: readonly Caveats[];
  /** Why some of the span has no trend. */
  readonly notice?: string;
}

type Samples = Readonly<Record<string, readonly (number | null)[]>>;

/** Some seconds of recorded signal, in whole µV. */
export interface Excerpt extends LeadFilter {
  readonly t: number;
  readonly rateHz: number;
  /** All twelve, or the one that was asked for, or none. */
  readonly leads: Samples;
  readonly inputs: Samples;
  /** The twelve measured leads, where a reference was recorded beside derived ones. */
  readonly reference?: Samples;
  /** None where one lead was asked for. */
  readonly beats: readonly Required<Pick<BeatMessage, 't' | 'class' | 'spikes'>>[];
  /** Rows in turn that share their source and trust. With no source there were no leads. */
  readonly runs: readonly { readonly rows: number; readonly source: Source | null; readonly trusted: boolean }[];
}

/** A stay as messages spell it, which is also the name of its folder. */
export const stayName = (number: number): string => `stay-${String(number).padStart(4, '0')}`;

/** The number in `2` or, as the status topic has it, `stay-0002`. */
export const stayNumber = (name: string): number | undefined =>
  Number(/^(?:stay-)?(\d+)$/.exec(name)?.[1]) || undefined;

/** Whose a file is. A stay with no subject goes by its bed and number, so that two wearers never share a header. */
export function subjectLabel(stay: { patient?: string; stay: number; subject?: string | null }): string {
  return stay.subject ?? `${stay.patient ? `${stay.patient}-` : ''}stay-${stay.stay}`;
}
