import { type FileHandle, mkdir, open, readdir, rename, rm, stat } from 'node:fs/promises';
import { join } from 'node:path';
import {
  type EdfHeader,
  encodeEdfHeader,
  field,
  headerBytes,
  offsetOf,
  RECORD_COUNT_AT,
  readEdfHeader,
} from '../../records/edf/header.js';
import { timeStamp } from '../../records/export/tracing.js';
import { statOf } from '../../records/files.js';
import { listBedRecordings, listRecordings } from './files.js';
import type { RecordingSettings } from './settings.js';

/** A kill loses nothing that the system has accepted. This bounds what a power cut loses. */
const SYNC_RECORDS = 5;

async function writeAll(file: FileHandle, bytes: Buffer, position: number): Promise<void> {
  for (let done = 0; done < bytes.length; ) {
    done += (await file.write(bytes, done, bytes.length - done, position + done)).bytesWritten;
  }
}

const writeCount = (file: FileHandle, records: number): Promise<void> =>
  writeAll(file, Buffer.from(field(records, 8)), RECORD_COUNT_AT);

const sizeAt = (header: EdfHeader, records: number): number => headerBytes(header) + records * offsetOf(header);

/** Makes a file's count and length agree again, which a kill between the two writes of a record parts. */
async function mend(path: string): Promise<void> {
  const header = await readEdfHeader(path);
  const size = sizeAt(header, header.storedRecords);
  if (header.records === header.storedRecords && (await stat(path)).size === size) return;
  const file = await open(path, 'r+');
  await file
    .truncate(size)
    .then(() => writeCount(file, header.storedRecords))
    .finally(() => file.close());
}

interface OpenFile {
  readonly handle: FileHandle;
  readonly path: string;
  readonly header: EdfHeader;
  records: number;
  syncing?: Promise<unknown>;
}

export interface FolderOptions {
  readonly folder: string;
  /** Holds the bed's other stays, whose recordings count towards the same budget. */
  readonly bedFolder?: string;
  /** The bed's id, with which the files' names begin. */
  readonly patient: string;
  readonly settings: RecordingSettings;
}

/** One patient's files and their budget. Its methods are called one at a time. */
export class RecordingFolder {
  readonly #folder: string;
  readonly #bedFolder?: string;
  readonly #prefix: string;
  readonly #settings: RecordingSettings;
  #file?: OpenFile;
  /** What the patient's recordings take up, the open one included. */
  #usedBytes = 0;

  constructor({ folder, bedFolder, patient, settings }: FolderOptions) {
    this.#bedFolder = bedFolder;
    this.#folder = folder;
    this.#prefix = `${patient.replace(/[^\p{L}\p{N}_.-]|^\./gu, '_')}_`;
    this.#settings = settings;
  }

  /** Mends the file that was open when the gateway last stopped. */
  async recover(): Promise<void> {
    const last = (await this.#list()).at(-1);
    if (last) await mend(last.path);
  }

  /** Begins a file. It appears under its name with its first data record, so it is never unreadable. */
  async begin(header: EdfHeader, startMs: number, record: Buffer): Promise<void> {
    await mkdir(this.#folder, { recursive: true });
    await this.#makeRoom(sizeAt(header, 1));
    const stem = this.#prefix + timeStamp(startMs);
    const taken = new Set(await readdir(this.#folder));
    let name = `${stem}.bdf`;
    for (let copy = 2; taken.has(name); copy++) name = `${stem}_${copy}.bdf`;
    const [temporary, path] = [join(this.#folder, `${this.#prefix}next.partial`), join(this.#folder, name)];
    const handle = await open(temporary, 'w', 0o640);
    try {
      await writeAll(handle, Buffer.concat([encodeEdfHeader({ ...header, records: 1 }), record]), 0);
      await rename(temporary, path);
    } catch (error) {
      await handle.close();
      await rm(temporary, { force: true });
      throw error;
    }
    this.#file = { handle, path, header, records: 1 };
    this.#usedBytes += sizeAt(header, 1);
  }

  get isOpen(): boolean {
    return this.#file !== undefined;
  }

  /** Adds a data record, or writes the last one again. */
  async put(record: Buffer, index: number): Promise<void> {
    const file = this.#file;
    if (!file) return;
    const isNew = index >= file.records;
    if (isNew && this.#usedBytes + record.length > this.#budgetBytes) await this.#makeRoom(record.length);
    await writeAll(file.handle, record, sizeAt(file.header, index));
    if (!isNew) return;
    await writeCount(file.handle, index + 1);
    file.records = index + 1;
    this.#usedBytes += record.length;
    if (file.records % SYNC_RECORDS !== 0) return;
    // Writes to a deleted file succeed, and are lost.
    if ((await file.handle.stat()).nlink === 0) throw new Error(`${file.path} was deleted while it was written`);
    // Not awaited: a slow disk must not keep the next records in memory. Its faults show in the next write.
    file.syncing ??= file.handle
      .datasync()
      .catch(() => {})
      .then(() => (file.syncing = undefined));
  }

  /** Closes the open file, without the part of a record that a failed write may have left. */
  async end(): Promise<void> {
    const file = this.#file;
    this.#file = undefined;
    await file?.handle
      .truncate(sizeAt(file.header, file.records))
      .then(() => file.handle.datasync())
      .finally(() => file.handle.close());
  }

  get #budgetBytes(): number {
    return this.#settings.maxMegabytes * 1e6;
  }

  /** Only files that are named as we name this patient's, oldest first. */
  async #list(): Promise<{ path: string; bytes: number }[]> {
    const files = await (this.#bedFolder ? listBedRecordings(this.#bedFolder) : listRecordings(this.#folder));
    const own = files.filter(({ bed }) => `${bed}_` === this.#prefix);
    return Promise.all(own.map(async ({ path }) => ({ path, bytes: (await statOf(path))?.size ?? 0 })));
  }

  async #makeRoom(bytes: number): Promise<void> {
    const { deleteOldest, maxMegabytes } = this.#settings;
    const files = await this.#list();
    const deletable = deleteOldest ? files.filter(({ path }) => path !== this.#file?.path) : [];
    this.#usedBytes = files.reduce((sum, file) => sum + file.bytes, 0);
    while (this.#usedBytes + bytes > this.#budgetBytes) {
      const oldest = deletable.shift();
      if (!oldest) {
        throw new Error(
          `the recordings have reached their limit of ${maxMegabytes} MB. ` +
            'Move some away, raise recording.maxMegabytes or set recording.deleteOldest',
        );
      }
      await rm(oldest.path, { force: true });
      this.#usedBytes -= oldest.bytes;
    }
  }
}
