import { Command } from 'commander';
import { findBeats } from '../../calibration/beats/find-beats.js';
import { fillFileAtomic, refuseToOverwrite } from '../records/atomic.js';
import { inputsToAnalyse } from '../workbench/analyze/inputs.js';
import { openSubject, subjectsIn } from '../workbench/analyze/subjects.js';
import { progressBar } from './progress.js';
import { hintsOf, parseList, type RecordOptions, withRecordOptions } from './record-options.js';

interface Options extends RecordOptions {
  readonly out: string;
  readonly inputs?: string[];
}

async function writeBeats(path: string, options: Options): Promise<void> {
  const subjects = await subjectsIn(path);
  if (subjects.length > 1) {
    const names = subjects.slice(0, 3).map(({ name }) => name);
    throw new Error(
      `${path} holds ${subjects.length} stays or records, such as ${names.join(', ')}. Name one, or use analyze.`,
    );
  }
  const stretches = await openSubject(subjects[0], hintsOf(options));
  if (stretches.length === 0)
    throw new Error(`Nothing of ${subjects[0].name} was recorded, so it has no beats to find.`);
  await refuseToOverwrite(
    options.out,
    stretches.flatMap(({ files }) => files),
  );
  const onProgress = progressBar('Finding beats');
  const used = new Set<string>();
  let count = 0;
  await fillFileAtomic(options.out, async (file) => {
    await file.writeFile('time_s,rr_ms,class\n');
    for (const [i, record] of stretches.entries()) {
      const inputs = inputsToAnalyse(record, options.inputs);
      for (const input of inputs) used.add(input);
      const startS = record.firstTimeS + ((record.startMs ?? 0) - (stretches[0].startMs ?? 0)) / 1000;
      const blocks = record.read(inputs, {}, (share) => onProgress((i + share) / stretches.length));
      for await (const beats of findBeats(blocks, inputs, record.rateHz)) {
        const rows = beats.map(({ timeS, intervalS, class: beatClass }) => {
          return `${(startS + timeS).toFixed(3)},${intervalS ? Math.round(1000 * intervalS) : ''},${beatClass}\n`;
        });
        await file.writeFile(rows.join(''));
        count += beats.length;
      }
    }
  });
  const names = [...used].join(', ');
  if (count === 0) console.error(`No beats were found. Check that ${names} hold an ECG in the stated unit.`);
  console.log(`Wrote ${count} ${count === 1 ? 'beat' : 'beats'} from ${names} to ${options.out}`);
}

export const command = withRecordOptions(new Command('beats'))
  .argument('<record>', 'a record in any format that leadgate reads, or the folder of a stay')
  .requiredOption('--out <file>', 'the CSV file to write, with one row a beat')
  .option('--inputs <names>', 'channels or differences to search, such as II,V2-V1 (default: all measured)', parseList)
  .action(writeBeats);
