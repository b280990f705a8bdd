import { readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { writeFileAtomic } from '../records/atomic.js';
import { parseStored, refuseLaterVersion } from './format-version.js';

const FORMAT = 'leadgate-adapters';
const VERSION = 1;
const NAME = 'adapters.json';

const knownSchema = z.object({
  patient: z.string().optional().describe("The bed's id. Absent for the ward's reference and its spares"),
  port: z.string().describe('As configured'),
  serial: z.string().optional(),
  socket: z.string(),
});
/** The USB adapter that last served a configured port. */
export type KnownAdapter = z.infer<typeof knownSchema>;

export async function readAdaptersFile(dataDir: string): Promise<KnownAdapter[]> {
  const path = join(dataDir, NAME);
  const text = await readFile(path, 'utf8').catch(({ code }: NodeJS.ErrnoException) => {
    if (code === 'ENOENT') return undefined;
    throw new Error(`Cannot read ${path} (${code}). Check the permissions of dataDir.`);
  });
  if (text === undefined) return [];
  const json = parseStored(text);
  refuseLaterVersion(path, json?.version, VERSION);
  const parsed = z.object({ adapters: z.array(knownSchema) }).safeParse(json);
  if (parsed.success) return parsed.data.adapters;
  throw new Error(`${path} is damaged. Move it away, and check that each bed shows its own wearer.`);
}

export function writeAdaptersFile(dataDir: string, adapters: readonly KnownAdapter[]): Promise<void> {
  const json = JSON.stringify({ format: FORMAT, version: VERSION, adapters }, null, 2);
  return writeFileAtomic(join(dataDir, NAME), `${json}\n`);
}
