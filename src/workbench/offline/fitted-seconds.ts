import { createHash } from 'node:crypto';
import type { SignalRecord } from '../../records/record.js';
import type { CalibrationFile } from '../../store/calibration-file.js';
import { selectInputs } from './signals.js';

// A score on the seconds that a calibration was fitted on flatters it, so `evaluate` must know them again.

interface Seconds {
  readonly fromS: number;
  readonly toS: number;
}

const FINGERPRINT_S = 2;
export const LEAST_SCORED_S = 1;

/** It goes by the samples, so that a record is also known under another name. */
export async function fingerprintOf(record: SignalRecord, inputs: readonly string[], fromS: number): Promise<string> {
  const hash = createHash('sha256');
  const { channels } = selectInputs(record, inputs);
  for await (const { data } of record.read(channels, { fromS, toS: fromS + FINGERPRINT_S })) hash.update(data);
  return hash.digest('hex').slice(0, 16);
}

/** The seconds of a record that a calibration may have been fitted on, where that can be known. */
async function fittedSeconds(record: SignalRecord, file: CalibrationFile): Promise<Seconds | undefined> {
  const { fittedOn, inputs, live, createdAt } = file;
  if (fittedOn) {
    // A record that ends before those seconds is another one. Any other fault in it is reported when it is scored.
    const fingerprint = await fingerprintOf(record, inputs, fittedOn.fromS).catch(() => undefined);
    return fingerprint === fittedOn.fingerprint ? fittedOn : undefined;
  }
  const { startMs, rows, rateHz } = record;
  if (!live || startMs === undefined || rows === undefined) return undefined;
  // A bed fits on signal from before the calibration's own time.
  const toS = (createdAt - startMs) / 1000;
  return toS > 0 && toS < rows / rateHz ? { fromS: 0, toS } : undefined;
}

/** Where to begin to score a calibration on a record, and what a reader must be told of that. `fromS` is the user's choice. */
export async function startOfScoring(
  record: SignalRecord,
  file: CalibrationFile,
  { fromS, toS = Infinity }: Partial<Seconds>,
): Promise<{ fromS: number; warning?: string }> {
  const fitted = await fittedSeconds(record, file);
  if (!fitted || (fromS ?? 0) >= fitted.toS || toS <= fitted.fromS) return { fromS: fromS ?? 0 };
  const [first, last] = [fitted.fromS, fitted.toS].map((seconds) => Number(seconds.toFixed(1)));
  const fact = `The calibration was fitted within ${first}-${last} s of this record`;
  if (fromS !== undefined) return { fromS, warning: `${fact}, so a score that includes those seconds is too good` };
  const leftS = Math.min(toS, (record.rows ?? Infinity) / record.rateHz) - fitted.toS;
  if (leftS >= LEAST_SCORED_S) return { fromS: fitted.toS, warning: `${fact}, so scoring begins after that` };
  throw new Error(
    `${record.path}: ${fact}, which leaves nothing after it to score. Choose other seconds with --from and --to, or calibrate on less with --to.`,
  );
}
