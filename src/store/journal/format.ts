import { join } from 'node:path';
import { z } from 'zod';
import { BEAT_CLASSES, EPISODE_KINDS } from '../../../calibration/beats/findings.js';
import { fitsButForNews } from '../../messages/fits.js';
import { sourceSchema, unixMsSchema } from '../../messages/frames.js';
import { contactSchema, eventSchema, type PatientEvent } from '../../messages/monitoring.js';
import { type IntervalKey, TREND_INTERVALS } from '../../messages/review.js';

// A journal has one JSON value a line. Lines are only ever added, and one that a kill or a full disk tore is skipped.

export const JOURNAL_FORMAT = 'leadgate-journal';
/** Version 1 did not tell a computer's sleep from a step of its clock, and dated events at a step by either clock. Version 2 had no intervals. */
export const JOURNAL_VERSION = 3;
/** One trend row stands for this many seconds. */
export const TREND_S = 5;

export const journalPath = (stayFolder: string): string => join(stayFolder, 'journal.jsonl');

/** Begins each run of the gateway. */
const runHeaderSchema = z.object({
  format: z.literal(JOURNAL_FORMAT),
  version: z.int(),
  t: unixMsSchema,
  channels: z.array(z.string()).readonly().describe('Those whose contact the trend rows give'),
  inputDevices: z.string().optional().describe('A hash that changes with any input device or its gain'),
});
export type RunHeader = z.infer<typeof runHeaderSchema>;

const bpmSchema = z.number().nullable();

/** The end of a trend row. */
export function intervalsColumn(
  intervals: Partial<Record<IntervalKey, number | null>> | undefined,
): [] | [(number | null)[]] {
  return intervals?.qrsMs ? [TREND_INTERVALS.map((key) => intervals[key] ?? null)] : [];
}

/** An array, since a week has 120,000 of them. */
const trendRowSchema = z.tuple([
  unixMsSchema.describe('Its start'),
  z.number().describe('Its length in ms'),
  z.number().describe('The ms in which some electrode gave a signal'),
  z.number().describe('The ms in which leads were published'),
  z.number().describe('The ms in which they were trusted'),
  sourceSchema.nullable(),
  bpmSchema.describe('The lowest rate'),
  bpmSchema.describe('The mean rate'),
  bpmSchema.describe('The highest rate'),
  z.array(z.number().nullable()).nullable().describe('ST levels in µV, in the order of TWELVE_LEADS'),
  z.literal([0, 1]).describe('Whether they are reliable'),
  z.array(contactSchema).nullable().describe('Null where all were good'),
  z.array(z.number().nullable()).optional().describe('In the order of TREND_INTERVALS; absent where none was measured'),
]);
export type TrendRow = z.infer<typeof trendRowSchema>;

const caveatsSchema = z.object({ t: unixMsSchema, caveats: z.array(z.string()).readonly() });

/** A record's annotation, which may stand for an alert or a mark. Only a journal that was made from a record has them. */
const noteSchema = z.object({ t: unixMsSchema, note: z.string() });

/** A minute's beats as sums, which add up to the figures of any longer span. */
const minuteSchema = z.object({
  t: unixMsSchema,
  lengthMs: z.number(),
  analysedMs: z.number().describe('In which the rate or the rhythm was known'),
  bpm: z.tuple([z.number(), z.number(), z.number()]).optional().describe('The lowest, the mean and the highest'),
  beats: z.record(z.enum(BEAT_CLASSES), z.int()),
  couplets: z.int(),
  longestRrMs: z.number().optional(),
  qtcMs: z.number().optional().describe('The mean'),
  nn: z
    .tuple([z.int(), z.number(), z.number()])
    .describe('Normal-to-normal intervals in ms: count, sum, sum of squares'),
  nnSteps: z
    .tuple([z.int(), z.number(), z.int()])
    .describe('Their successive differences: count, sum of squares, count over 50 ms'),
});
export type Minute = z.infer<typeof minuteSchema>;

/** A reader's word on the episode of a kind that begins at `t`. The last one counts. */
const verdictSchema = z.object({
  t: unixMsSchema,
  lengthMs: z.number(),
  kind: z.enum(EPISODE_KINDS),
  rejected: z.boolean(),
  by: z.string(),
  enteredAt: unixMsSchema,
});
export type Verdict = z.infer<typeof verdictSchema>;

export type JournalLine =
  RunHeader | TrendRow | Minute | Verdict | PatientEvent | z.infer<typeof caveatsSchema | typeof noteSchema>;

export const isMinute = (line: unknown): line is Minute => typeof line === 'object' && line !== null && 'nn' in line;

export const isTrendRow = (line: JournalLine): line is TrendRow => Array.isArray(line);

/** These are nearly all of a journal, and compiled they take a quarter off the time of reading it. */
const [compiledTrendRow, compiledMinute] = [z.compile(trendRowSchema), z.compile(minuteSchema)];

/** A line is kept as it was written, also with the fields and kinds that a later release has added. */
export function isJournalLine(json: unknown): json is JournalLine {
  if (isMinute(json)) return compiledMinute.validate(json);
  const schemas = Array.isArray(json)
    ? [compiledTrendRow]
    : [eventSchema, caveatsSchema, runHeaderSchema, noteSchema, verdictSchema];
  return schemas.some((schema) => fitsButForNews(schema, json));
}
