import { randomUUID } from 'node:crypto';
import { mkdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { writeFileAtomic } from '../records/atomic.js';
import { refuseLaterVersion } from './format-version.js';
import { lockFolder } from './lock.js';

const FORMAT = 'leadgate-data';
const VERSION = 1;

const markerSchema = z.object({ format: z.literal(FORMAT), version: z.int(), installationId: z.string().min(1) });

interface DataFolder {
  /** Tells this gateway from another of the same name. */
  readonly installationId: string;
  patientFolder(id: string): string;
  release(): Promise<void>;
}

async function installationIdOf(path: string): Promise<string> {
  const file = join(path, 'leadgate.json');
  const marker = await readFile(file, 'utf8')
    .then((text) => markerSchema.parse(JSON.parse(text)))
    .catch(() => undefined);
  refuseLaterVersion(path, marker?.version, VERSION);
  if (marker) return marker.installationId;
  const installationId = randomUUID();
  await writeFileAtomic(file, `${JSON.stringify({ format: FORMAT, version: VERSION, installationId })}\n`);
  return installationId;
}

/** Makes the data folder if need be, and takes it for this gateway alone. */
export async function openDataFolder(path: string): Promise<DataFolder> {
  let release: (() => Promise<void>) | undefined;
  try {
    await mkdir(path, { recursive: true, mode: 0o700 });
    release = await lockFolder(path);
    return { installationId: await installationIdOf(path), patientFolder: (id) => join(path, 'patients', id), release };
  } catch (error) {
    await release?.();
    const { code } = error as NodeJS.ErrnoException;
    throw code
      ? new Error(`Cannot write to ${path} (${code}). Set dataDir to a folder that leadgate may write to.`)
      : error;
  }
}
