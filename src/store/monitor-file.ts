import { readFile, rename } from 'node:fs/promises';
import { join } from 'node:path';
import { z } from 'zod';
import { keptAlertsSchema } from '../pipeline/analysis/index.js';
import { writeFileAtomic } from '../records/atomic.js';
import { refuseLaterVersion } from './format-version.js';

const FORMAT = 'leadgate-monitor';
const VERSION = 1;
const NAME = 'monitor.json';

const levelsSchema = z.record(z.string(), z.number());
const monitorStateSchema = z.object({
  alerts: keptAlertsSchema,
  stBaselinesUv: z.object({ inputs: levelsSchema, reference: levelsSchema }),
});
export type MonitorState = z.infer<typeof monitorStateSchema>;

/** What a stay's monitor must not forget in a restart. The newest state is written, one write at a time. */
export class MonitorFile {
  readonly #path: string;
  #wanted: MonitorState | undefined;
  #writing: Promise<void> | undefined;
  #isForeign = false;
  #hasWarned = false;

  /** Nothing here may keep a bed from being monitored, so every failure goes to `warn`. */
  constructor(
    stayFolder: string,
    private readonly warn: (message: string) => void,
  ) {
    this.#path = join(stayFolder, NAME);
  }

  async read(): Promise<MonitorState | undefined> {
    const path = this.#path;
    try {
      const json = JSON.parse(await readFile(path, 'utf8'));
      this.#isForeign = json?.version > VERSION;
      refuseLaterVersion(path, json?.version, VERSION);
      return monitorStateSchema.parse(json);
    } catch (error) {
      const { code, message } = error as NodeJS.ErrnoException;
      if (code === 'ENOENT' || code === 'ENOTDIR') return undefined;
      if (!this.#isForeign) await rename(path, `${path}.damaged`).catch(() => {});
      const cause = this.#isForeign ? message : `${path} is ${code ? `unreadable (${code})` : 'damaged'}.`;
      this.warn(`${cause} Alerts from before this start are not shown; the stay's journal has them.`);
      return undefined;
    }
  }

  /** Returns at once. */
  save(state: MonitorState): void {
    this.note(state);
    void this.flush();
  }

  /** For what can wait for the next flush. A file of a later release is left as it is. */
  note(state: MonitorState): void {
    if (!this.#isForeign) this.#wanted = state;
  }

  /** Writes what waits, also what the disk has refused, and settles when no write is under way. */
  async flush(): Promise<void> {
    if (this.#wanted) this.#writing ??= this.#write();
    await this.#writing;
  }

  async #write(): Promise<void> {
    try {
      for (let state = this.#wanted; state; state = this.#wanted) {
        await writeFileAtomic(this.#path, `${JSON.stringify({ format: FORMAT, version: VERSION, ...state })}\n`);
        if (this.#wanted === state) this.#wanted = undefined;
      }
      this.#hasWarned = false;
    } catch (error) {
      if (!this.#hasWarned) this.warn(`${(error as Error).message} Alerts will not outlast a restart.`);
      this.#hasWarned = true;
    }
    this.#writing = undefined;
  }
}
