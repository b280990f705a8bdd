import { type FileHandle, mkdir, open } from 'node:fs/promises';
import { writeFault } from '../../records/atomic.js';
import {
  isMinute,
  isTrendRow,
  JOURNAL_FORMAT,
  JOURNAL_VERSION,
  type JournalLine,
  journalPath,
  type RunHeader,
} from './format.js';
import { type Hole, markHole, unmarkHole } from './holes.js';

/** What may wait for a disk that is full or stalled: about two hours of trend, and as much again of events. */
const MAX_WAITING = { trend: 128 * 1024, events: 256 * 1024 };

export type Run = Omit<RunHeader, 'format' | 'version'>;

/** Adds lines to a stay's journal. It never waits for the disk, and never throws for it. */
export class JournalWriter {
  /** Why the last write failed. Each new line tries again. */
  fault: string | undefined;
  /** Lines that found no room to wait. */
  dropped = 0;
  #file: FileHandle | undefined;
  #waiting: Buffer[] = [];
  #waitingBytes = 0;
  #waitingSinceMs = 0;
  #writing: Promise<void> | undefined;
  /** The hole that is marked while lines wait, and the one that dropped lines have left for good. */
  #marked: Hole | undefined;
  #lost: Hole | undefined;

  constructor(
    readonly stayFolder: string,
    run: Run,
  ) {
    this.beginRun(run);
  }

  beginRun(run: Run): void {
    // The last run may have been killed in the middle of a line.
    this.#queue(`\n${JSON.stringify({ format: JOURNAL_FORMAT, version: JOURNAL_VERSION, ...run })}\n`, run.t);
  }

  add(line: JournalLine): void {
    const timeMs = isTrendRow(line) ? line[0] : line.t;
    if (this.#waitingBytes <= MAX_WAITING[isTrendRow(line) || isMinute(line) ? 'trend' : 'events']) {
      this.#queue(`${JSON.stringify(line)}\n`, timeMs);
      return;
    }
    this.dropped++;
    this.#lost = { fromMs: this.#lost?.fromMs ?? timeMs, toMs: timeMs };
    this.fault ??= 'The journal cannot be written: the disk does not keep up. It resumes by itself.';
    this.#write();
  }

  /** Settles when everything added so far has been written, or has failed. */
  get written(): Promise<void> {
    return this.#writing ?? Promise.resolve();
  }

  /** The same, and what was written then outlasts a power cut. */
  async sync(): Promise<void> {
    await this.written;
    await this.#file?.datasync().catch(() => {});
  }

  /** Tries once more to write what waits. Where that fails, `fault` stays, and it may be called again. */
  async close(): Promise<void> {
    await this.written;
    this.#write();
    await this.written;
    if (!this.#writing) await this.#closeFile();
  }

  async #closeFile(): Promise<void> {
    const file = this.#file;
    this.#file = undefined;
    await file?.close().catch(() => {});
  }

  #queue(text: string, timeMs: number): void {
    const bytes = Buffer.from(text);
    if (this.#waitingBytes === 0) this.#waitingSinceMs = timeMs;
    this.#waiting.push(bytes);
    this.#waitingBytes += bytes.length;
    this.#write();
  }

  #write(): void {
    if (this.#waitingBytes > 0) this.#writing ??= this.#drain();
  }

  /** A write that got half-way goes on from there, so no line is doubled or torn. */
  async #drain(): Promise<void> {
    try {
      if (!this.#file) {
        await mkdir(this.stayFolder, { recursive: true });
        this.#file = await open(journalPath(this.stayFolder), 'a', 0o640);
      }
      while (this.#waitingBytes > 0) {
        const bytes = this.#waiting.length > 1 ? Buffer.concat(this.#waiting) : this.#waiting[0];
        this.#waiting = [bytes];
        const { bytesWritten } = await this.#file.write(bytes);
        this.#waitingBytes -= bytesWritten;
        if (bytesWritten < bytes.length) this.#waiting[0] = bytes.subarray(bytesWritten);
        else this.#waiting.shift();
        if (this.#waitingBytes === 0 && (this.#marked || this.#lost)) await this.#closeHole().catch(() => {});
      }
      this.fault = undefined;
    } catch (error) {
      this.fault = `The journal cannot be written: ${writeFault(error)}. It resumes by itself.`;
      this.#marked ??= { fromMs: this.#waitingSinceMs };
      await Promise.all([this.#closeFile(), markHole(this.stayFolder, this.#marked).catch(() => {})]);
    }
    this.#writing = undefined;
  }

  /** All that waited is written, so only what was dropped is missing. */
  async #closeHole(): Promise<void> {
    const [marked, lost] = [this.#marked, this.#lost];
    this.#marked = this.#lost = undefined;
    if (lost) await markHole(this.stayFolder, lost);
    if (marked) await unmarkHole(this.stayFolder, marked);
  }
}
