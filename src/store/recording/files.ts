import { open, readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { identify } from '../../records/edf/dialect.js';
import { field, readEdfHeader } from '../../records/edf/header.js';

const NAME = /^(.*)_(\d{4})(\d\d)(\d\d)T(\d\d)(\d\d)(\d\d)Z(?:_\d+)?\.bdf$/;
const PATIENT_FIELD = { at: 8, width: 80 };

export interface RecordingFile {
  readonly path: string;
  /** The bed's id, as far as a file's name can hold it. */
  readonly bed: string;
  /** Unix time of its start, cut to whole seconds. */
  readonly fromMs: number;
}

/** Where a stay keeps its recordings. Version 1 kept those of all stays in the same place under the bed's folder. */
export const recordingsFolder = (folder: string): string => join(folder, 'recordings');

/** The files in a folder that are named as we name recordings, oldest first. */
export async function listRecordings(folder: string): Promise<RecordingFile[]> {
  const names = await readdir(folder).catch((error: NodeJS.ErrnoException) => {
    if (error.code === 'ENOENT' || error.code === 'ENOTDIR') return [];
    throw error;
  });
  const files = names.sort().flatMap((name) => {
    const [, bed, year, month, ...rest] = NAME.exec(name) ?? [];
    const fromMs = Date.UTC(Number(year), Number(month) - 1, ...rest.map(Number));
    return bed === undefined ? [] : [{ path: join(folder, name), bed, fromMs }];
  });
  return files.sort((a, b) => a.fromMs - b.fromMs);
}

/** The recordings of all of a bed's stays, oldest first. */
export async function listBedRecordings(bedFolder: string): Promise<RecordingFile[]> {
  const stays = (await readdir(bedFolder)).filter((name) => /^stay-\d+$/.test(name));
  const folders = [bedFolder, ...stays.map((name) => join(bedFolder, name))];
  const files = await Promise.all(folders.map((folder) => listRecordings(recordingsFolder(folder))));
  return files.flat().sort((a, b) => a.fromMs - b.fromMs);
}

/** To within a second, from the header alone. */
export async function durationMsOf(path: string): Promise<number> {
  const { storedRecords, recordS } = await readEdfHeader(path);
  return 1000 * storedRecords * recordS;
}

/** Writes whose they are into the headers of a folder's recordings. Nothing else in them moves. */
export async function relabel(folder: string, subject: string): Promise<void> {
  const wanted = Buffer.from(field(identify(subject).patient, PATIENT_FIELD.width));
  for (const { path } of await listRecordings(folder)) {
    const file = await open(path, 'r+');
    try {
      const { buffer, bytesRead } = await file.read(Buffer.alloc(wanted.length), 0, wanted.length, PATIENT_FIELD.at);
      if (bytesRead === wanted.length && !buffer.equals(wanted)) {
        await file.write(wanted, 0, wanted.length, PATIENT_FIELD.at);
      }
    } finally {
      await file.close();
    }
  }
}
