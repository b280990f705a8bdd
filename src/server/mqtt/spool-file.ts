import { constants, open } from 'node:fs/promises';
import type { Logger } from 'pino';
import { messageOf } from '../../../drivers/deadline.js';
import { fillFileAtomic } from '../../records/atomic.js';
import { LIMITS } from '../limits.js';

/** After this many lines have been added, most of the file is out of date. */
const MOST_ADDED = 4 * LIMITS.keptEvents;

const textOf = (lines: readonly string[]): string => `${lines.join('\n')}\n`;

/** A file of lines that follows something in memory. Nobody waits for it, and a disk that refuses it stops nothing. */
export class SpoolFile {
  /** Until a `rewrite` succeeds, lines are not added. */
  hasFailed = false;
  readonly #unwritten: string[] = [];
  #added = 0;
  /** At first too, since the last line of an earlier run may be cut short. */
  #needsRewrite = true;
  #writing: Promise<void> | undefined;

  constructor(
    private readonly path: string,
    private readonly allLines: () => string[],
    private readonly log: Logger,
  ) {}

  append(line: string): void {
    if (this.hasFailed && !this.#writing) return;
    if (this.#needsRewrite || ++this.#added > MOST_ADDED) {
      this.rewrite();
      return;
    }
    this.#unwritten.push(line);
    this.#writing ??= this.#write();
  }

  rewrite(): void {
    this.#needsRewrite = true;
    this.#writing ??= this.#write();
  }

  async close(): Promise<void> {
    if (this.hasFailed) this.rewrite();
    await this.#writing;
  }

  async #write(): Promise<void> {
    try {
      while (this.#needsRewrite || this.#unwritten.length > 0) {
        const lines = this.#unwritten.splice(0);
        await (this.#needsRewrite ? this.#replace() : this.#extend(lines));
      }
      this.hasFailed = false;
    } catch (error) {
      const cause = messageOf(error);
      if (!this.hasFailed) this.log.error(`Events wait in memory only, and a restart would lose them. ${cause}`);
      this.hasFailed = true;
    }
    this.#writing = undefined;
  }

  #replace(): Promise<void> {
    const text = textOf(this.allLines());
    this.#needsRewrite = false;
    this.#added = 0;
    return fillFileAtomic(this.path, async (file) => {
      // The path may lead to a device, whose mode is not ours to change, and some file systems have no modes.
      if ((await file.stat()).isFile()) await file.chmod(0o600).catch(() => {});
      await file.writeFile(text);
    });
  }

  async #extend(lines: readonly string[]): Promise<void> {
    // A file that has gone is not made here, where it would lack its first lines.
    const file = await open(this.path, constants.O_WRONLY | constants.O_APPEND);
    try {
      await file.writeFile(textOf(lines));
      await file.datasync();
    } finally {
      await file.close();
    }
  }
}
