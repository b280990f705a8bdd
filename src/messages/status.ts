import { z } from 'zod';
import { DIRECTIONS } from '../../calibration/directions.js';
import { filterSchema, leadSchema, sourceSchema, unixMsSchema } from './frames.js';
import { alertSchema, contactSchema, endedAlertSchema } from './monitoring.js';
import { methodSchema, originSchema } from './origin.js';

/** What an overloaded gateway leaves undone, in the order in which it goes. */
export const shedSchema = z.enum(['optional-topics', 'fits', 'correction']);
export type Shed = z.infer<typeof shedSchema>;

const load = {
  overloaded: z.boolean().optional().describe('Whether the gateway has more work than it can do in time'),
  shed: z.array(shedSchema).readonly().optional().describe('What it leaves undone meanwhile'),
};

const onlineSchema = z.object({
  state: z.literal('online'),
  v: z.literal(1),
  t: unixMsSchema,
  version: z.string(),
  since: unixMsSchema,
  installation: z.string().describe('The same for as long as the data folder is'),
  run: z.string().describe('Changes with each start'),
  onlineMs: z.number().optional().describe('How long it has held its name on this connection. Absent as it claims it'),
  eventsSent: z.int().describe('Where a station that has heard this would go on from, to catch up'),
  problem: z.string().optional().describe('Why some of its messages do not arrive, with what to do'),
  ...load,
});
export type OnlineStatus = z.infer<typeof onlineSchema>;

export const gatewayStatusSchema = z.discriminatedUnion('state', [
  onlineSchema,
  z.object({ state: z.literal('offline'), v: z.literal(1) }),
]);
export type GatewayStatus = z.infer<typeof gatewayStatusSchema>;

export const patientStateSchema = z.enum([
  'no-signal',
  'needs-reference',
  'calibrating',
  'streaming',
  'degraded',
  'ended',
]);
export type PatientState = z.infer<typeof patientStateSchema>;

const deviceStatusSchema = z.object({
  name: z.string(),
  spare: z.string().optional().describe('The spare that serves in its place. The other fields are then of the spare'),
  replaceable: z.literal(true).optional().describe('Set where a free spare could take its place'),
  driver: z.string(),
  role: z.enum(['input', 'reference']),
  state: z.enum(['connecting', 'streaming', 'lost', 'detached', 'stopped']).describe('An absent reference is detached'),
  detail: z.string().optional(),
  channels: z.array(z.object({ name: z.string(), contact: contactSchema })),
  nominalRateHz: z.number(),
  measuredRateHz: z.number().nullable(),
  offsetMs: z.number().describe('The link delay that is being taken off this device'),
  lostSamples: z.int(),
  lossPercent: z.number().describe('Over about the last minute'),
  rejectedPackets: z.int(),
  reconnects: z.int(),
  batteryPercent: z.number().nullable(),
  warning: z.string().optional(),
});
export type DeviceStatus = z.infer<typeof deviceStatusSchema>;

export const provocationSchema = z.enum([
  'ventricular-beat',
  'st-shift',
  'loose-patch',
  'moved-patch',
  'reference',
  'pause',
  'ventricular-run',
  'ventricular-fibrillation',
  'atrial-fibrillation',
]);
export type Provocation = z.infer<typeof provocationSchema>;

const referenceMatchSchema = z
  .enum(['checking', 'matched', 'mismatched'])
  .describe("Whether it shows this wearer's heartbeats. Its leads are withheld until it does");
export type ReferenceMatch = z.infer<typeof referenceMatchSchema>;

export const limitsSchema = z
  .record(z.string().max(64), z.number().nullable())
  .describe("Alert limits, by their keys under a patient's `alerts`; null is off");

