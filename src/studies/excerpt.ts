import { type Block, rowsOf } from '../../calibration/block.js';
import { toEightLeads } from '../../calibration/lead-systems.js';
import { EIGHT_LEADS } from '../../calibration/leads.js';
import { applyTransform, withoutUnusedInputs } from '../../calibration/transform.js';
import type { FilterName } from '../messages/frames.js';
import { BandFilter } from '../pipeline/filter.js';
import { readAll } from '../records/open.js';
import type { Interval, SignalRecord } from '../records/record.js';

export interface ExcerptOptions {
  readonly from?: number;
  readonly to?: number;
  readonly filter: FilterName;
}

/** Some channels of one person beside their `EIGHT_LEADS`. */
export interface Excerpt {
  readonly signals: Block;
  readonly leads: Block;
  readonly rateHz: number;
  /** What was read, in words. */
  readonly description: string;
}

/** An excerpt is held in memory, and the papers use 10 s. */
const DEFAULT_LENGTH_S = 120;

export async function readExcerpt(
  record: SignalRecord,
  readSignals: (interval: Interval) => Promise<Block>,
  { from = 0, to = from + DEFAULT_LENGTH_S, filter }: ExcerptOptions,
): Promise<Excerpt> {
  const { path, rateHz } = record;
  const interval = { fromS: from, toS: to };
  const measured = toEightLeads(record.channels);
  const toLeads = measured && withoutUnusedInputs(measured);
  const raw = [
    await readSignals(interval),
    // Without the 12 leads, this read names the one that is missing.
    toLeads
      ? applyTransform(toLeads, await readAll(record, toLeads.inputs, interval))
      : await readAll(record, EIGHT_LEADS, interval),
  ];
  const [signals, leads] = raw.map((block) => new BandFilter({ filter }, rateHz, block.width).process(block));
  const endS = Number((from + rowsOf(leads) / rateHz).toFixed(2));
  return { signals, leads, rateHz, description: `${path}, ${from} to ${endS} s, filter ${filter}` };
}
