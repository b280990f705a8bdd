import { extname } from 'node:path';
import { Command } from 'commander';
import { fillFileAtomic, refuseToOverwrite } from '../records/atomic.js';
import type { Analysis } from '../workbench/analyze/analysis.js';
import { analyze } from '../workbench/analyze/analyze.js';
import { type Subject, subjectsIn } from '../workbench/analyze/subjects.js';
import { TABLE_HEADER, tableRow } from '../workbench/analyze/table.js';
import { progressBar } from './progress.js';
import { hintsOf, parseList, type RecordOptions, warn, withRecordOptions } from './record-options.js';

interface Options extends RecordOptions {
  readonly out: string;
  readonly inputs?: string[];
}

/** Each is written a subject at a time, so that a whole data folder need not fit in memory. */
const FORMATS: Readonly<
  Record<string, { head: string; entry(analysis: Analysis, index: number): string; tail: string }>
> = {
  '.csv': { head: TABLE_HEADER, entry: tableRow, tail: '' },
  '.json': {
    head: '[',
    entry: (analysis, index) => `${index > 0 ? ',' : ''}\n${JSON.stringify(analysis)}`,
    tail: '\n]\n',
  },
};

async function writeAnalyses(paths: string[], options: Options): Promise<void> {
  const format = FORMATS[extname(options.out).toLowerCase()];
  if (!format) throw new Error(`End --out in .csv for a row a record, or in .json for every beat, episode and alert.`);
  const subjects: Subject[] = [];
  for (const path of paths) subjects.push(...(await subjectsIn(path, hintsOf(options))));
  const onProgress = progressBar('Analysing');
  await fillFileAtomic(options.out, async (file) => {
    await file.writeFile(format.head);
    for (const [i, subject] of subjects.entries()) {
      const { name } = subject;
      const stretches = await subject.open();
      await refuseToOverwrite(
        options.out,
        stretches.flatMap(({ files }) => files),
      );
      const analysis = await analyze(subject, stretches, options.inputs, (share) =>
        onProgress((i + share) / subjects.length),
      );
      if (stretches.length === 0) warn(`Nothing of ${name} was recorded, so there is nothing to analyse.`);
      else if (analysis.beats.length === 0) warn(`No beats were found in ${name}. Check its channels and their unit.`);
      await file.writeFile(format.entry(analysis, i));
    }
    await file.writeFile(format.tail);
  });
  console.log(
    `Wrote the analysis of ${subjects.length === 1 ? subjects[0].name : `${subjects.length} records`} to ${options.out}`,
  );
}

export const command = withRecordOptions(new Command('analyze'))
  .argument('<paths...>', "records, folders of them, or the folder of a stay, of a bed or of a gateway's data")
  .requiredOption('--out <file>', 'a .csv for one row a record, or a .json for every beat, episode and alert')
  .option('--inputs <names>', 'channels or differences to use, such as II,V2-V1 (default: all measured)', parseList)
  .action(writeAnalyses);
