import { z } from 'zod';
import { MODEL_NAMES } from '../../calibration/model/index.js';
import type { Driver } from '../../drivers/driver.js';
import { filterSchema } from '../messages/frames.js';
import { idSchema } from '../messages/ids.js';
import { ON_DEMAND_TOPICS } from '../messages/watch.js';
import { alertLimitsSchema } from '../pipeline/analysis/index.js';
import { accessSchema, httpSchema, mqttSchema } from '../server/settings.js';
import { recordingSchema } from '../store/recording/settings.js';
import type { DeviceConfig } from './devices.js';

const calibrationSchema = z.strictObject({
  seconds: z.number().min(2).max(120).default(10).describe('The interval that the model is fitted on'),
  scoreSeconds: z
    .number()
    .min(1)
    .max(60)
    .optional()
    .describe('The interval that follows, for the score; half as long, and 3 at least'),
  model: z.enum(MODEL_NAMES).default('auto'),
  minR: z.number().min(0).max(1).default(0.8).describe('The lowest held-out mean r that is accepted'),
});

export const patientKeys = z.strictObject({
  id: idSchema,
  name: z.string().min(1).max(100).optional().describe('Shown in place of the id'),
  filter: filterSchema.default('monitor'),
  notchHz: z.literal([50, 60]).nullable().default(null).describe('The mains frequency to remove'),
  rateHz: z.int().min(100).max(2000).default(500).describe('The rate of the common grid and of the frames'),
  frameMs: z.number().min(10).max(1000).default(40),
  calibration: calibrationSchema.prefault({}),
  matrix: z.string().optional().describe('A transform or a trained matrix file, used until there is a calibration'),
  limbs: z.enum(['standard', 'mason-likar']).default('standard').describe('Where the limb electrodes are'),
  publish: z
    .array(z.enum(ON_DEMAND_TOPICS))
    .default([])
    .describe('Topics to publish even while nobody is known to listen'),
  alerts: alertLimitsSchema.prefault({}),
  recording: recordingSchema.prefault(true),
});

export type PatientConfig = z.infer<typeof patientKeys> & { readonly devices: readonly DeviceConfig[] };

export const gatewayKeys = z.strictObject({
  gateway: idSchema.default('leadgate').describe('The second level of every topic; unique on a broker'),
  dataDir: z.string().min(1).default('./leadgate-data').describe('Where calibrations and recordings are kept'),
  logLevel: z.enum(['debug', 'info', 'warn', 'error', 'silent']).default('info'),
  http: httpSchema.prefault({}),
  mqtt: mqttSchema.prefault({}),
  access: accessSchema.prefault({}),
});

export type Settings = z.infer<typeof gatewayKeys> & {
  /** It also stands among the devices of each patient who has inputs and no reference of their own. */
  readonly reference?: DeviceConfig;
  readonly spares: readonly DeviceConfig[];
  readonly patients: readonly PatientConfig[];
};

/** A checked configuration. */
export type Config = Settings & {
  /** The folder that relative paths start from. */
  readonly baseDir: string;
  readonly drivers: readonly Driver[];
};
