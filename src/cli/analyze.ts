import { extname } from 'node:path';
import { Command } from 'commander';
import { fillFileAtomic } from '../records/atomic.js';
import * as job from '../workbench/analyze/job.js';
import { type Subject, subjectsIn } from '../workbench/analyze/subjects.js';
import { TABLE_HEADER } from '../workbench/analyze/table.js';
import { sideBySide } from '../workbench/offline/side-by-side.js';
import { progressBar } from './progress.js';
import { hintsOf, parseList, type RecordOptions, withRecordOptions } from './record-options.js';

interface Options extends RecordOptions {
  readonly out: string;
  readonly inputs?: string[];
}

/** Each is written a subject at a time, so that a whole data folder need not fit in memory. */
const FORMATS = {
  csv: { head: TABLE_HEADER, between: '', tail: '' },
  json: { head: '[', between: ',', tail: '\n]\n' },
};

async function writeAnalyses(paths: string[], options: Options): Promise<void> {
  const { out, inputs } = options;
  const format = (['csv', 'json'] as const).find((name) => extname(out).toLowerCase() === `.${name}`);
  if (!format) throw new Error('End --out in .csv for a row a record, or in .json for every beat, episode and alert.');
  const subjects: Subject[] = [];
  for (const path of paths) subjects.push(...(await subjectsIn(path)));
  const { warn, ...hints } = hintsOf(options);
  const orders = subjects.map((subject) => ({ subject, hints, inputs, out, format }));
  const { head, between, tail } = FORMATS[format];
  await fillFileAtomic(out, async (file) => {
    await file.writeFile(head);
    let written = 0;
    for await (const outcome of sideBySide(job, 'entryOf', orders, { onProgress: progressBar('Analysing'), warn })) {
      if (outcome.status === 'rejected') {
        throw new Error(`Cannot analyse ${subjects[written].name}: ${outcome.reason.message}`, {
          cause: outcome.reason,
        });
      }
      await file.writeFile((written++ > 0 ? between : '') + outcome.value);
    }
    await file.writeFile(tail);
  });
  console.log(
    `Wrote the analysis of ${subjects.length === 1 ? subjects[0].name : `${subjects.length} records`} to ${out}`,
  );
}

export const command = withRecordOptions(new Command('analyze'))
  .argument('<paths...>', "records, folders of them, or the folder of a stay, of a bed or of a gateway's data")
  .requiredOption('--out <file>', 'a .csv for one row a record, or a .json for every beat, episode and alert')
  .option('--inputs <names>', 'channels or differences to use, such as II,V2-V1 (default: all measured)', parseList)
  .action(writeAnalyses);
