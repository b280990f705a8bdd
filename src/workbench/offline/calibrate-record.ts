import { rowsOf } from '../../../calibration/block.js';
import { findFault } from '../../../calibration/model/check-interval.js';
import { type Fitted, fitModel, type ModelName } from '../../../calibration/model/index.js';
import { referenceWarnings } from '../../../calibration/reference-check.js';
import type { FilterSettings } from '../../pipeline/filter.js';
import type { SignalRecord } from '../../records/record.js';
import { concatPairs, type Pair, pairFilter, readPairs, slicePair } from './signals.js';

/** The interval is held in memory. */
const LONGEST_CALIBRATION_S = 600;
/** The filters run on this much of the record before an interval, where there is any, so that they have settled. */
const SETTLE_S = 10;

export interface CalibrationPlan extends FilterSettings {
  readonly inputs: readonly string[];
  readonly fromS: number;
  readonly toS: number;
}

interface RecordCalibration {
  /** How much of the plan's interval the record holds. */
  readonly lengthS: number;
  readonly warning?: string;
  /** About a reference that looks miswired. */
  readonly referenceWarnings: string[];
  fit(model: ModelName): Fitted;
}

/** Where to begin reading for an interval, and how many rows then come before it. */
export function runUpTo(fromS: number, rateHz: number): { startS: number; settleRows: number } {
  const startS = Math.max(0, fromS - SETTLE_S);
  return { startS, settleRows: Math.round(fromS * rateHz) - Math.round(startS * rateHz) };
}

/** Reads and checks a record's calibration interval. Throws where no fit on it could be right. */
export async function readCalibration(record: SignalRecord, plan: CalibrationPlan): Promise<RecordCalibration> {
  const { path, rateHz } = record;
  const { fromS, toS } = plan;
  if (toS <= fromS)
    throw new Error(`The interval from ${fromS} s to ${toS} s is empty. --from must be less than --to.`);
  if (toS > fromS + LONGEST_CALIBRATION_S) {
    throw new Error(`A calibration takes at most ${LONGEST_CALIBRATION_S} s. Choose a shorter interval.`);
  }
  const { startS, settleRows } = runUpTo(fromS, rateHz);
  const pairs: Pair[] = [];
  for await (const pair of readPairs(record, plan.inputs, { fromS: startS, toS })) pairs.push(pair);
  const all = concatPairs(pairs.splice(0));
  // A filter would round off the flat top of a clipped wave, so the check comes before it.
  const unfiltered = slicePair(all, settleRows);
  const fault = findFault({ ...unfiltered, inputNames: plan.inputs, rateHz });
  if (fault && fault.kind !== 'clipped') throw new Error(`${path}: ${fault.text}.`);
  const interval = slicePair(pairFilter(plan, rateHz, plan.inputs.length)(all), settleRows);
  return {
    lengthS: rowsOf(interval.inputs) / rateHz,
    warning: fault?.text,
    referenceWarnings: referenceWarnings(interval.reference, rateHz),
    fit: (model) => fitModel({ ...interval, rateHz, model }),
  };
}
