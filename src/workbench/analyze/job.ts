import type { Send } from '../../jobs/index.js';
import { refuseToOverwrite } from '../../records/atomic.js';
import type { RecordHints } from '../../records/record.js';
import { type Note, telling } from '../offline/side-by-side.js';
import { analyze } from './analyze.js';
import { openSubject, type Subject } from './subjects.js';
import { tableRow } from './table.js';

/** For `sideBySide`. */
export const MODULE_URL = import.meta.url;

interface Order {
  readonly subject: Subject;
  readonly hints: Omit<RecordHints, 'warn'>;
  readonly inputs?: readonly string[];
  /** The file that the entry is for, which must be none of the subject's own. */
  readonly out: string;
  readonly format: 'csv' | 'json';
}

/** One subject's row of the table, or its object of the JSON list. */
export function entryOf({ subject, hints, inputs, out, format }: Order, send: Send<Note>): Promise<string> {
  return telling(send, async ({ onProgress, warn }) => {
    const { name } = subject;
    const stretches = await openSubject(subject, { ...hints, warn });
    await refuseToOverwrite(
      out,
      stretches.flatMap(({ files }) => files),
    );
    const analysis = await analyze(subject, stretches, inputs, onProgress);
    if (stretches.length === 0) warn(`Nothing of ${name} was recorded, so there is nothing to analyse.`);
    else if (analysis.beats.length === 0) warn(`No beats were found in ${name}. Check its channels and their unit.`);
    return format === 'csv' ? tableRow(analysis) : `\n${JSON.stringify(analysis)}`;
  });
}
