import { Command, InvalidArgumentError, Option } from 'commander';
import { FORMAT_NAMES, type FormatName } from '../records/export/formats.js';
import { exportRecord } from '../records/export/record.js';
import { openRecord } from '../records/open.js';
import { progressBar } from './progress.js';
import { hintsOf, parseList, parseSeconds, type RecordOptions, withRecordOptions } from './record-options.js';

interface Options extends RecordOptions {
  readonly out: string;
  readonly format?: FormatName;
  readonly from?: number;
  readonly to?: number;
  readonly channels?: string[];
  readonly leads?: 'measured' | 'derived';
  readonly patient?: string;
  readonly start?: number;
}

function parseStart(text: string): number {
  const startMs = /^\d{4}-\d\d-\d\d[T ]\d\d:\d\d/.test(text) ? Date.parse(text) : Number.NaN;
  if (Number.isNaN(startMs)) throw new InvalidArgumentError('Expected a time such as 2026-03-01T14:30:00Z.');
  return startMs;
}

async function run(path: string, options: Options): Promise<void> {
  const record = await openRecord(path, hintsOf(options));
  const { from: fromS, to: toS, start: startMs } = options;
  const onProgress = progressBar('Exporting');
  const { files, tracing, rows, warnings } = await exportRecord(record, options.out, {
    ...options,
    fromS,
    toS,
    startMs,
    onProgress,
  });
  for (const warning of warnings) console.error(`Warning: ${warning}`);
  const derived = tracing.channels.filter(({ role }) => role === 'derived').length;
  const lengthS = Number((rows / tracing.rateHz).toFixed(3));
  const counts = `${derived} derived and ${tracing.channels.length - derived} measured channels`;
  console.log(`Wrote ${files.join(' and ')}: ${lengthS} s at ${tracing.rateHz} Hz, ${counts}.`);
}

export const command: Command = withRecordOptions(
  new Command('export')
    .description('write a record as CSV, WFDB, EDF+, BDF+, DICOM or FHIR')
    .argument('<record>', 'a recording, or a WFDB, EDF, BDF or text file')
    .requiredOption('--out <file>', 'its ending tells the format: .csv, .hea, .edf, .bdf, .dcm or .json')
    .addOption(new Option('--format <name>', 'where the ending does not tell it').choices(FORMAT_NAMES))
    .option('--from <seconds>', 'where to begin', parseSeconds)
    .option('--to <seconds>', 'where to end', parseSeconds)
    .option('--channels <names>', 'channels or differences, such as I,II,V2-V1', parseList)
    .addOption(new Option('--leads <kind>', 'for a file that does not say it').choices(['measured', 'derived']))
    .option('--patient <id>', 'the id to write into the file')
    .option('--start <time>', "when the record's first sample was taken, such as 2026-03-01T14:30:00Z", parseStart),
).action(run);
