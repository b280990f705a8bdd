import { type Block, hasSample, sliceRows } from '../../../calibration/block.js';
import { EIGHT_LEADS, toTwelveLeads } from '../../../calibration/leads.js';
import { BANDS } from '../../messages/bands.js';
import { FILTER_NAMES } from '../../messages/frames.js';
import { filterCausally, filterWhole } from '../../pipeline/trace-filter.js';
import { readAll } from '../../records/open.js';
import type { SignalRecord } from '../../records/record.js';
import { endOf, joinRecords } from '../../store/recording/joined.js';

/** The filter runs on this much around an excerpt, so that its edges are as the leads' are. */
const MARGIN_MS = { before: 20_000, after: 2000 };

/**
 * The twelve leads of a recorded reference on the rows of `shown`, which was joined from `records`. It is recorded unfiltered,
 * so here it gets the filter of the leads that it is laid over. Undefined where there is none.
 */
export async function referenceOf(records: readonly SignalRecord[], shown: SignalRecord): Promise<Block | undefined> {
  const { startMs = 0, rows = 0, rateHz, provenance } = shown;
  const filter = FILTER_NAMES.find((name) => `${BANDS[name]}` === `${provenance.bandHz}`);
  const recorded = shown.channels.filter((channel) => shown.describe(channel).role === 'reference');
  const channels = EIGHT_LEADS.flatMap(
    (lead) => recorded.find((channel) => shown.describe(channel).name === lead) ?? [],
  );
  const wide = joinRecords(records, { fromMs: startMs - MARGIN_MS.before, toMs: endOf(shown) + MARGIN_MS.after });
  if (!filter || !wide || channels.length < EIGHT_LEADS.length) return undefined;
  const apply = provenance.phase === 'causal' ? filterCausally : filterWhole;
  const filtered = apply(await readAll(wide, channels), { filter, notchHz: provenance.notchHz ?? null }, rateHz);
  const from = Math.round(((startMs - (wide.startMs ?? 0)) * rateHz) / 1000);
  const leads = sliceRows(filtered, from, from + rows);
  return from >= 0 && hasSample(leads) ? toTwelveLeads(leads) : undefined;
}
