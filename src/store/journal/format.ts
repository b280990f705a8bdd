import { join } from 'node:path';
import type { Source } from '../../messages/frames.js';
import type { Contact, PatientEvent } from '../../messages/monitoring.js';
import type { Caveats } from '../../messages/review.js';

// A journal has one JSON value a line. Lines are only ever added, and one that a kill or a full disk tore is skipped.

export const JOURNAL_FORMAT = 'leadgate-journal';
export const JOURNAL_VERSION = 1;
/** One trend row stands for this many seconds. */
export const TREND_S = 5;

export const journalPath = (stayFolder: string): string => join(stayFolder, 'journal.jsonl');

/** Begins each run of the gateway. */
export interface RunHeader {
  readonly format: typeof JOURNAL_FORMAT;
  readonly version: number;
  readonly t: number;
  /** The channels whose contact the trend rows give. */
  readonly channels: readonly string[];
}

/** An array, since a week has 120,000 of them. */
export type TrendRow = readonly [
  /** Unix time of its start. */
  t: number,
  lengthMs: number,
  /** In which some electrode gave a signal. */
  wornMs: number,
  /** In which leads were published, and in which they were trusted. */
  leadsMs: number,
  trustedMs: number,
  source: Source | null,
  lowBpm: number | null,
  meanBpm: number | null,
  highBpm: number | null,
  /** In the order of `TWELVE_LEADS`. */
  stUv: readonly (number | null)[] | null,
  isStReliable: 0 | 1,
  /** Null where all were good. */
  contacts: readonly Contact[] | null,
];

/** A record's annotation, which may stand for an alert or a mark. Only a journal that was made from a record has them. */
interface Note {
  readonly t: number;
  readonly note: string;
}

export type JournalLine = RunHeader | Caveats | Note | TrendRow | PatientEvent;

export const isTrendRow = (line: JournalLine): line is TrendRow => Array.isArray(line);
