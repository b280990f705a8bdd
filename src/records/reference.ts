import { type Block, pickColumns } from '../../calibration/block.js';
import { measuredLeads } from './channels.js';
import { SOURCE_CODES } from './format.js';
import { isSynthetic, type SignalRecord } from './record.js';

async function wasEverMeasured(record: SignalRecord): Promise<boolean> {
  if (!record.has('source')) return false;
  for await (const { data } of record.read(['source'])) if (data.includes(SOURCE_CODES.measured)) return true;
  return false;
}

/** Drops the last column, the `source` signal, and every row in which that is not the reference. */
function whereMeasured(block: Block): Block {
  const width = block.width - 1;
  const leads = pickColumns(block, [...Array(width).keys()]);
  for (let at = 0, source = width; source < block.data.length; at += width, source += block.width) {
    if (block.data[source] !== SOURCE_CODES.measured) leads.data.fill(Number.NaN, at, at + width);
  }
  return leads;
}

/**
 * A record as a 12-lead front end: it gives measured samples only. Of a recording, those are its reference leads, or
 * else its output for as long as the reference supplied that. Throws if one of `leads` was never measured.
 */
export async function asReference(
  record: SignalRecord,
  leads: readonly string[],
): Promise<Pick<SignalRecord, 'rateHz' | 'read'>> {
  const measured = measuredLeads(record);
  const outputs = leads.every((lead) => record.has(`${lead} output`));
  // Beside outputs, a measured channel with a lead's name is an input, such as EASI's electrode I.
  const channelOf = (lead: string): string =>
    leads.every((each) => measured.has(each)) ? (measured.get(lead) ?? lead) : outputs ? `${lead} output` : lead;
  const roles = leads.map((lead) => record.describe(channelOf(lead)).role);
  const synthetic = leads.filter((_, i) => isSynthetic(roles[i]));
  if (synthetic.length > 0 && (roles.includes('derived') || !(await wasEverMeasured(record)))) {
    throw new Error(
      `${record.path} holds ${synthetic.join(', ')} as derived leads, which cannot stand for measured ones. ` +
        'Replay its inputs, or a measured 12-lead ECG.',
    );
  }
  return {
    rateHz: record.rateHz,
    async *read(inputs, ...rest) {
      const channels = inputs.map(channelOf);
      if (synthetic.length === 0) return yield* record.read(channels, ...rest);
      for await (const block of record.read([...channels, 'source'], ...rest)) yield whereMeasured(block);
    },
  };
}
