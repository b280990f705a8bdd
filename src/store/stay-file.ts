import { copyFile, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { unixMsSchema } from '../messages/frames.js';
import { writeFileAtomic } from '../records/atomic.js';
import { parseStored, refuseLaterVersion } from './format-version.js';
import { recordedSubject } from './recording/files.js';

const FORMAT = 'leadgate-stay';
const VERSION = 1;
const NAME = 'stay.json';

const stayFileSchema = z.object({
  gateway: z.string().optional(),
  stay: z.int().positive().optional().describe('Its number, for a copy of the folder under another name'),
  patient: z.string().optional().describe("The bed's id"),
  from: unixMsSchema.optional(),
  to: unixMsSchema.optional(),
  subject: z.string().optional(),
  name: z.string().optional(),
  configuredName: z.string().optional().describe("The bed's `name` as the stay ended, which the next does not inherit"),
  limits: z.record(z.string(), z.number().nullable()).optional().describe('Alert limits that replace the configured'),
  wiringCheckedFor: unixMsSchema.optional().describe('The `createdAt` of the calibration whose wiring was checked'),
  standby: z.object({ until: unixMsSchema, minutes: z.number() }).optional().describe('Set while the wearer is away'),
  recording: z.boolean().optional().describe('Replaces the configured setting'),
});
export type StayFile = z.infer<typeof stayFileSchema> & {
  /** The file could not be understood, and this is what the stay's recordings tell. */
  readonly isDamaged?: boolean;
};

/** Undefined where the folder has none, as in a data folder of version 1. */
export async function readStayFile(folder: string): Promise<StayFile | undefined> {
  const path = join(folder, NAME);
  const text = await readFile(path, 'utf8').catch(({ code }: NodeJS.ErrnoException) => {
    if (code === 'ENOENT' || code === 'ENOTDIR') return undefined;
    if (code === 'EIO') return '';
    throw new Error(`Cannot read ${path} (${code}). Check the permissions of dataDir.`);
  });
  if (text === undefined) return undefined;
  const json = parseStored(text);
  refuseLaterVersion(path, json?.version, VERSION);
  return stayFileSchema.safeParse(json).data ?? { isDamaged: true, subject: await recordedSubject(folder) };
}

/** A damaged file is kept beside the new one. */
export async function writeStayFile(folder: string, { isDamaged, ...file }: StayFile): Promise<void> {
  const path = join(folder, NAME);
  const json = JSON.stringify({ format: FORMAT, version: VERSION, ...file }, null, 2);
  if (isDamaged) await copyFile(path, `${path}.damaged`).catch(() => {});
  await writeFileAtomic(path, `${json}\n`);
}
