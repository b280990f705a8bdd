import type { Block } from '../../../calibration/block.js';
import { express } from '../../../calibration/lead-algebra.js';
import { applyTransform, exactTransform, withoutUnusedInputs } from '../../../calibration/transform.js';
import { gatherRows } from '../../records/open.js';
import type { Interval, SignalRecord } from '../../records/record.js';

/** Streams some leads of a record, forming those that it holds only in another form, such as II from I and III. */
export async function* leadsOf(
  record: SignalRecord,
  leads: readonly string[],
  interval?: Interval,
): AsyncGenerator<Block> {
  const expressed = express(leads, record.channels);
  const unknown = leads.filter((_, i) => !expressed[i]);
  // The reader knows more spellings of a channel's name, and says what the file holds where it lacks one.
  const transform = withoutUnusedInputs(exactTransform(record.path, [...record.channels, ...unknown], leads));
  const derived = transform.inputs.filter((name) => record.has(name) && record.describe(name).role !== 'measured');
  if (derived.length > 0) {
    throw new Error(
      `${record.path} marks ${derived.join(', ')} as synthesized. A matrix must be fitted and scored on measured leads.`,
    );
  }
  for await (const block of record.read(transform.inputs, interval)) yield applyTransform(transform, block);
}

export async function readLeads(record: SignalRecord, leads: readonly string[], interval?: Interval): Promise<Block> {
  return gatherRows(leadsOf(record, leads, interval), leads.length);
}
