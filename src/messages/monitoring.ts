import { z } from 'zod';
import { BEAT_CLASSES, CONTACTS, EPISODE_KINDS, RHYTHM_NAMES } from '../../calibration/beats/findings.js';
import { comparisonSchema } from './comparison.js';
import { leadSchema, staySchema, unixMsSchema } from './frames.js';

export const contactSchema = z.enum(CONTACTS);
export type Contact = z.infer<typeof contactSchema>;

const msSchema = z.number().nullable();

const intervalsSchema = z.object({
  t: unixMsSchema.describe('When they were measured, on the median beat of the 14 s before'),
  prMs: msSchema,
  qrsMs: msSchema,
  qtMs: msSchema,
  qtcMs: msSchema.describe("Fridericia's"),
  qtcBazettMs: msSchema,
  rrMs: msSchema.describe('The mean interval between beats, for which QT is corrected'),
  baselineQtcMs: msSchema.describe("The stay's first steady QTc"),
  axisDeg: z
    .number()
    .nullable()
    .describe('The frontal QRS axis. Null unless the leads are trusted and the view is full'),
  reason: z.string().optional().describe('Why an interval is null'),
});

export const vitalsSchema = z.object({
  v: z.literal(1),
  t: unixMsSchema,
  stay: staySchema,
  heartRateBpm: z.number().nullable().describe('Null, never zero, when the signal gives no basis'),
  rhythm: z
    .enum(RHYTHM_NAMES)
    .optional()
    .describe('`regular` and `irregular` say only that none of the others was found'),
  pvcPerMinute: z.number().nullish().describe('Ventricular beats in the last minute; null while the rate is unknown'),
  coupletsPerMinute: z.number().nullish().describe('Pairs of them, likewise'),
  afBurden: z
    .number()
    .nullish()
    .describe('From 0 to 1: the share in atrial fibrillation of the time that could be judged, since monitoring began'),
  intervals: intervalsSchema
    .optional()
    .describe('Over all inputs together, renewed every 10 s. Absent for the first 10 s'),
  st: z
    .object({
      point: z.string().describe('Where the level is measured, such as J+60 ms'),
      levelsUv: z.record(leadSchema, z.number().nullable()),
      rangesUv: z
        .record(leadSchema, z.number().nullable())
        .optional()
        .describe('The true level lies within this of each level about 9 times in 10. Absent where that is not known'),
      reliable: z.boolean(),
      reason: z.string().optional().describe('Why the levels are not reliable'),
    })
    .nullable(),
});
export type Vitals = z.infer<typeof vitalsSchema>;

export const beatSchema = z.object({
  v: z.literal(1),
  t: unixMsSchema.describe('The middle of the QRS complex, about 2 s before the message is sent'),
  stay: staySchema,
  intervalMs: z.number().nullable().describe('Since the beat before; null after a gap that could hide one'),
  class: z.enum(BEAT_CLASSES).describe('As AAMI EC57. Q is a paced beat, or one that cannot be classed'),
  spikes: z.array(unixMsSchema).optional().describe('The pacing spikes that were seen since the beat before'),
  familiar: z.boolean().describe("Whether it has the shape of the wearer's dominant beat"),
});
export type BeatMessage = z.infer<typeof beatSchema>;

const alertKindSchema = z.enum([
  'rate-high',
  'rate-low',
  'pause',
  'st-shift',
  'lead-off',
  'device-lost',
  'battery-low',
  'recalibrate',
  'recording-failed',
  'ventricular-run',
  'no-rhythm',
  'rate-extreme-high',
  'rate-extreme-low',
  'rate-unknown',
  'wrong-scale',
  'clipping',
  'recording-ending',
  'atrial-fibrillation',
  'ectopy',
  'mismatch',
  'qtc',
  'standby-over',
]);
export type AlertKind = z.infer<typeof alertKindSchema>;

