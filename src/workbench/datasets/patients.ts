import { basename, dirname, resolve, sep } from 'node:path';
import { type Block, rowsOf } from '../../../calibration/block.js';

/** What stands for one patient: each record, or each folder of records. */
export type PatientUnit = 'record' | 'folder';

const PATIENT_FOLDER = /^(patient|participant|subject|subj|sub|pat|pt|p)[-_ ]?\d+$/i;

/** A folder with more records is more likely a database's shelf than one patient's. */
const MOST_RECORDS_A_PATIENT = 20;

/** The patient of each record, from where it lies. `given` are the paths that the user named. */
export function patientsOf(records: readonly string[], given: readonly string[], unit?: PatientUnit): string[] {
  const folderOf = (record: string): string => dirname(resolve(record));
  const counts = new Map<string, number>();
  for (const folder of records.map(folderOf)) counts.set(folder, (counts.get(folder) ?? 0) + 1);
  const isOnePatient = (folder: string, count: number): boolean => {
    if (unit) return unit === 'folder';
    if (PATIENT_FOLDER.test(basename(folder))) return true;
    if (counts.size === 1 || [...counts.keys()].some((other) => other.startsWith(folder + sep))) return false;
    if (count <= MOST_RECORDS_A_PATIENT) return true;
    if (given.some((path) => resolve(path) === folder)) return false;
    throw new Error(
      `${folder} holds ${count} records, which may be of one patient or of many. Pass --patient-by folder or --patient-by record.`,
    );
  };
  const patientFolders = new Set([...counts].filter((entry) => isOnePatient(...entry)).map(([folder]) => folder));
  return records.map((record) => {
    const folder = folderOf(record);
    if (!patientFolders.has(folder)) return resolve(record);
    // By name alone, so that train/patient001 and test/patient001 are one person.
    return PATIENT_FOLDER.test(basename(folder)) ? basename(folder) : folder;
  });
}

/** A few unfiltered samples from a recording's start. A copy has the same, in any format. */
export type Fingerprint = readonly number[];

export const FINGERPRINT_S = 10;
const FINGERPRINT_STEP_S = 0.25;

/** A copy in another format may be rounded more coarsely. */
const ROUNDING_UV = 3;
const FEWEST_TELLING_SAMPLES = 20;

export function fingerprintOf(start: Block, rateHz: number): Fingerprint {
  const samples: number[] = [];
  for (let row = 0; row < rowsOf(start); row += Math.ceil(FINGERPRINT_STEP_S * rateHz)) {
    samples.push(...start.data.subarray(row * start.width, (row + 1) * start.width));
  }
  return samples;
}

/** Flat or missing stretches agree in any two recordings, so only distinct values count. */
export function isSameRecording(a: Fingerprint, b: Fingerprint): boolean {
  const common = Math.min(a.length, b.length);
  for (let i = 0; i < common; i++) if (Math.abs(a[i] - b[i]) > ROUNDING_UV) return false;
  const telling = a.filter((value, i) => Number.isFinite(value - b[i]));
  return new Set(telling).size >= FEWEST_TELLING_SAMPLES;
}
