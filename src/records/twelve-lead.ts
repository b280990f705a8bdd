import { type Block, rowsOf } from '../../calibration/block.js';
import { holdsAll } from '../../calibration/lead-algebra.js';
import { toEightLeads } from '../../calibration/lead-systems.js';
import { EIGHT_LEADS } from '../../calibration/leads.js';
import { applyTransform, type Transform, withoutUnusedInputs } from '../../calibration/transform.js';
import { because } from '../messages/causes.js';
import { measuredLeads } from './channels.js';
import { readAll } from './open.js';
import type { Acquisition, SignalRecord } from './record.js';

/** Of a longer record, only the beginning is a reference. */
const LENGTH_S = { least: 5, usual: 10, most: 30 };
/** Philips ends its 11 s with a calibration pulse. */
const PULSE_S = 1;
/** The upper end bounds the memory: a gap in a small file is read as missing samples at the rate that it claims. */
const RATE_HZ = { least: 100, most: 32_000 };

interface TwelveLead extends Acquisition {
  /** The eight independent leads. */
  readonly leads: Block;
  readonly rateHz: number;
  readonly startMs?: number;
}

/** From a record's channels to the eight independent leads. Throws unless they were measured. */
export function toMeasuredLeads(record: SignalRecord): Transform {
  const channels = measuredLeads(record);
  const measured = [...channels.keys()];
  const transform = toEightLeads(measured);
  if (transform)
    return withoutUnusedInputs({ ...transform, inputs: transform.inputs.map((lead) => channels.get(lead) ?? lead) });
  const missing = EIGHT_LEADS.filter((lead) => !holdsAll(measured, [lead]));
  throw new Error(
    `${record.path} has no measured ${missing.join(', ')}. The reference needs two limb leads and V1 to V6, ` +
      `and the measured channels are ${measured.join(', ') || 'none'}.`,
    because({ kind: 'leads-missing', missing, channels: measured }),
  );
}

/** Reads a 12-lead ECG to calibrate from. */
export async function readTwelveLead(record: SignalRecord): Promise<TwelveLead> {
  const { path, rateHz, startMs, acquisition } = record;
  const transform = toMeasuredLeads(record);
  if (rateHz < RATE_HZ.least || rateHz > RATE_HZ.most) {
    throw new Error(
      `${path} has ${rateHz} samples a second, and a reference needs ${RATE_HZ.least} to ${RATE_HZ.most}.`,
    );
  }
  const toS = Math.min(LENGTH_S.most, Math.max(LENGTH_S.usual, (record.rows ?? Infinity) / rateHz - PULSE_S));
  const leads = applyTransform(transform, await readAll(record, transform.inputs, { toS }));
  if (rowsOf(leads) + 1 < LENGTH_S.least * rateHz) {
    const length = (rowsOf(leads) / rateHz).toFixed(1);
    throw new Error(
      `${path} holds ${length} s, and a reference needs ${LENGTH_S.least} s. Save the whole rhythm strip.`,
    );
  }
  return { ...acquisition, leads, rateHz, startMs };
}
