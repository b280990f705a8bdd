import { z } from 'zod';
import { leadSchema, unixMsSchema } from './frames.js';

export const contactSchema = z.enum(['good', 'absent', 'flat', 'clipped', 'noisy', 'mains']);
export type Contact = z.infer<typeof contactSchema>;

export const vitalsSchema = z.object({
  v: z.literal(1),
  t: unixMsSchema,
  heartRateBpm: z.number().nullable().describe('Null, never zero, when the signal gives no basis'),
  st: z
    .object({
      point: z.string().describe('Where the level is measured, such as J+60 ms'),
      levelsUv: z.record(leadSchema, z.number().nullable()),
      reliable: z.boolean(),
      reason: z.string().optional().describe('Why the levels are not reliable'),
    })
    .nullable(),
});
export type Vitals = z.infer<typeof vitalsSchema>;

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
]);
export type AlertKind = z.infer<typeof alertKindSchema>;

export const alertSchema = z.object({
  id: z.string().describe('Names this occurrence, for acknowledging it'),
  kind: alertKindSchema,
  subject: z.string().optional().describe('The channel or device that it is about'),
  priority: z.enum(['high', 'medium', 'low']),
  text: z.string(),
  since: unixMsSchema,
  acknowledged: z.boolean(),
});
export type Alert = z.infer<typeof alertSchema>;

const event = {
  v: z.literal(1),
  id: z.string().describe('Unique; QoS 1 may deliver an event twice'),
  t: unixMsSchema,
  text: z.string(),
};

export const eventSchema = z.discriminatedUnion('type', [
  z.object({ ...event, type: z.enum(['alert-start', 'alert-end', 'alert-acknowledged']), alert: alertSchema }),
  z.object({ ...event, type: z.literal('calibration'), accepted: z.boolean() }),
  z.object({ ...event, type: z.literal('mark'), by: z.string() }),
  z.object({ ...event, type: z.literal('stay-changed'), by: z.string() }).describe('An admission, or a new setting'),
  z.object({ ...event, type: z.literal('stay-ended'), by: z.string() }),
  z.object({ ...event, type: z.literal('clock-step'), stepMs: z.number() }),
  z.object({ ...event, type: z.literal('stall'), lostMs: z.number().describe('The signal that was skipped, up to t') }),
]);
export type PatientEvent = z.infer<typeof eventSchema>;
