import { Command, Option } from 'commander';
import { limitedViewAdvice } from '../../calibration/directions.js';
import { holdsAll } from '../../calibration/lead-algebra.js';
import { describeView } from '../../calibration/model/index.js';
import { refuseToOverwrite } from '../records/atomic.js';
import { RENAMING } from '../records/channels.js';
import { writeCsv } from '../records/csv-writer.js';
import { watchingForFlat } from '../records/flat.js';
import { openRecord } from '../records/open.js';
import type { SignalRecord } from '../records/record.js';
import { readCalibrationFile } from '../store/calibration-file.js';
import { loadTransform } from '../store/matrix-file.js';
import { type DerivedLeads, synthesizeRecord, transformRecord } from '../workbench/offline/synthesize-record.js';
import { progressBar } from './progress.js';
import { hintsOf, type RecordOptions, warn, withRecordOptions } from './record-options.js';
import { type FilterOptions, filterOption, filterSettingsOf, notchOption } from './signal-options.js';

interface Options extends RecordOptions, Partial<FilterOptions> {
  readonly calibration?: string;
  readonly transform?: string;
  readonly out: string;
}

async function derive(record: SignalRecord, options: Options): Promise<DerivedLeads> {
  const { filter, notch } = options;
  const onProgress = progressBar('Synthesizing');
  if (options.transform !== undefined) {
    const settings = filterSettingsOf({ filter: filter ?? 'none', notch });
    const transform = await loadTransform(options.transform);
    try {
      return transformRecord(watchingForFlat(record, warn), transform, settings, onProgress);
    } catch (cause) {
      const lacksInputs = !holdsAll(record.channels, transform.inputs);
      throw lacksInputs ? new Error(`${(cause as Error).message} ${RENAMING}`, { cause }) : cause;
    }
  }
  if (options.calibration === undefined) throw new Error('Pass --calibration FILE or --transform NAME.');
  const calibration = await readCalibrationFile(options.calibration);
  if ((filter && filter !== calibration.filter) || (notch && notch !== calibration.notchHz)) {
    throw new Error(
      `${options.calibration} was fitted with filter ${calibration.filter} and ` +
        `${calibration.notchHz ? `a ${calibration.notchHz} Hz` : 'no'} notch, and holds only for those. ` +
        'Leave out --filter and --notch, or calibrate again with them.',
    );
  }
  const { coverage, limitedView, leastSeen } = describeView(calibration.model);
  if (coverage !== null)
    console.error(
      `Coverage ${coverage.toFixed(2)}${calibration.score ? `, and r ${calibration.score.r.toFixed(3)} at rest` : ''}.`,
    );
  for (const text of [...(limitedView ? [limitedViewAdvice(leastSeen)] : []), ...calibration.warnings]) warn(text);
  return synthesizeRecord(record, calibration, onProgress);
}

async function synthesize(path: string, options: Options): Promise<void> {
  const record = await openRecord(path, hintsOf(options));
  await refuseToOverwrite(options.out, [...record.files, options.calibration ?? options.transform ?? path]);
  const { columns, blocks } = await derive(record, options);
  const { rateHz, firstTimeS } = record;
  // With a calibration, the columns after the leads say that they are derived.
  await writeCsv(options.out, { columns, rateHz, firstTimeS, isDerived: options.transform !== undefined }, blocks);
  // On standard error, so that --out /dev/stdout gives a clean table.
  console.error(`Wrote the derived leads to ${options.out}`);
}

export const command = withRecordOptions(
  new Command('synthesize')
    .argument('<record>', 'a record in any format that leadgate reads')
    .addOption(new Option('--calibration <file>', 'from "leadgate calibrate" or a gateway').conflicts('transform'))
    .option('--transform <name>', 'dower, easi, kors, inverse-dower, to-easi, another shipped name or a matrix file')
    .requiredOption('--out <file>', 'the CSV file to write')
    .addOption(filterOption(" (default: the calibration's, or none for a transform)"))
    .addOption(notchOption()),
).action(synthesize);
