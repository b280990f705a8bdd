import { type FileHandle, mkdir, open } from 'node:fs/promises';
import { dirname } from 'node:path';
import { writeFailure } from '../../records/atomic.js';
import { JOURNAL_FORMAT, JOURNAL_VERSION, type JournalLine, journalPath, type RunHeader } from './format.js';

/** What may wait for a disk that is full or stalled: about two hours of trend, and as much again of events. */
const MAX_WAITING = { trend: 128 * 1024, events: 256 * 1024 };

/** Adds lines to a stay's journal. It never waits for the disk, and never throws for it. */
export class JournalWriter {
  /** Why the last write failed. Each new line tries again. */
  fault: string | undefined;
  /** Lines that found no room to wait. */
  dropped = 0;
  readonly #path: string;
  #file: FileHandle | undefined;
  #waiting: Buffer[] = [];
  #waitingBytes = 0;
  #writing: Promise<void> | undefined;

  constructor(stayFolder: string, run: Omit<RunHeader, 'format' | 'version'>) {
    this.#path = journalPath(stayFolder);
    // The last run may have been killed in the middle of a line.
    this.#queue(`\n${JSON.stringify({ format: JOURNAL_FORMAT, version: JOURNAL_VERSION, ...run })}\n`);
  }

  add(line: JournalLine): void {
    if (this.#waitingBytes > MAX_WAITING[Array.isArray(line) ? 'trend' : 'events']) {
      this.dropped++;
      this.fault ??= 'The journal cannot be written: the disk does not keep up. It resumes by itself.';
      this.#write();
    } else this.#queue(`${JSON.stringify(line)}\n`);
  }

  /** Settles when everything added so far has been written, or has failed. */
  get written(): Promise<void> {
    return this.#writing ?? Promise.resolve();
  }

  async close(): Promise<void> {
    await this.written;
    if (this.#waitingBytes > 0) await this.#drain();
    await this.#closeFile();
  }

  async #closeFile(): Promise<void> {
    await this.#file?.close().catch(() => {});
    this.#file = undefined;
  }

  #queue(text: string): void {
    const bytes = Buffer.from(text);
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
        await mkdir(dirname(this.#path), { recursive: true });
        this.#file = await open(this.#path, 'a', 0o640);
      }
      while (this.#waitingBytes > 0) {
        const bytes = this.#waiting.length > 1 ? Buffer.concat(this.#waiting) : this.#waiting[0];
        this.#waiting = [bytes];
        const { bytesWritten } = await this.#file.write(bytes);
        this.#waitingBytes -= bytesWritten;
        if (bytesWritten < bytes.length) this.#waiting[0] = bytes.subarray(bytesWritten);
        else this.#waiting.shift();
      }
      this.fault = undefined;
    } catch (error) {
      const cause = writeFailure(error) ?? (error as Error).message;
      this.fault = `The journal cannot be written: ${cause}. It resumes by itself.`;
      await this.#closeFile();
    }
    this.#writing = undefined;
  }
}