export const alertSchema = z.object({
  id: z.string().describe('Names this occurrence, for acknowledging it'),
  kind: alertKindSchema,
  subject: z.string().optional().describe('The channel or device that it is about'),
  priority: z.enum(['high', 'medium', 'low']),
  text: z.string(),
  since: unixMsSchema,
  onset: unixMsSchema.optional().describe('When its episode truly began. Of several, it tells of the longest'),
  lastedMs: z.number().optional().describe('How long that pause, run or fibrillation has lasted'),
  acknowledged: z.boolean(),
  acknowledgedBy: z.string().optional(),
  doubtful: z.boolean().optional().describe("Raised on a signal that had not been recognised as this wearer's"),
  confirmable: z
    .boolean()
    .optional()
    .describe("A mismatch that rests on the beat's shape, which `confirm-wearer` ends"),
});
export type Alert = z.infer<typeof alertSchema>;

export const endedAlertSchema = alertSchema.extend({
  until: unixMsSchema.nullable().describe('When it ended; null where monitoring stopped while it was active'),
  times: z.int().describe('How many of its kind and subject have ended unacknowledged. This is the worst of them'),
});
export type EndedAlert = z.infer<typeof endedAlertSchema>;

const episodeSchema = z.object({
  id: z.string().describe('The same at its start and its end'),
  kind: z.enum(EPISODE_KINDS),
  from: unixMsSchema.describe('Its true onset, which lies before the event'),
  to: unixMsSchema.describe('Its end, or at its start the last that is known of it'),
  beats: z.int().optional().describe('Of a ventricular run'),
  bpm: z.number().optional().describe('The rate of its fastest five beats'),
});
export type LoggedEpisode = z.infer<typeof episodeSchema>;

const event = {
  v: z.literal(1),
  id: z.string().describe('Unique; QoS 1 may deliver an event twice'),
  t: unixMsSchema,
  stay: staySchema,
  publishedT: unixMsSchema
    .optional()
    .describe("From a stay's journal, where the clock has since been set: `t` as it was"),
  text: z.string(),
};

export const eventSchema = z.discriminatedUnion('type', [
  z.object({
    ...event,
    type: z.enum(['alert-start', 'alert-end', 'alert-acknowledged']),
    alert: alertSchema,
    by: z.string().optional().describe('Who acknowledged it'),
    cutShort: z
      .literal(true)
      .optional()
      .describe('Monitoring stopped while it was active, so its true end is not known'),
  }),
  z
    .object({ ...event, type: z.enum(['episode-start', 'episode-end']), episode: episodeSchema })
    .describe('An episode of under 10 s has only its end'),
  z.object({
    ...event,
    type: z.literal('calibration'),
    accepted: z.boolean(),
    by: z.string().optional().describe('Who sent the 12-lead file'),
  }),
  z.object({
    ...event,
    type: z.literal('mark'),
    by: z.string(),
    enteredAt: unixMsSchema
      .optional()
      .describe('When it was typed, if it was added in review. Such a mark is not published'),
  }),
  z.object({
    ...event,
    type: z.literal('comparison'),
    by: z.string(),
    referenceAt: unixMsSchema.describe('When the file was taken'),
    comparison: comparisonSchema,
  }),
  z
    .object({
      ...event,
      type: z.literal('stay-changed'),
      by: z.string(),
      wearerConfirmed: z.literal(true).optional().describe('It answers `confirm-wearer`'),
    })
    .describe('An admission, or a new setting'),
  z.object({ ...event, type: z.literal('stay-ended'), by: z.string() }),
  z
    .object({ ...event, type: z.literal('command'), command: z.string(), by: z.string() })
    .describe('A command that has no type of event of its own'),
  z.object({
    ...event,
    type: z.literal('device-replaced'),
    device: z.string(),
    with: z.string().describe('The spare that has taken its place'),
    by: z.string(),
  }),
  z.object({
    ...event,
    type: z.literal('standby'),
    on: z.boolean(),
    minutes: z.number().optional().describe('Of one that begins: how long it lasts at most'),
    by: z.string().optional().describe('Absent where the signal returned or the time was up'),
  }),
  z
    .object({ ...event, type: z.literal('other-person'), device: z.string(), fromMs: unixMsSchema, toMs: unixMsSchema })
    .describe('A span in which a device that may have been on somebody else was streamed and recorded'),
  z.object({
    ...event,
    type: z.literal('clock-step'),
    stepMs: z.number(),
    sleptMs: z.number().optional().describe('The part of the step that the computer slept through'),
  }),
  z.object({ ...event, type: z.literal('stall'), lostMs: z.number().describe('The signal that was skipped, up to t') }),
]);
export type PatientEvent = z.infer<typeof eventSchema>;
