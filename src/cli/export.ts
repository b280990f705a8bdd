import { Command, Option } from 'commander';
import { caveatsIn } from '../records/export/annotator.js';
import { FORMAT_NAMES, type FormatName } from '../records/export/formats.js';
import { exportRecord } from '../records/export/record.js';
import { statOf } from '../records/files.js';
import { openRecord } from '../records/open.js';
import type { Interval, SignalRecord } from '../records/record.js';
import { checkStart, checkTime, intervalOfTimes, parseZone, spanWords, startMsOf, type Times } from './export-times.js';
import { progressBar } from './progress.js';
import { hintsOf, parseList, type RecordOptions, warn, wholeNumber, withRecordOptions } from './record-options.js';

interface Options extends RecordOptions, Times {
  readonly out: string;
  readonly format?: FormatName;
  readonly stay?: number;
  readonly channels?: string[];
  readonly leads?: 'measured' | 'derived';
  readonly patient?: string;
  readonly start?: string;
}

async function select(path: string, options: Options): Promise<{ record: SignalRecord; interval: Interval }> {
  if (!(await statOf(path))?.isDirectory() || (await statOf(`${path}.hea`))) {
    const opened = await openRecord(path, hintsOf(options));
    const record = { ...opened, startMs: options.start ? startMsOf(options.start, options.zone) : opened.startMs };
    return { record, interval: intervalOfTimes(options, record) };
  }
  if (options.start !== undefined) throw new Error('A stay knows its own times. Leave out --start.');
  const { openStayToExport } = await import('./export-stay.js');
  return { record: await openStayToExport(path, options), interval: {} };
}

async function run(path: string, options: Options): Promise<void> {
  const { record, interval } = await select(path, options);
  const onProgress = progressBar('Exporting');
  const { files, tracing, rows, warnings } = await exportRecord(record, options.out, {
    ...options,
    ...interval,
    onProgress,
  });
  for (const warning of warnings) warn(warning);
  const derived = tracing.channels.filter(({ role }) => role === 'derived').length;
  const lengthS = Number((rows / tracing.rateHz).toFixed(3));
  const counts = `${derived} derived and ${tracing.channels.length - derived} measured channels`;
  console.log(`Wrote ${files.join(' and ')}: ${lengthS} s at ${tracing.rateHz} Hz, ${counts}.`);
  for (const text of caveatsIn(tracing)) console.log(text);
  const { startMs } = tracing;
  if (startMs !== undefined)
    console.log(`It runs ${spanWords({ fromMs: startMs, toMs: startMs + 1000 * lengthS }, options.zone)}.`);
}

export const command: Command = withRecordOptions(
  new Command('export')
    .argument('<record>', "a stay's folder, a recording, or any other record")
    .requiredOption('--out <file>', 'its ending tells the format: .csv, .hea, .edf, .bdf, .dcm or .json')
    .addOption(new Option('--format <name>', 'where the ending does not tell it').choices(FORMAT_NAMES))
    .option('--from <time>', 'seconds from the start, or a time such as 03:12 or 2026-03-01T03:12+01:00', checkTime)
    .option('--to <time>', 'where to end, likewise', checkTime)
    .option('--zone <name>', "the clock's time zone, such as Europe/Berlin (default: this machine's)", parseZone)
    .option('--stay <number>', "which stay, in a bed's folder", wholeNumber(1, 1e6))
    .option('--channels <names>', 'channels or differences, such as I,II,V2-V1', parseList)
    .addOption(new Option('--leads <kind>', 'for a file that does not say it').choices(['measured', 'derived']))
    .option('--patient <id>', 'the id to write into the file')
    .option('--start <time>', "when the record's first sample was taken, such as 2026-03-01T14:30:00Z", checkStart),
).action(run);