export const patientStatusSchema = z.object({
  v: z.literal(1),
  t: unixMsSchema,
  id: z.string(),
  name: z.string().optional(),
  stay: z.string().describe('Changes with each new wearer'),
  subject: z.string().optional().describe("The wearer's id, as the operator entered it"),
  since: unixMsSchema.optional().describe('When the stay began'),
  limits: limitsSchema.optional().describe('Absent while the bed is empty'),
  state: patientStateSchema,
  detail: z.string().describe('The state in a sentence, with what to do'),
  source: sourceSchema.nullable().describe('Null while no frames are sent'),
  trusted: z.boolean().describe('Whether most frames of the last seconds were. ST levels go by the same verdict'),
  limitedView: z.boolean().describe('Whether the derived leads may miss much of a change of the heart'),
  leadSystem: z.string().describe('patches, easi, frank, reduced, 12-lead or mason-likar'),
  filter: filterSchema,
  notchHz: z.number().nullable(),
  rateHz: z.number(),
  delayMs: z.number().describe('From taking the last sample of a frame to sending it'),
  calibrating: z
    .object({
      phase: z.enum(['settling', 'collecting', 'scoring', 'searching', 'fitting']),
      progress: z.number().min(0).max(1),
      attempt: z.int(),
      method: methodSchema.optional().describe('Absent beside a wired reference'),
    })
    .nullable(),
  calibrationWanted: z.boolean().describe('Whether the inputs are being kept for a 12-lead file'),
  calibrationMethod: methodSchema.optional(),
  canRefit: z.boolean().optional().describe('Whether the stay has a stored beat to refit to'),
  awaitsRefit: z
    .array(z.string())
    .readonly()
    .optional()
    .describe('The inputs that a spare has taken over, and that the leads do without'),
  standby: z.object({ until: unixMsSchema }).optional().describe('Set while the wearer is away'),
  refusal: z.string().optional().describe('Why the last attempt, or the stored calibration, was not used'),
  referenceAttached: z.boolean(),
  referenceMatch: referenceMatchSchema.optional(),
  sharedReference: z
    .object({ heldBy: z.string().nullable().describe('A patient id'), match: referenceMatchSchema.optional() })
    .optional()
    .describe("The ward's reference, where it serves this bed"),
  trueErrorUv: z.number().nullable().describe('RMS difference from the reference, while one is attached'),
  ...load,
  lostInputs: z.array(z.string()),
  recording: z.boolean(),
  recordingWanted: z.boolean().describe('Whether it is switched on, also while the disk refuses it'),
  recordingDaysLeft: z
    .number()
    .nullable()
    .optional()
    .describe('Until it stops for lack of room, at the present rate; null if it will not'),
  devices: z.array(deviceStatusSchema),
  alerts: z.array(alertSchema),
  endedAlerts: z.array(endedAlertSchema).describe('Medium and high alerts that ended unacknowledged'),
  demo: z.partialRecord(provocationSchema, z.boolean()).optional().describe('The controls on offer, and which are on'),
});
export type PatientStatus = z.infer<typeof patientStatusSchema>;

export const calibrationReportSchema = z.object({
  v: z.literal(1),
  t: unixMsSchema,
  model: z.enum(['auto', 'mlr']),
  createdAt: unixMsSchema,
  ageS: z.number().describe('At the time t'),
  inputs: z.array(z.string()),
  ...originSchema.shape,
  r: z.number().nullable().describe('Mean over the 12 leads, on data that the fit did not see; null if there was none'),
  rmseUv: z.number().nullable(),
  leads: z.record(leadSchema, z.object({ r: z.number(), rmseUv: z.number() })).nullable(),
  coverage: z
    .number()
    .nullable()
    .describe("The share of the 12 leads' power, in hearts at large, that the inputs can recover; null if not known"),
  limitedView: z.boolean().describe('Whether the coverage is low, or there are fewer than three inputs'),
  leastSeen: z.enum(DIRECTIONS).optional().describe('The direction that the inputs see least'),
  warnings: z.array(z.string()).describe('What the score cannot show, such as a miswired reference'),
});
export type CalibrationReport = z.infer<typeof calibrationReportSchema>;
