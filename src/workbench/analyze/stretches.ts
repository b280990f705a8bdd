import type { SignalRecord } from '../../records/record.js';
import { endOf, isJoinable, joinRecords } from '../../store/recording/joined.js';
import { openStay, type Reviewed, recordsOf, SEAM_MS } from '../review/archive.js';

const WHOLE = { fromMs: Number.NEGATIVE_INFINITY, toMs: Number.POSITIVE_INFINITY };

/** A stay's recordings, joined where there is no break between them. After a break, the analysis begins anew. */
export async function stretchesOf(stay: Reviewed): Promise<SignalRecord[]> {
  const stretches: SignalRecord[][] = [];
  for (const record of await recordsOf(await openStay(stay), WHOLE)) {
    const stretch = stretches.at(-1) ?? [];
    const follows = stretch.some((earlier) => (record.startMs ?? 0) < endOf(earlier) + SEAM_MS);
    if (follows && stretch.every((earlier) => isJoinable(earlier, record))) stretch.push(record);
    else stretches.push([record]);
  }
  return stretches.flatMap((records) => joinRecords(records, WHOLE) ?? []);
}
