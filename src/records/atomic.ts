import { type FileHandle, mkdir, open, readdir, realpath, rename, rm } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { technical } from '../../calibration/technical.js';
import { statOf } from './files.js';

const CAUSES: Record<string, string> = {
  ENOSPC: 'the disk is full. Free some space',
  EDQUOT: 'the disk quota is used up. Free some space',
  EFBIG: 'the file is larger than this system allows',
  EACCES: 'permission is denied. Choose a folder that you may write to',
  EPERM: 'permission is denied. Choose a folder that you may write to',
  EROFS: 'the disk is read-only. Choose another folder',
  EISDIR: 'it is a folder. Name a file',
  ENOTDIR: 'a part of the path is a file, not a folder',
  EEXIST: 'a part of the path is a file, not a folder',
};

/** Why the system refused a write, in words. Undefined for any other error. */
function writeFailure(error: unknown): string | undefined {
  return CAUSES[(error as NodeJS.ErrnoException | undefined)?.code ?? ''];
}

/** The same for an alert, which keeps the system's own words and paths from the page. */
export function writeFault(error: unknown): string {
  const { code, message } = error as NodeJS.ErrnoException;
  return writeFailure(error) ?? (code ? `the disk refuses it ${technical(message)}` : message);
}

let written = 0;

async function replace(path: string, fill: (file: FileHandle) => Promise<void>): Promise<void> {
  const existing = await statOf(path);
  if (existing && !existing.isFile()) {
    // A rename would replace a pipe or a device instead of writing to it.
    const device = await open(path, 'w');
    return fill(device).finally(() => device.close());
  }
  const target = existing ? await realpath(path) : path;
  const temporary = `${target}.${process.pid}-${written++}.partial`;
  await mkdir(dirname(target), { recursive: true });
  const file = await open(temporary, 'w', existing?.mode);
  try {
    await fill(file)
      .then(() => file.sync())
      .finally(() => file.close());
    await rename(temporary, target);
  } catch (error) {
    await rm(temporary, { force: true });
    throw error;
  }
}

function unwritable(path: string, error: unknown): never {
  const cause = writeFailure(error);
  throw cause ? new Error(`Cannot write ${path}: ${cause}.`, { cause: error }) : error;
}

/**
 * Lets `fill` write a file that appears under its name only when it is whole. Makes the folders on the way. Such a file
 * may take long enough for its writer to be stopped, so what earlier ones left of it is removed first.
 */
export async function fillFileAtomic(path: string, fill: (file: FileHandle) => Promise<void>): Promise<void> {
  await removeAbandoned(path);
  await replace(path, fill).catch((error) => unwritable(path, error));
}

/** Writes a whole file or, on any failure, leaves the earlier one as it was. */
export function writeFileAtomic(path: string, data: string | Uint8Array): Promise<void> {
  return replace(path, (file) => file.writeFile(data)).catch((error) => unwritable(path, error));
}

export function isRunning(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EPERM';
  }
}

/** Removes what killed processes had written of a file. */
async function removeAbandoned(path: string): Promise<void> {
  for (const name of await readdir(dirname(path)).catch(() => [])) {
    const [, target, pid] = /^(.*)\.(\d+)-\d+\.partial$/.exec(name) ?? [];
    if (target === basename(path) && !isRunning(Number(pid))) await rm(join(dirname(path), name)).catch(() => {});
  }
}

/** Throws if `output` is one of `inputs` under any name. */
export async function refuseToOverwrite(output: string, inputs: readonly string[]): Promise<void> {
  const [target, ...sources] = await Promise.all([output, ...inputs].map((path) => statOf(path)));
  if (target && sources.some((source) => source?.ino === target.ino && source.dev === target.dev)) {
    throw new Error(`${output} is an input and would be overwritten. Pass another name to --out.`);
  }
}
