import { pickColumns } from '../../calibration/block.js';
import { SimulatedPatient } from '../../drivers/simulated/patient.js';
import { blockRows, type SignalFile } from '../records/format.js';
import type { SignalRecord } from '../records/record.js';
import { toRecord } from '../records/signal-record.js';

export interface Simulation {
  readonly seed: string;
  readonly channels: readonly string[];
  readonly rateHz: number;
  /** Where in the patient's endless signal the record begins. */
  readonly fromS: number;
  readonly seconds: number;
}

/** The time at which every simulated signal begins, so that two files of one patient agree in their dates. */
const ORIGIN_MS = Date.UTC(2026, 0, 1, 12);

/** A stretch of the simulated patient, read as if it were a file. */
export function simulatedRecord({ seed, channels, rateHz, fromS, seconds }: Simulation): SignalRecord {
  const read = new SimulatedPatient({ seed }).reader(channels);
  const width = channels.length;
  const file: SignalFile = {
    files: [],
    signals: channels.map((label) => ({ label, unit: 'uV' })),
    rateHz,
    rows: Math.round(seconds * rateHz),
    startMs: ORIGIN_MS + 1000 * fromS,
    provenance: { patient: seed === 'simulated' ? seed : `simulated-${seed}` },
    async *read({ columns, fromRow, toRow }) {
      for (let row = fromRow; row < toRow; row += blockRows(width)) {
        const data = read(fromS + row / rateHz, rateHz, Math.min(blockRows(width), toRow - row));
        yield pickColumns({ width, data }, columns);
      }
    },
  };
  return toRecord('The simulated record', file, {});
}
