import { z } from 'zod';
import { modelSchema } from '../../calibration/model/index.js';
import { scoreSchema } from '../../calibration/score.js';
import { NO_HIGH_PASS } from '../../calibration/signal/high-pass.js';
import { filterSchema, unixMsSchema } from '../messages/frames.js';
import { originSchema } from '../messages/origin.js';
import { storedBeatSchema } from '../pipeline/cart/stored-beat.js';
import { alignmentSchema } from '../pipeline/clock/alignment.js';
import { stCheckSchema } from '../pipeline/st-check.js';
import { writeFileAtomic } from '../records/atomic.js';
import { readText } from '../records/text.js';
import { parseStored, refuseLaterVersion } from './format-version.js';

const FORMAT = 'leadgate-calibration';
const VERSION = 3;

const deviceSchema = z.object({
  driver: z.string(),
  address: z.string(),
  channels: z.array(z.string()),
  scaling: z.string().optional(),
  rateHz: z.number().positive(),
});

const highPassSchema = z.object({ order: z.literal([0, 1, 2]), cornerHz: z.number().nonnegative() });

const calibrationFileSchema = z
  .object({
    format: z.literal(FORMAT),
    version: z.literal(VERSION),
    createdAt: unixMsSchema,
    inputs: z.array(z.string()).min(1),
    filter: filterSchema,
    notchHz: z.number().positive().nullable(),
    highPasses: z.array(highPassSchema.nullable()).describe("Each input channel's own, as stated or estimated"),
    causal: z.boolean().optional().describe('The model was fitted behind the causal `monitor` of versions 1 and 2'),
    model: modelSchema,
    ...originSchema.partial().shape,
    score: scoreSchema.nullable(),
    coverage: z.number().min(0).max(1).nullable(),
    warnings: z.array(z.string()),
    referencePatientId: z
      .string()
      .optional()
      .describe('As an earlier 12-lead file gave it, whose signal proves nothing'),
    stCheck: stCheckSchema.optional(),
    beat: storedBeatSchema.optional(),
    fittedOn: z
      .object({ fingerprint: z.string(), fromS: z.number(), toS: z.number() })
      .optional()
      .describe('The seconds of a record that `calibrate` used, and a hash of their first inputs'),
    live: z
      .object({
        patient: z.string(),
        name: z.string().optional(),
        stay: z.string(),
        devices: z.array(deviceSchema),
        alignment: alignmentSchema,
      })
      .optional()
      .describe('Whom and what a gateway made it for'),
  })
  .refine(({ inputs, model }) => inputs.length === model.scaling.meanUv.length, {
    path: ['inputs'],
    message: 'does not name as many inputs as the model has',
  });
export type CalibrationFile = z.infer<typeof calibrationFileSchema>;

/** Version 2 estimated corners too roughly to tell a lower one from none. */
const LEAST_ESTIMATED_HZ = 0.2;
const versionTwoSchema = z.looseObject({
  filter: z.unknown().optional(),
  stCheck: z
    .looseObject({ cornersHz: z.array(z.number()) })
    .optional()
    .catch(undefined),
});

const fromVersionOne = (json: object): object => fromVersionTwo({ ...json, coverage: null, warnings: [] });

function fromVersionTwo(json: object): object {
  const { filter, stCheck } = versionTwoSchema.parse(json);
  const highPasses = stCheck?.cornersHz.map((cornerHz) =>
    cornerHz > LEAST_ESTIMATED_HZ ? { order: 1, cornerHz } : NO_HIGH_PASS,
  );
  return { ...json, version: 3, highPasses: highPasses ?? [], ...(filter === 'monitor' && { causal: true }) };
}

const MIGRATIONS = new Map<unknown, (json: object) => object>([
  [1, fromVersionOne],
  [2, fromVersionTwo],
]);

const OTHER_ID = "The patient id in the 12-lead file is not this stay's subject. Make sure that it is the same person.";

/** Its warnings for a stay's subject as that now stands, which may have been entered or corrected since. */
export function warningsFor(
  { warnings, referencePatientId: id }: Pick<CalibrationFile, 'warnings' | 'referencePatientId'>,
  subject: string | undefined,
): string[] {
  return id !== undefined && subject !== undefined && id !== subject ? [...warnings, OTHER_ID] : warnings;
}

export async function readCalibrationFile(path: string): Promise<CalibrationFile> {
  const json = parseStored(await readText(path));
  if (json === undefined) {
    throw new Error(`${path} is not a calibration, or was cut short: it is not valid JSON. Calibrate again.`);
  }
  const head = z.object({ format: z.literal(FORMAT), version: z.unknown() }).safeParse(json);
  if (!head.success) {
    throw new Error(
      `${path} is not a calibration. Make one with "leadgate calibrate", or pass a matrix to --transform.`,
    );
  }
  refuseLaterVersion(path, head.data.version, VERSION);
  const parsed = calibrationFileSchema.safeParse(MIGRATIONS.get(head.data.version)?.(json as object) ?? json);
  if (parsed.success) return parsed.data;
  const [issue] = parsed.error.issues;
  throw new Error(`${path} is damaged at ${issue.path.join('.')} (${issue.message}). Calibrate again.`);
}

export async function writeCalibrationFile(path: string, file: CalibrationFile): Promise<void> {
  await writeFileAtomic(path, `${JSON.stringify(calibrationFileSchema.parse(file))}\n`);
}
