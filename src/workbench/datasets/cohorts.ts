import { isAbsolute, relative } from 'node:path';
import type { Rows } from '../../../calibration/algebra.js';
import { independentOf } from '../../../calibration/lead-algebra.js';
import { averageComplex } from '../../../calibration/studies/average-complex.js';
import { type Cohort, cohortFromGrams, requireIndependentNames } from '../../../calibration/studies/cohort.js';
import { gramOf, MomentSums, type Moments, momentsOf } from '../../../calibration/studies/moments.js';
import type { FilterName } from '../../messages/frames.js';
import { BandFilter } from '../../pipeline/filter.js';
import { findRecords, openRecord } from '../../records/open.js';
import type { RecordHints, SignalRecord } from '../../records/record.js';
import { leadsOf, readLeads } from './leads-of.js';
import {
  FINGERPRINT_S,
  type Fingerprint,
  fingerprintOf,
  isSameRecording,
  type PatientUnit,
  patientsOf,
} from './patients.js';

/** What of a record is fitted and scored: its averaged QRS-T complex, or every sample. */
export type Samples = 'qrst' | 'all';

interface CohortSource {
  readonly paths: readonly string[];
  readonly testPaths?: readonly string[];
  readonly inputs: readonly string[];
  readonly outputs: readonly string[];
  readonly samples: Samples;
  readonly filter: FilterName;
  readonly patientBy?: PatientUnit;
  readonly hints?: RecordHints;
  readonly onProgress?: (fraction: number) => void;
}

interface Cohorts {
  readonly cohort: Cohort;
  readonly test?: Cohort;
  /** How many records were used, in both sets. */
  readonly records: number;
  /** Every file that was read. */
  readonly files: readonly string[];
  readonly warnings: readonly string[];
}

/** More beats would not change an average, and these fit in memory. */
const AVERAGED_S = 60;
const FLAT_UV = 1;

interface Entry {
  readonly path: string;
  readonly isTest: boolean;
  patient: string;
  readonly fingerprint: Fingerprint;
  readonly gram: Rows;
}

function unfitness({ rows, covariance }: Moments, channels: readonly string[], rateHz: number): string | undefined {
  if (rows < rateHz / 2) return 'Less than half a second holds every lead.';
  const flat = channels.filter((_, i) => covariance[i][i] < FLAT_UV ** 2);
  return flat.length > 0 ? `No signal in ${flat.join(', ')}.` : undefined;
}

/** A record's Gram matrix, or why it cannot be used. A missing lead or an unreadable file throws. */
async function summarise(
  record: SignalRecord,
  channels: string[],
  { samples, filter }: CohortSource,
): Promise<Rows | string> {
  const band = new BandFilter({ filter }, record.rateHz, channels.length);
  if (samples === 'all') {
    const sums = new MomentSums(channels.length);
    for await (const block of leadsOf(record, channels)) sums.add(band.process(block));
    const moments = sums.moments();
    return unfitness(moments, channels, record.rateHz) ?? moments.covariance;
  }
  const signal = band.process(await readLeads(record, channels, { toS: AVERAGED_S }));
  try {
    return (
      unfitness(momentsOf(signal), channels, record.rateHz) ?? gramOf(momentsOf(averageComplex(signal, record.rateHz)))
    );
  } catch (error) {
    return `${(error as Error).message} For records that are single beats, pass --samples all.`;
  }
}

/** Drops the copies of a recording, and makes their patients one. */
function withoutCopies(entries: readonly Entry[], warnings: string[]): Entry[] {
  const kept: Entry[] = [];
  for (const entry of entries) {
    const original = kept.find(({ fingerprint }) => isSameRecording(fingerprint, entry.fingerprint));
    if (!original) {
      kept.push(entry);
      continue;
    }
    const cause =
      original.path === entry.path ? `${entry.path} is named twice` : `${entry.path} is a copy of ${original.path}`;
    if (original.isTest !== entry.isTest) {
      throw new Error(`The same patient is in the training and the test set: ${cause}. Keep each patient in one set.`);
    }
    warnings.push(`${cause}, so it counts once, as one patient's.`);
    for (const other of entries.filter(({ patient }) => patient === entry.patient)) other.patient = original.patient;
  }
  return kept;
}

function shorten(warnings: readonly string[]): string[] {
  return warnings.length > 6
    ? [...warnings.slice(0, 5), `${warnings.length - 5} more records were left out.`]
    : [...warnings];
}

/** Reads records one at a time, and reduces each patient to one small matrix. */
export async function readCohorts(source: CohortSource): Promise<Cohorts> {
  const { paths, testPaths, inputs, outputs, patientBy, hints, onProgress } = source;
  requireIndependentNames(inputs);
  const channels = independentOf([...inputs, ...outputs]);
  const listed: Pick<Entry, 'path' | 'isTest' | 'patient'>[] = [];
  for (const [set, given] of [paths, testPaths ?? []].entries()) {
    const records = await findRecords(given);
    patientsOf(records, given, patientBy).forEach((id, i) => {
      listed.push({ path: records[i], isTest: set === 1, patient: isAbsolute(id) ? relative('.', id) || '.' : id });
    });
  }

  const [entries, files, warnings]: [Entry[], string[], string[]] = [[], [], []];
  for (const [index, item] of listed.entries()) {
    const record = await openRecord(item.path, hints);
    const fingerprint = fingerprintOf(await readLeads(record, channels, { toS: FINGERPRINT_S }), record.rateHz);
    const gram = await summarise(record, channels, source);
    if (typeof gram === 'string') warnings.push(`${item.path} was left out. ${gram}`);
    else entries.push({ ...item, fingerprint, gram });
    files.push(...record.files);
    onProgress?.((index + 1) / listed.length);
  }
  if (entries.length === 0) throw new Error(`No record can be used. ${warnings[0]}`);

  const kept = withoutCopies(entries, warnings);
  const [cohort, test] = [false, true].map((side) =>
    cohortFromGrams(
      channels,
      kept.filter(({ isTest }) => isTest === side),
    ),
  );
  return { cohort, test: testPaths && test, records: kept.length, files, warnings: shorten(warnings) };
}
