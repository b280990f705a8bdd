import { LOWEST_RATE_HZ } from '../../../calibration/beats/find-beats.js';
import type { Beat } from '../../../calibration/beats/findings.js';
import { rowsOf } from '../../../calibration/block.js';
import type { Excerpt, Span } from '../../messages/review.js';
import { Analyser } from '../../pipeline/analysis/analyser.js';
import type { SignalRecord } from '../../records/record.js';
import { joinRecords } from '../../store/recording/joined.js';
import { inputsToAnalyse } from '../analyze/inputs.js';
import { channelInfosOf } from '../offline/signals.js';

/** The analysis learns the usual beat from what comes before, and judges a beat by what follows. */
export const withContext = ({ fromMs, toMs }: Span): Span => ({ fromMs: fromMs - 120_000, toMs: toMs + 2000 });

/** The beats of a span, found anew in some records that can be joined. A journal would grow tenfold by keeping them. */
export async function beatsIn(records: readonly SignalRecord[], span: Span): Promise<Excerpt['beats']> {
  const record = joinRecords(records, withContext(span));
  if (!record || record.rateHz < LOWEST_RATE_HZ) return [];
  const inputs = inputsToAnalyse(record);
  const { rateHz, startMs = 0 } = record;
  const analyser = new Analyser({ rateHz, inputs: channelInfosOf(record, inputs), reference: [] });
  const beats: Beat[] = [];
  let rows = 0;
  for await (const block of record.read(inputs)) {
    const timeMs = startMs + (1000 * rows) / rateHz;
    beats.push(...analyser.process({ timeMs, inputs: block, synchronised: true }).beats);
    rows += rowsOf(block);
  }
  return [...beats, ...analyser.finish().beats]
    .filter(({ timeMs }) => timeMs >= span.fromMs && timeMs <= span.toMs)
    .map((beat) => ({ t: Math.round(beat.timeMs), class: beat.class, spikes: beat.spikesMs.map(Math.round) }));
}
