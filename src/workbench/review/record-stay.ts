import { openRecord } from '../../records/open.js';
import type { RecordHints } from '../../records/record.js';
import { JournalWriter } from '../../store/journal/writer.js';
import type { Reviewed } from './archive.js';
import { digest } from './digest.js';

/** Goes through a record once and writes its journal into `folder`, after which it can be reviewed as a stay is. */
export async function recordAsStay(
  path: string,
  hints: RecordHints,
  folder: string,
  onProgress?: (fraction: number) => void,
): Promise<Reviewed> {
  const record = await openRecord(path, hints);
  if (record.channels.length === 0) throw new Error(`${path} has no channel that is a voltage.`);
  const { startMs, rateHz, provenance, acquisition } = record;
  const fromMs = startMs ?? 0;
  const journal = new JournalWriter(folder, { t: Math.floor(fromMs), channels: [] });
  const rows = await digest(
    { ...record, read: (inputs, interval) => record.read(inputs, interval, onProgress) },
    { fromMs, toMs: Infinity },
    (line) => {
      journal.add(line);
      return journal.written;
    },
  ).finally(() => journal.close());
  if (journal.fault) throw new Error(`${path} cannot be shown, as ${folder} cannot be written to. Set TMPDIR.`);
  const toMs = fromMs + (1000 * rows) / rateHz;
  return {
    stay: 1,
    folder,
    subject: provenance.patient ?? acquisition.patientId,
    from: fromMs,
    to: toMs,
    // Its warnings have been given, and a function cannot go to a job.
    record: { path, hints: { ...hints, warn: undefined }, rows, fromMs, toMs, hasClock: startMs !== undefined },
  };
}
