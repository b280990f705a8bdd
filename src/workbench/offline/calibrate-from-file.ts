import { type Block, rowsOf } from '../../../calibration/block.js';
import { fitEarlier } from '../../pipeline/cart/fit-beat.js';
import { fitCart, isCandidate, NO_MATCH } from '../../pipeline/cart/fit-cart.js';
import { locate } from '../../pipeline/cart/locate.js';
import { gatherRows } from '../../records/open.js';
import type { SignalRecord } from '../../records/record.js';
import { readTwelveLead } from '../../records/twelve-lead.js';
import { type FitPlan, type RecordFit, refuseBadInterval, settingsFor } from './calibrate-record.js';
import { selectInputs } from './signals.js';

async function* readInputs(record: SignalRecord, plan: FitPlan): AsyncIterable<Block> {
  const { channels, convert } = selectInputs(record, plan.inputs);
  for await (const block of record.read(channels, plan)) yield convert(block);
}

/** Finds a 12-lead file within a record of the inputs, and fits on those seconds. */
export async function calibrateFromCart(record: SignalRecord, twelve: SignalRecord, plan: FitPlan): Promise<RecordFit> {
  refuseBadInterval(plan, Number.POSITIVE_INFINITY);
  const settings = settingsFor(record, plan);
  const file = await readTwelveLead(twelve);
  const found = await locate(file, readInputs(record, plan), settings);
  if (!isCandidate(found)) throw new Error(NO_MATCH);
  const fromS = Math.max(0, plan.fromS + found.atS);
  return { fit: fitCart({ ...settings, file, found }).fit, fromS, toS: fromS + rowsOf(found.inputs) / record.rateHz };
}

/** Fits a record of the inputs to the averaged beat of a 12-lead file from another time. */
export async function calibrateFromEarlier(
  record: SignalRecord,
  twelve: SignalRecord,
  plan: FitPlan,
): Promise<RecordFit> {
  refuseBadInterval(plan);
  const file = await readTwelveLead(twelve);
  const inputs = await gatherRows(readInputs(record, plan), plan.inputs.length);
  const applied = { inputsMs: [0], referenceMs: 0, uncertaintyMs: 0 };
  const { fit } = fitEarlier({ ...settingsFor(record, plan), inputs, applied, file, nowMs: record.startMs });
  return { fit, fromS: plan.fromS, toS: plan.fromS + rowsOf(inputs) / record.rateHz };
}
