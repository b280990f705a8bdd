import { resolve } from 'node:path';
import { CHEST_PAIRS, EIGHT_LEADS } from '../../calibration/leads.js';
import { openRecord } from '../records/open.js';
import type { RecordHints, SignalRecord } from '../records/record.js';
import { asReference } from '../records/reference.js';
import type { Gateway } from './gateway.js';

const PATCHES = Object.keys(CHEST_PAIRS);
/** Long enough to see measured and synthesized leads side by side. */
const REMOVE_REFERENCE_MS = 5000;
/** What whole frames and the loop's seam may add to the two intervals. */
const MARGIN_S = 0.5;

/** The keys of one patient, as they would stand in a configuration file. */
type PatientKeys = Record<string, unknown>;

/** Recording is the dearest part of a bed, so in a large demo only the first beds have it from the start. */
const RECORDED_BEDS = 8;
/** About an hour of each. */
const RECORDING = { rotateMinutes: 10, maxMegabytes: 100, deleteOldest: true };

const recordingOf = (index: number): PatientKeys => ({ recording: index < RECORDED_BEDS && RECORDING });

function bedId(index: number): string {
  return `p${String(index + 1).padStart(3, '0')}`;
}

export function simulatedPatients(beds: number): PatientKeys[] {
  return Array.from({ length: beds }, (_, index) => {
    const id = bedId(index);
    const device = { driver: 'simulated', patient: id };
    const patches = PATCHES.map((patch) => ({ ...device, channels: [patch] }));
    const devices = [...patches, { ...device, role: 'reference', channels: EIGHT_LEADS }];
    return { id, name: `Simulated patient ${index + 1}`, notchHz: 50, devices, ...recordingOf(index) };
  });
}

/** It lies on the first simulated patient, so any other bed finds it to be on somebody else. */
export const SIMULATED_SPARE = { name: 'Spare 1', driver: 'simulated', patient: bedId(0), channels: ['V4-V3'] };

/** Fitting and scoring must fit into one pass of the record, or the score would be on samples that the fit saw. */
function calibrationSeconds({ path, rows, rateHz }: SignalRecord): number {
  const seconds = Math.min(10, (((rows ?? Number.POSITIVE_INFINITY) / rateHz - MARGIN_S) * 2) / 3);
  if (seconds < 4.3) throw new Error(`${path} is too short to calibrate on. The demo needs a record of 7 s or more.`);
  return seconds;
}

/** Patients whose patches and reference all play one record. */
export async function replayedPatients(
  beds: number,
  file: string,
  hints: RecordHints,
  inputs?: readonly string[],
): Promise<PatientKeys[]> {
  const record = await openRecord(file, hints);
  const sources = inputs ?? (PATCHES.every((patch) => record.has(patch)) ? PATCHES : Object.values(CHEST_PAIRS));
  const missing = [...EIGHT_LEADS, ...sources].filter((name) => !record.has(name));
  if (missing.length > 0) {
    const has = record.channels.join(', ');
    throw new Error(`${file} lacks ${missing.join(', ')}; it has ${has}. The demo needs the inputs and a 12-lead ECG.`);
  }
  // The reference would refuse derived leads only once it connects.
  await asReference(record, EIGHT_LEADS);
  const device = { driver: 'replay', file: resolve(file), rateHz: record.rateHz, unit: hints.unit, pick: hints.pick };
  const patches = sources.map((source, i) => ({ ...device, channels: [`P${i + 1}`], inputs: [source] }));
  const devices = [...patches, { ...device, role: 'reference', channels: EIGHT_LEADS }];
  const seconds = calibrationSeconds(record);
  const calibration = { seconds, scoreSeconds: seconds / 2 };
  return Array.from({ length: beds }, (_, index) => ({
    id: bedId(index),
    name: 'Replayed record',
    calibration,
    devices,
    ...recordingOf(index),
  }));
}

/** Plays the person who unplugs the front end after each calibration. */
export function removeReferencesWhenDone(gateway: Gateway): void {
  async function remove(patient: string): Promise<void> {
    if (gateway.status(patient).calibrating) return;
    await gateway.command(patient, { command: 'provoke', what: 'reference', on: false });
  }
  gateway.events$.subscribe(({ patient, event }) => {
    if (event.type !== 'calibration' || !event.accepted) return;
    // It fails only where the gateway has stopped meanwhile.
    setTimeout(() => remove(patient).catch(() => {}), REMOVE_REFERENCE_MS).unref();
  });
}
