import { basename, relative } from 'node:path';
import { statOf } from '../../records/files.js';
import { findRecords, openRecord } from '../../records/open.js';
import type { RecordHints, SignalRecord } from '../../records/record.js';
import type { Reviewed } from '../review/archive.js';

/** A record, or a stay. It is plain data, so that a job can take it. */
export interface Subject {
  readonly name: string;
  /** The record's file, or the stay's folder. */
  readonly path: string;
  readonly stay?: Reviewed;
}

// The code that reads a data folder is loaded on demand, as a single file needs none of it.

/** The records and stays that a path stands for. */
export async function subjectsIn(path: string): Promise<Subject[]> {
  const isFolder = (await statOf(path))?.isDirectory();
  const stays = isFolder ? await (await import('../review/archive.js')).findStays(path) : [];
  if (stays.length > 0) {
    return stays.map((stay) => ({
      name: [stay.patient ?? [], basename(stay.folder)].flat().join('/'),
      path: stay.folder,
      stay,
    }));
  }
  return (await findRecords(path)).map((file) => ({
    name: isFolder ? relative(path, file) : basename(file),
    path: file,
  }));
}

/** Its stretches without a break, oldest first. */
export async function openSubject({ path, stay }: Subject, hints: RecordHints = {}): Promise<SignalRecord[]> {
  return stay ? (await import('./stretches.js')).stretchesOf(stay) : [await openRecord(path, hints)];
}
