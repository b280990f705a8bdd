import { readFile, rename } from 'node:fs/promises';
import { join } from 'node:path';
import type { z } from 'zod';
import { writeFileAtomic } from '../records/atomic.js';
import { refuseLaterVersion } from './format-version.js';

interface StateFormat<State> {
  readonly name: string;
  readonly format: string;
  readonly version: number;
  readonly schema: z.ZodType<State>;
  /** What follows for the user where the file cannot be read, or written. */
  readonly ifUnread: string;
  readonly ifUnwritten: string;
}

/** Something that a stay or the ward must not forget in a restart. The newest state is written, one write at a time. */
export class StateFile<State extends object> {
  readonly #path: string;
  #wanted: State | undefined;
  #writing: Promise<void> | undefined;
  #isForeign = false;
  #hasWarned = false;

  /** Nothing here may keep a bed from being monitored, so every failure goes to `warn`. */
  constructor(
    folder: string,
    private readonly warn: (message: string) => void,
    private readonly kind: StateFormat<State>,
  ) {
    this.#path = join(folder, kind.name);
  }

  /** Whether the newest state is on disk. */
  get isStored(): boolean {
    return this.#wanted === undefined && !this.#isForeign;
  }

  async read(): Promise<State | undefined> {
    const path = this.#path;
    try {
      const json = JSON.parse(await readFile(path, 'utf8'));
      this.#isForeign = json?.version > this.kind.version;
      refuseLaterVersion(path, json?.version, this.kind.version);
      return this.kind.schema.parse(json);
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      if (code === 'ENOENT' || code === 'ENOTDIR') return undefined;
      if (!this.#isForeign) await rename(path, `${path}.damaged`).catch(() => {});
      const cause = this.#isForeign ? message : `${path} is ${code ? `unreadable (${code})` : 'damaged'}.`;
      this.warn(`${cause} ${this.kind.ifUnread}`);
      return undefined;
    }
  }

  /** Returns at once. */
  save(state: State): void {
    this.note(state);
    void this.flush();
  }

  /** For what can wait for the next flush. A file of a later release is left as it is. */
  note(state: State): void {
    if (!this.#isForeign) this.#wanted = state;
  }

  /** Writes what waits, also what the disk has refused, and settles when no write is under way. */
  async flush(): Promise<void> {
    if (this.#wanted) this.#writing ??= this.#write();
    await this.#writing;
  }

  async #write(): Promise<void> {
    const { format, version } = this.kind;
    try {
      for (let state = this.#wanted; state; state = this.#wanted) {
        await writeFileAtomic(this.#path, `${JSON.stringify({ format, version, ...state })}\n`);
        if (this.#wanted === state) this.#wanted = undefined;
      }
      this.#hasWarned = false;
    } catch (error) {
      if (!this.#hasWarned) this.warn(`${(error as Error).message} ${this.kind.ifUnwritten}`);
      this.#hasWarned = true;
    }
    this.#writing = undefined;
  }
}
