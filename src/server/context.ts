import type { Logger } from 'pino';
import type { Registry } from 'prom-client';
import type { Time } from '../../drivers/time.js';
import { type Access, loadAccess } from './access/logins.js';
import { type Counts, registerCounts } from './metrics.js';
import type { AccessSettings } from './settings.js';
import { Hub } from './topics/hub.js';

export interface ContextOptions {
  readonly access: AccessSettings;
  /** What relative paths start from. */
  readonly baseDir: string;
  readonly log: Logger;
  readonly time: Time;
  readonly metrics: Registry;
}

/** What the servers of one gateway or station share. */
export interface Context extends Omit<ContextOptions, 'access'> {
  readonly access: Access;
  readonly counts: Counts;
  readonly hub: Hub;
}

export async function createContext({ access, baseDir, log, time, metrics }: ContextOptions): Promise<Context> {
  return {
    access: await loadAccess(access, baseDir, log, time),
    baseDir,
    log,
    time,
    metrics,
    counts: registerCounts(metrics),
    hub: new Hub(time),
  };
}
