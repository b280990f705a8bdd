import { rmSync } from 'node:fs';
import { mkdtemp } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { Registry } from 'prom-client';
import { systemTime as time } from '../../drivers/time.js';
import { idSchema } from '../messages/ids.js';
import { statOf } from '../records/files.js';
import { findRecords } from '../records/open.js';
import type { RecordHints } from '../records/record.js';
import { Refusal } from '../refusal.js';
import { startArchive } from '../server/archive.js';
import { findStays, type Reviewed, type Wanted } from '../workbench/review/archive.js';
import { recordAsStay } from '../workbench/review/record-stay.js';
import { createLog } from './log.js';
import { reviewRoutes, wardEventsRoute } from './review-routes.js';

interface ViewerOptions {
  readonly hints: RecordHints;
  readonly port?: number;
  onProgress?(fraction: number): void;
}

const idOf = ({ patient, record }: Reviewed): string =>
  idSchema.safeParse(patient ?? basename(record?.path ?? '').replace(/[^\w.-]/g, '_')).data ?? 'record';

async function openFile(path: string, { hints, onProgress }: ViewerOptions): Promise<Reviewed> {
  const [first, ...more] = await findRecords(path);
  if (more.length > 0)
    throw new Error(`${path} is no stay, and holds ${more.length + 1} records. Name one, such as ${first}.`);
  const folder = await mkdtemp(join(tmpdir(), 'leadgate-view-'));
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  return recordAsStay(first, hints, folder, onProgress);
}

/** Serves the review page for a record or for the stays in a folder, to this machine only. It changes nothing in them. */
export async function startViewer(
  path: string,
  options: ViewerOptions,
): Promise<{ url: string; close(): Promise<void> }> {
  const found = (await statOf(path))?.isDirectory() ? await findStays(path) : [];
  const file = found.length > 0 ? undefined : await openFile(path, options);
  const log = createLog({ gateway: 'view', logLevel: 'warn' });
  async function staysOf(id: string, wanted?: Wanted): Promise<Reviewed[]> {
    // A gateway may be at work in the folder.
    const stays = (file ? [file] : await findStays(path, wanted)).filter((stay) => idOf(stay) === id);
    if (stays.length === 0) throw new Refusal(404, `There is no ${id} in what is on view.`);
    return stays;
  }
  const beds = [...new Set((file ? [file] : found).map(idOf))];
  const routes = [...reviewRoutes(staysOf, log), wardEventsRoute(async () => beds, staysOf)];
  return startArchive({ beds, routes, port: options.port ?? 0, log, time, metrics: new Registry() });
}
