import { type FileHandle, mkdir, open, readdir, rename, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { technical } from '../../../calibration/technical.js';
import { writtenRecords } from '../../records/edf/damage.js';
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
import { fileSource } from '../../records/source.js';
import type { DiskRoom, Growth } from './disk-room.js';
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

/** Makes a file whole for other programs. A kill parts its count from its length, and a power cut leaves a tail of zeros. */
export async function mend(path: string): Promise<void> {
  const source = await fileSource(path);
  const header = await readEdfHeader(source);
  const records = await writtenRecords(source, header);
  const size = sizeAt(header, records);
  if (header.records === records && source.size === size) return;
  const file = await open(path, 'r+');
  await file
    .truncate(size)
    .then(() => writeCount(file, records))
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
  readonly room?: DiskRoom;
}

/** One patient's files and their budget. Its methods are called one at a time. */
export class RecordingFolder {
  readonly #folder: string;
  readonly #bedFolder?: string;
  readonly #prefix: string;
  readonly #settings: RecordingSettings;
  readonly #room?: DiskRoom;
  #file?: OpenFile;
  /** Of the last file that was begun, or tried. */
  #bytesPerDay = 0;
  /** What the patient's recordings take up, the open one included. */
  #usedBytes = 0;

  constructor({ folder, bedFolder, patient, settings, room }: FolderOptions) {
    this.#room = room;
    this.#bedFolder = bedFolder;
    this.#folder = folder;
    this.#prefix = `${patient.replace(/[^\p{L}\p{N}_.-]|^\./gu, '_')}_`;
    this.#settings = settings;
  }

  get growth(): Growth {
    return { bytesPerDay: this.#bytesPerDay, days: Math.min(this.#daysToLimit, this.#daysToExpiry) };
  }

  /** Until recording stops for lack of room. Infinite if it will not. */
  get daysLeft(): number {
    const { deleteOldest, maxMegabytes } = this.#settings;
    if (deleteOldest && !maxMegabytes) return Infinity;
    const stopsAtLimit = !deleteOldest && this.#daysToLimit < this.#daysToExpiry;
    return Math.min(this.#room?.daysLeft ?? Infinity, stopsAtLimit ? this.#daysToLimit : Infinity);
  }

  /** Begins a file. It appears under its name with its first data record, so it is never unreadable. */
  async begin(header: EdfHeader, startMs: number, record: Buffer): Promise<void> {
    await mkdir(this.#folder, { recursive: true });
    this.#bytesPerDay = (86_400 * offsetOf(header)) / header.recordS;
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
    if (isNew && this.#lacksRoom(record.length)) await this.#makeRoom(record.length);
    await writeAll(file.handle, record, sizeAt(file.header, index));
    if (!isNew) return;
    await writeCount(file.handle, index + 1);
    file.records = index + 1;
    this.#usedBytes += record.length;
    if (file.records % SYNC_RECORDS !== 0) return;
    // Writes to a deleted file succeed, and are lost.
    if ((await file.handle.stat()).nlink === 0)
      throw new Error(`its file was deleted while it was written ${technical(file.path)}`);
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
    return (this.#settings.maxMegabytes ?? Infinity) * 1e6;
  }

  get #daysToLimit(): number {
    return Math.max(0, this.#budgetBytes - this.#usedBytes) / this.#bytesPerDay || 0;
  }

  /** Until as much is deleted as is recorded. */
  get #daysToExpiry(): number {
    const { keepDays = Infinity, rotateMinutes } = this.#settings;
    return Math.max(0, keepDays + rotateMinutes / 1440 - (this.#usedBytes / this.#bytesPerDay || 0));
  }

  /** Only files that are named as we name this patient's, oldest first. */
  async #list(): Promise<{ path: string; bytes: number }[]> {
    const files = await (this.#bedFolder ? listBedRecordings(this.#bedFolder) : listRecordings(this.#folder));
    const own = files.filter(({ bed }) => `${bed}_` === this.#prefix);
    return Promise.all(own.map(async ({ path }) => ({ path, bytes: (await statOf(path))?.size ?? 0 })));
  }

  #lacksRoom(bytes: number): boolean {
    return this.#usedBytes + bytes > this.#budgetBytes || this.#room?.isFull === true;
  }

  async #makeRoom(bytes: number): Promise<void> {
    const { deleteOldest, maxMegabytes, keepDays } = this.#settings;
    const files = deleteOldest || maxMegabytes || keepDays ? await this.#list() : [];
    const deletable = deleteOldest ? files.filter(({ path }) => path !== this.#file?.path) : [];
    this.#usedBytes = files.reduce((sum, file) => sum + file.bytes, 0);
    while (this.#lacksRoom(bytes)) {
      const isAtLimit = this.#usedBytes + bytes > this.#budgetBytes;
      // A bed with a limit of its own does not give up its recordings for whatever else has filled the disk.
      const oldest = isAtLimit || !maxMegabytes ? deletable.shift() : undefined;
      if (!oldest && !isAtLimit) throw new Error('the disk is full, but for a reserve. Free some space');
      if (!oldest) {
        throw new Error(
          `the recordings have reached their limit of ${maxMegabytes} MB ` +
            technical('Move some away, raise recording.maxMegabytes or set recording.deleteOldest'),
        );
      }
      await rm(oldest.path, { force: true });
      this.#usedBytes -= oldest.bytes;
      await this.#room?.measure();
    }
  }
}
