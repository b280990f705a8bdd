import { readdir, rename, rm } from 'node:fs/promises';
import { basename, join } from 'node:path';
import PQueue from 'p-queue';
import { technical } from '../../calibration/technical.js';
import { because } from '../messages/causes.js';
import { stayName, stayNumber } from '../messages/review.js';
import { writeFileAtomic } from '../records/atomic.js';
import { statOf } from '../records/files.js';
import { type CalibrationFile, readCalibrationFile, writeCalibrationFile } from './calibration-file.js';
import { readStayFile, type StayFile, writeStayFile } from './stay-file.js';

const ENDED = 'ended';

/** A present or past stay. Times are Unix ms. */
export interface StayEntry {
  readonly stay: number;
  readonly folder: string;
  readonly gateway?: string;
  /** The bed's id. */
  readonly patient?: string;
  readonly subject?: string;
  readonly name?: string;
  /** Null for a stay of version 1 that left no file. */
  readonly from: number | null;
  /** Null while it lasts. */
  readonly to: number | null;
}

/** For a `catch`: says what follows from a write that the disk refused. */
const refusedWrite =
  (outcome: string) =>
  (cause: Error): never => {
    throw new Error(`${outcome} The gateway cannot write to its disk. ${technical(cause.message)}`, { cause });
  };

async function namesIn(folder: string): Promise<string[]> {
  return readdir(folder).catch((error: NodeJS.ErrnoException) => {
    if (error.code === 'ENOENT') return [];
    throw new Error(
      `Cannot read ${folder} (${error.code}). Check the permissions of dataDir.`,
      because({ kind: 'stay-unreadable' }),
    );
  });
}

function numbersOf(names: readonly string[], pattern: RegExp): number[] {
  return names.flatMap((name) => pattern.exec(name)?.slice(1, 2).map(Number) ?? []).sort((a, b) => a - b);
}

function numbered(prefix: string, number: number): string {
  return `${prefix}-${String(number).padStart(4, '0')}`;
}

const stayNumbers = async (patientFolder: string): Promise<number[]> =>
  numbersOf(await namesIn(patientFolder), /^stay-(\d+)$/);

const calibrationNumbers = (names: readonly string[]): number[] => numbersOf(names, /^calibration-(\d+)\.json$/);

const calibrationPath = (stayFolder: string, number: number): string =>
  join(stayFolder, `${numbered('calibration', number)}.json`);

/** Every calibration in a stay's folder that can be read, oldest first. */
export async function readCalibrations(stayFolder: string): Promise<CalibrationFile[]> {
  const files: CalibrationFile[] = [];
  for (const number of calibrationNumbers(await namesIn(stayFolder).catch(() => []))) {
    const file = await readCalibrationFile(calibrationPath(stayFolder, number)).catch(() => undefined);
    if (file) files.push(file);
  }
  return files;
}

async function changedAt(path: string): Promise<number | undefined> {
  const stats = await statOf(path);
  return stats && Math.round(stats.mtimeMs);
}

/** Release 0.1.0 kept a stay's number only in its folder's name and in its calibrations. */
async function calibratedStay(folder: string): Promise<number | undefined> {
  return stayNumber((await readCalibrations(folder)).at(-1)?.live?.stay ?? '');
}

/**
 * Reads a stay's folder, wherever it lies. Version 1 kept no times, so there those of its files stand in. A `stay.json` that
 * cannot be read is only reported when that stay is opened, so that the bed's others can still be listed.
 */
export async function readStay(folder: string): Promise<StayEntry> {
  const { stay, gateway, patient, subject, name, from, to } = (await readStayFile(folder).catch(() => undefined)) ?? {};
  const endedAt = await changedAt(join(folder, ENDED));
  const firstCalibration = calibrationPath(folder, 1);
  return {
    stay: Number(/^stay-(\d+)$/.exec(basename(folder))?.[1] ?? stay ?? (await calibratedStay(folder)) ?? 1),
    folder,
    gateway,
    patient,
    subject,
    name,
    from: from ?? (await changedAt(join(folder, 'began'))) ?? (await changedAt(firstCalibration)) ?? null,
    to: to ?? endedAt ?? null,
  };
}

/** The stays in one patient id's folder, oldest first. None is read from before the newest for which `isEnough` holds. */
export async function listStays(patientFolder: string, isEnough?: (stay: StayEntry) => boolean): Promise<StayEntry[]> {
  const entries: StayEntry[] = [];
  for (const number of (await stayNumbers(patientFolder)).reverse()) {
    const entry = await readStay(join(patientFolder, stayName(number)));
    entries.push(entry);
    if (isEnough?.(entry)) break;
  }
  return entries.reverse();
}

/** A restart takes any folder with a stay's name for an open stay, so it gets that name only with its file in it. */
async function makeStayFolder(folder: string, details: StayFile): Promise<void> {
  const draft = `${folder}.partial`;
  try {
    await writeStayFile(draft, details);
    await rename(draft, folder);
  } catch (error) {
    await rm(draft, { recursive: true, force: true }).catch(() => {});
    throw error;
  }
}

interface Present {
  readonly number: number;
  details: StayFile;
  /** How many calibrations it has. */
  calibrations: number;
  /** How many it had when another was last asked for. */
  requestedAfter?: number;
  ended: boolean;
  /** Whether its `stay.json` was damaged as it was opened. */
  readonly wasDamaged?: boolean;
  /** Whether this release found it with files in it and no `stay.json`. */
  readonly isVersion1?: boolean;
}

