import { readFile, realpath, rm, stat, utimes, writeFile } from 'node:fs/promises';
import { hostname } from 'node:os';
import { join } from 'node:path';

const TOUCH_MS = 2000;
/** A process id may have been reused, or belong to another host, so an untouched lock is stale in any case. */
const STALE_MS = 10_000;

const heldHere = new Set<string>();

async function isRunning(pid: number): Promise<boolean> {
  // A killed process answers signals until its parent has collected it.
  if (/\) Z /.test(await readFile(`/proc/${pid}/stat`, 'utf8').catch(() => ''))) return false;
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}

async function holderOf(file: string): Promise<string | undefined> {
  const [text, { mtimeMs }] = await Promise.all([readFile(file, 'utf8'), stat(file)]);
  if (Math.abs(Date.now() - mtimeMs) > STALE_MS) return undefined;
  const [, pid, host] = /^(\d+) (.*)\n$/.exec(text) ?? [];
  if (pid === undefined) return 'still starting';
  const isAlive =
    host !== hostname() || (Number(pid) === process.pid ? heldHere.has(file) : await isRunning(Number(pid)));
  return isAlive ? `process ${pid} on ${host}` : undefined;
}

/** Takes a folder for this gateway, and returns the way to free it. A killed gateway's lock is taken over. */
export async function lockFolder(folder: string): Promise<() => Promise<void>> {
  const file = join(await realpath(folder), 'gateway.lock');
  const create = (): Promise<void> => writeFile(file, `${process.pid} ${hostname()}\n`, { flag: 'wx' });
  await create().catch(async (error: NodeJS.ErrnoException) => {
    if (error.code !== 'EEXIST') throw error;
    const holder = await holderOf(file);
    if (holder) {
      throw new Error(`Another gateway (${holder}) is using ${folder}. Stop it, or give this one its own dataDir.`);
    }
    await rm(file, { force: true });
    await create();
  });
  heldHere.add(file);
  // A touch that fails only lets the lock look stale; it is no reason to stop the stream.
  const timer = setInterval(() => utimes(file, new Date(), new Date()).catch(() => {}), TOUCH_MS).unref();
  return async () => {
    clearInterval(timer);
    heldHere.delete(file);
    await rm(file, { force: true });
  };
}
