import { basename, relative } from 'node:path';
import { statOf } from '../../records/files.js';
import { findRecords, openRecord } from '../../records/open.js';
import type { RecordHints, SignalRecord } from '../../records/record.js';
import type { Reviewed } from '../review/archive.js';

/** A record, or a stay. */
export interface Subject {
  readonly name: string;
  readonly stay?: Reviewed;
  /** Its stretches without a break, oldest first. */
  open(): Promise<SignalRecord[]>;
}

/** The code that reads a data folder is loaded on demand, as a single file needs none of it. */
async function staysIn(folder: string): Promise<Subject[]> {
  const { findStays } = await import('../review/archive.js');
  const { stretchesOf } = await import('./stretches.js');
  return (await findStays(folder)).map((stay) => ({
    name: [stay.patient ?? [], basename(stay.folder)].flat().join('/'),
    stay,
    open: () => stretchesOf(stay),
  }));
}

/** The records and stays that a path stands for. */
export async function subjectsIn(path: string, hints: RecordHints): Promise<Subject[]> {
  const isFolder = (await statOf(path))?.isDirectory();
  const stays = isFolder ? await staysIn(path) : [];
  if (stays.length > 0) return stays;
  return (await findRecords(path)).map((file) => ({
    name: isFolder ? relative(path, file) : basename(file),
    open: async () => [await openRecord(file, hints)],
  }));
}
