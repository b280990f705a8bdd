import { randomUUID } from 'node:crypto';
import { chmod, mkdir, readdir, readFile, rm, stat, statfs } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import PQueue from 'p-queue';
import { z } from 'zod';
import { systemTime, type Time } from '../../drivers/time.js';
import { writeFault, writeFileAtomic } from '../records/atomic.js';
import { statOf } from '../records/files.js';
import { refuseLaterVersion } from './format-version.js';
import { Journals } from './journal/journals.js';
import { FolderInUse, FolderLock } from './lock.js';
import { DiskRoom } from './recording/disk-room.js';

const FORMAT = 'leadgate-data';
const VERSION = 2;
const MARKER = 'leadgate.json';
const TOUCH_MS = 2000;
const STICKY = 0o1000;
/** The names under which the gateway's files, recordings and stays are made. */
const DRAFT = /(\.\d+-\d+|_next|^stay-\d+)\.partial$/;

const markerSchema = z.object({ format: z.literal(FORMAT), version: z.int(), installationId: z.string().min(1) });

export interface DataFolder {
  readonly path: string;
  /** Tells this gateway from another of the same name. */
  readonly installationId: string;
  /** Why the folder cannot be written, while that lasts. */
  readonly fault: string | undefined;
  readonly room: DiskRoom;
  readonly journals: Journals;
  /** Settles if another gateway has taken the folder over. Nothing may be written after that. */
  readonly lost: Promise<Error>;
  patientFolder(id: string): string;
  /** The ids of the beds that have a folder, whether or not they are still configured. */
  patients(): Promise<string[]>;
  release(): Promise<void>;
}

const systemErrorOf = (error: unknown): NodeJS.ErrnoException =>
  ((error as Error).cause ?? error) as NodeJS.ErrnoException;

/** A full disk is no reason to leave patients unwatched, and mends itself when space is freed. */
const isFullDisk = (error: unknown): boolean => /^(ENOSPC|EDQUOT|EFBIG)$/.test(systemErrorOf(error).code ?? '');

/** Closes a folder to other users. One that is meant for all, as /tmp is, or that is someone else's, stays as it is. */
async function makePrivate(folder: string): Promise<void> {
  await mkdir(folder, { recursive: true, mode: 0o700 });
  const { mode } = await stat(folder);
  if (mode & 0o077 && !(mode & STICKY)) await chmod(folder, 0o700).catch(() => {});
}

/** Removes what a kill left half-made. The folder itself may hold other programs' files, so there only ours are looked at. */
async function removeDrafts(path: string): Promise<void> {
  const own = (await readdir(path)).filter((name) => /^(leadgate|outbox|adapters|spares)\./.test(name));
  const ofBeds = (await readdir(join(path, 'patients'), { recursive: true })).map((name) => join('patients', name));
  // A bed's own folder may have any name.
  const drafts = [...own, ...ofBeds].filter((name) => DRAFT.test(basename(name)) && dirname(name) !== 'patients');
  for (const name of drafts) await rm(join(path, name), { recursive: true, force: true });
}

/** Makes the data folder if need be, and takes it for this gateway alone. Version 1 needs only its marker changed. */
export async function openDataFolder(path: string, time: Time = systemTime): Promise<DataFolder> {
  const marker = await readFile(join(path, MARKER), 'utf8')
    .then((text) => markerSchema.parse(JSON.parse(text)))
    .catch(() => undefined);
  refuseLaterVersion(path, marker?.version, VERSION);
  const installationId = marker?.installationId ?? randomUUID();
  const tasks = new PQueue({ concurrency: 1 });
  let isMarked = marker?.version === VERSION;
  let lock: FolderLock | undefined;
  let fault: string | undefined;

  async function hold(): Promise<void> {
    if (!lock) {
      for (const folder of [path, join(path, 'patients')]) await makePrivate(folder);
      lock = await FolderLock.for(path);
    }
    await lock.hold();
    const json = JSON.stringify({ format: FORMAT, version: VERSION, installationId });
    if (!isMarked) await writeFileAtomic(join(path, MARKER), `${json}\n`);
    isMarked = true;
    fault = undefined;
  }

  function note(error: unknown): void {
    const cause = systemErrorOf(error);
    fault = `Nothing can be stored in the data folder: ${writeFault(cause)}. Monitoring goes on.`;
  }

  await hold().catch(async (error) => {
    if (isFullDisk(error)) return note(error);
    await lock?.release();
    const { code } = systemErrorOf(error);
    throw code
      ? new Error(`Cannot write to ${path} (${code}). Set dataDir to a folder that leadgate may write to.`)
      : error;
  });

  await removeDrafts(path).catch(() => {});
  const [room, journals] = [new DiskRoom(() => statfs(path)), new Journals()];
  await room.measure();

  let stopTouching: (() => void) | undefined;
  let isReleased = false;
  const lost = new Promise<Error>((resolve) => {
    const touch = async (): Promise<void> => {
      await tasks.add(hold).catch((error) => (error instanceof FolderInUse ? resolve(error) : note(error)));
      await tasks.addAll([() => room.measure(), () => journals.retry()]);
      if (!isReleased) stopTouching = time.after(TOUCH_MS, touch);
    };
    stopTouching = time.after(TOUCH_MS, touch);
  });

  return {
    path,
    installationId,
    get fault() {
      return fault;
    },
    room,
    journals,
    lost,
    patientFolder: (id) => join(path, 'patients', id),
    async patients() {
      const beds = join(path, 'patients');
      const entries = (await statOf(beds)) ? await readdir(beds, { withFileTypes: true }) : [];
      return entries.filter((entry) => !entry.isFile()).map(({ name }) => name);
    },
    release() {
      isReleased = true;
      stopTouching?.();
      return tasks.add(() => journals.retry().then(() => lock?.release()));
    },
  };
}
