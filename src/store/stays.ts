import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { writeFileAtomic } from '../records/atomic.js';
import { TaskQueue } from '../task-queue.js';
import { type CalibrationFile, readCalibrationFile, writeCalibrationFile } from './calibration-file.js';

const ENDED = 'ended';

async function namesIn(folder: string): Promise<string[]> {
  return readdir(folder).catch((error: NodeJS.ErrnoException) => {
    if (error.code === 'ENOENT') return [];
    throw new Error(`Cannot read ${folder} (${error.code}). Check the permissions of dataDir.`);
  });
}

function highest(names: readonly string[], pattern: RegExp): number {
  return Math.max(0, ...names.map((name) => Number(pattern.exec(name)?.[1] ?? 0)));
}

function numbered(prefix: string, number: number): string {
  return `${prefix}-${String(number).padStart(4, '0')}`;
}

/**
 * One patient id's wearers, a folder each, with every calibration that was accepted for them.
 * Files are numbered, not dated, because the wall clock may step back. None is changed or removed.
 */
export class Stays {
  readonly #writes = new TaskQueue();

  private constructor(
    private readonly root: string,
    private number: number,
    private calibrations: number,
    private isEnded: boolean,
  ) {}

  static async open(patientFolder: string): Promise<Stays> {
    const number = Math.max(1, highest(await namesIn(patientFolder), /^stay-(\d+)$/));
    const names = await namesIn(join(patientFolder, numbered('stay', number)));
    return new Stays(patientFolder, number, highest(names, /^calibration-(\d+)\.json$/), names.includes(ENDED));
  }

  /** The name of the present stay, or of the last if it has ended. */
  get current(): string {
    return numbered('stay', this.number);
  }

  get ended(): boolean {
    return this.isEnded;
  }

  /** Never an earlier one: that was replaced for a reason, such as a moved patch. */
  async latestCalibration(): Promise<CalibrationFile | undefined> {
    return this.isEnded || this.calibrations === 0 ? undefined : readCalibrationFile(this.#calibrationPath());
  }

  save(calibration: CalibrationFile): Promise<void> {
    this.calibrations++;
    const path = this.#calibrationPath();
    return this.#writes.add(() =>
      writeCalibrationFile(path, calibration).catch(async (error) => {
        // An empty file fits on a full disk, and keeps a restart from going back to the calibration before.
        await writeFileAtomic(path, '').catch(() => {});
        throw error;
      }),
    );
  }

  /** Takes effect at once, also where it then fails to reach the disk. */
  end(): Promise<void> {
    this.isEnded = true;
    return this.#mark(this.number, ENDED);
  }

  /** Takes effect only once it is on disk, or a restart would give the last wearer's calibration to the next. */
  async beginNext(): Promise<void> {
    await this.#mark(this.number + 1, 'began');
    this.number++;
    this.calibrations = 0;
    this.isEnded = false;
  }

  /** Settles when all that was asked for is on disk. */
  async flush(): Promise<void> {
    await this.#writes.drained();
  }

  #calibrationPath(): string {
    return join(this.root, this.current, `${numbered('calibration', this.calibrations)}.json`);
  }

  /** Marks are empty files, which fit on a full disk. */
  #mark(stay: number, name: string): Promise<void> {
    return this.#writes.add(() => writeFileAtomic(join(this.root, numbered('stay', stay), name), ''));
  }
}