/**
 * One patient id's wearers, a folder each, with every calibration that was accepted for them.
 * Files are numbered, not dated, because the wall clock may step back. No calibration is changed or removed.
 */
export class Stays {
  readonly #writes = new PQueue({ concurrency: 1 });

  private constructor(
    readonly root: string,
    private present: Present,
    /** The configured name that the stay before this one went by. */
    private lastName: string | undefined,
  ) {}

  static async open(patientFolder: string): Promise<Stays> {
    const number = (await stayNumbers(patientFolder)).at(-1) ?? 1;
    const folder = join(patientFolder, stayName(number));
    const names = await namesIn(folder);
    const details = await readStayFile(folder);
    const last = await readStayFile(join(patientFolder, stayName(number - 1))).catch(() => undefined);
    const present = {
      number,
      details: details ?? {},
      calibrations: calibrationNumbers(names).at(-1) ?? 0,
      requestedAfter: numbersOf(names, /^recalibrate-(\d+)$/).at(-1),
      ended: names.includes(ENDED),
      wasDamaged: details?.isDamaged,
      isVersion1: !details && (await namesIn(patientFolder)).length > 0,
    };
    return new Stays(patientFolder, present, last?.configuredName);
  }

  /** The number of the present stay, or of the last if it has ended. */
  get number(): number {
    return this.present.number;
  }

  /** The name of its folder. */
  get current(): string {
    return stayName(this.number);
  }

  get folder(): string {
    return join(this.root, this.current);
  }

  get ended(): boolean {
    return this.present.ended;
  }

  get details(): Readonly<StayFile> {
    return this.present.details;
  }

  get wasDamaged(): boolean {
    return this.present.wasDamaged === true;
  }

  /** Whether a calibration has been asked for and none stored since. */
  get calibrationRequested(): boolean {
    return this.present.requestedAfter === this.present.calibrations;
  }

  /** The configured name, unless it is that of the wearer before, or the operator has said who this one is. */
  inheritedName(configured: string | undefined): string | undefined {
    return this.details.subject === undefined && configured !== this.lastName ? configured : undefined;
  }

  /** Never an earlier one: that was replaced for a reason, such as a moved patch. */
  async latestCalibration(): Promise<CalibrationFile | undefined> {
    return this.ended || this.present.calibrations === 0 ? undefined : readCalibrationFile(this.#calibrationPath());
  }

  /** It answers a request for a calibration, unless another `isStillWanted`. */
  save(calibration: CalibrationFile, isStillWanted = false): Promise<void> {
    this.present.calibrations++;
    if (isStillWanted) this.requestCalibration().catch(() => {});
    const path = this.#calibrationPath();
    return this.#writes.add(() =>
      writeCalibrationFile(path, calibration).catch(async (error) => {
        // An empty file fits on a full disk, and keeps a restart from going back to the calibration before.
        await writeFileAtomic(path, '').catch(() => {});
        throw error;
      }),
    );
  }

  requestCalibration(): Promise<void> {
    this.present.requestedAfter = this.present.calibrations;
    return this.#mark(numbered('recalibrate', this.present.calibrations));
  }

  cancelCalibration(): Promise<void> {
    const path = join(this.folder, numbered('recalibrate', this.present.calibrations));
    this.present.requestedAfter = undefined;
    return this.#writes.add(() => rm(path, { force: true }));
  }

  /** Notes the start of a stay that began with the gateway. One of version 1 began earlier, at a time not known. */
  async noteStart(bed: Pick<StayFile, 'gateway' | 'patient'>, timeMs: number): Promise<void> {
    const { stay, patient, from } = this.details;
    if (stay !== undefined || this.ended) return;
    const isNew = patient === undefined && !this.present.isVersion1 && !this.wasDamaged;
    await this.update({ ...bed, stay: this.number, from: isNew ? timeMs : from });
  }

  /** Takes effect only once it is on disk. */
  update(change: StayFile): Promise<void> {
    const { present, folder } = this;
    return this.#writes.add(async () => {
      const details = { ...present.details, ...change };
      await writeStayFile(folder, details).catch(refusedWrite('Nothing was changed.'));
      present.details = { ...details, isDamaged: undefined };
    });
  }

  /** Takes effect only once it is on disk, or a restart would bring back a calibration that was shown as retired. */
  async end(timeMs: number, configuredName: string | undefined): Promise<void> {
    if (this.ended) return;
    const name = this.details.name ?? this.inheritedName(configuredName);
    await this.#mark(ENDED).catch(refusedWrite('The stay has not ended, so give its patches to nobody else.'));
    this.present.ended = true;
    // The mark is what counts. On a full disk its own time stands in for `to`.
    await this.update({ to: timeMs, name, configuredName }).catch(() => {});
    this.present.details = { ...this.details, configuredName };
  }

  /** Takes effect only once it is on disk. */
  async beginNext(admission: StayFile): Promise<void> {
    const number = this.number + 1;
    const details = { ...admission, stay: number };
    await this.#writes
      .add(() => makeStayFolder(join(this.root, stayName(number)), details))
      .catch(refusedWrite('Nobody has been admitted.'));
    this.lastName = this.details.configuredName;
    this.present = { number, details, calibrations: 0, ended: false };
  }

  /** Settles when all that was asked for is on disk. */
  async flush(): Promise<void> {
    await this.#writes.add(async () => {});
  }

  #calibrationPath(): string {
    return calibrationPath(this.folder, this.present.calibrations);
  }

  /** Marks are empty files, which fit on a full disk. */
  #mark(name: string): Promise<void> {
    const path = join(this.folder, name);
    return this.#writes.add(() => writeFileAtomic(path, ''));
  }
}
