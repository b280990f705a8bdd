import { identity } from '../../../calibration/algebra.js';
import { rowsOf } from '../../../calibration/block.js';
import { findFault } from '../../../calibration/model/check-interval.js';
import { type Fitted, fitModel, type ModelName } from '../../../calibration/model/index.js';
import { referenceWarnings } from '../../../calibration/reference-check.js';
import { beatOfPair } from '../../pipeline/cart/stored-beat.js';
import type { FilterSettings } from '../../pipeline/filter.js';
import { type Fit, type FitSettings, filterPair, fitPair } from '../../pipeline/fit.js';
import type { SignalRecord } from '../../records/record.js';
import { concatPairs, type Pair, readPairs, slicePair } from './signals.js';

/** The interval is held in memory. */
const LONGEST_CALIBRATION_S = 600;
/** The filters run on this much of the record before an interval, where there is any, so that they have settled. */
const SETTLE_S = 10;

export interface CalibrationPlan extends FilterSettings {
  readonly inputs: readonly string[];
  readonly fromS: number;
  readonly toS: number;
}

export interface FitPlan extends CalibrationPlan {
  readonly model: ModelName;
}

/** A fit, and the seconds of the record that it was made on. */
export interface RecordFit {
  readonly fit: Omit<Fit, 'alignment'>;
  readonly fromS: number;
  readonly toS: number;
}

interface RecordCalibration {
  /** How much of the plan's interval the record holds. */
  readonly lengthS: number;
  readonly warning?: string;
  /** Filtered. */
  readonly pair: Pair;
  readonly highPasses: Fit['highPasses'];
  fit(model: ModelName): Fitted;
}

/** Where to begin reading for an interval, and how many rows then come before it. */
export function runUpTo(fromS: number, rateHz: number): { startS: number; settleRows: number } {
  const startS = Math.max(0, fromS - SETTLE_S);
  return { startS, settleRows: Math.round(fromS * rateHz) - Math.round(startS * rateHz) };
}

export function refuseBadInterval({ fromS, toS }: CalibrationPlan, longestS = LONGEST_CALIBRATION_S): void {
  if (toS <= fromS)
    throw new Error(`The interval from ${fromS} s to ${toS} s is empty. --from must be less than --to.`);
  if (toS > fromS + longestS) throw new Error(`A calibration takes at most ${longestS} s. Choose a shorter interval.`);
}

/** A record's inputs are in step, as those of one device, and no score is too poor to be written. */
export function settingsFor(
  { rateHz }: SignalRecord,
  { inputs, model = 'auto', filter, notchHz }: CalibrationPlan & Partial<FitPlan>,
): FitSettings {
  const weights = identity(inputs.length);
  const toModelInputs = { name: 'inputs', inputs, outputs: inputs, weights, source: 'the record', status: 'exact' };
  const devices = [{ name: inputs.join('+'), channels: inputs.length }];
  const stated = { inputs: inputs.map(() => ({})), reference: {} };
  return { rateHz, model, filter, notchHz, minR: -1, toModelInputs, devices, stated };
}

/** Reads and checks a record's calibration interval. Throws where no fit on it could be right. */
export async function readCalibration(record: SignalRecord, plan: CalibrationPlan): Promise<RecordCalibration> {
  const { path, rateHz } = record;
  const { fromS, toS } = plan;
  refuseBadInterval(plan);
  const { startS, settleRows } = runUpTo(fromS, rateHz);
  const pairs: Pair[] = [];
  for await (const pair of readPairs(record, plan.inputs, { fromS: startS, toS })) pairs.push(pair);
  const all = concatPairs(pairs.splice(0));
  // A filter would round off the flat top of a clipped wave, so the check comes before it.
  const unfiltered = slicePair(all, settleRows);
  const fault = findFault({ ...unfiltered, inputNames: plan.inputs, rateHz });
  if (fault && fault.kind !== 'clipped') throw new Error(`${path}: ${fault.text}.`);
  const { channels, reference, highPasses } = filterPair(
    { channels: all.inputs, reference: all.reference },
    settingsFor(record, plan),
  );
  const interval = slicePair({ inputs: channels, reference }, settleRows);
  return {
    lengthS: rowsOf(interval.inputs) / rateHz,
    warning: fault?.text,
    pair: interval,
    highPasses,
    fit: (model) => fitModel({ ...interval, rateHz, model }),
  };
}

/** Fits on a record that holds the inputs and the reference. */
export async function calibrateRecord(record: SignalRecord, plan: FitPlan): Promise<RecordFit> {
  const { rateHz, startMs } = record;
  const { fromS } = plan;
  const { pair, highPasses, lengthS, warning } = await readCalibration(record, plan);
  const { inputs: channels, reference } = pair;
  const fit = {
    ...fitPair({ channels, reference }, settingsFor(record, plan)),
    highPasses,
    method: 'wired' as const,
    referenceAt: startMs === undefined ? undefined : Math.round(startMs + 1000 * fromS),
    warnings: [...(warning ? [`${warning}.`] : []), ...referenceWarnings(reference, rateHz)],
    beat: beatOfPair(channels, reference, rateHz),
  };
  return { fit, fromS, toS: fromS + lengthS };
}
