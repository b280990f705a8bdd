import { Command, Option } from 'commander';
import { limitedViewAdvice } from '../../calibration/coverage.js';
import { TWELVE_LEADS } from '../../calibration/leads.js';
import { describeView, MODEL_NAMES, type ModelName } from '../../calibration/model/index.js';
import type { Score } from '../../calibration/score.js';
import { refuseToOverwrite } from '../records/atomic.js';
import { openRecord } from '../records/open.js';
import { writeCalibrationFile } from '../store/calibration-file.js';
import { readCalibration } from '../workbench/offline/calibrate-record.js';
import { textTable } from '../workbench/reports/page.js';
import { hintsOf, parseSeconds, type RecordOptions, withRecordOptions } from './record-options.js';
import { type FilterOptions, filterOption, filterSettingsOf, inputsOption, notchOption } from './signal-options.js';

interface Options extends RecordOptions, FilterOptions {
  readonly inputs: string[];
  readonly from: number;
  readonly to?: number;
  readonly model: ModelName;
  readonly out: string;
}

const DEFAULT_LENGTH_S = 300;
const POOR_R = 0.8;

function scoreTable(score: Score): string {
  const all = [...TWELVE_LEADS.map((lead) => score.leads[lead]), score];
  return textTable({
    columns: ['Held out', ...TWELVE_LEADS, 'Mean'],
    rows: [
      ['r', ...all.map(({ r }) => r.toFixed(3))],
      ['RMSE µV', ...all.map(({ rmseUv }) => rmseUv.toFixed(1))],
    ],
  });
}

async function calibrate(path: string, options: Options): Promise<void> {
  const { from: fromS, to: toS = fromS + DEFAULT_LENGTH_S, out } = options;
  const settings = filterSettingsOf(options);
  const record = await openRecord(path, hintsOf(options));
  await refuseToOverwrite(out, record.files);
  const interval = await readCalibration(record, { ...settings, inputs: options.inputs, fromS, toS });
  const { model, score, coverage } = interval.fit(options.model);
  const inputs = options.inputs.map((name) => (record.has(name) ? record.describe(name).name : name));
  const warnings = [...(interval.warning ? [`${interval.warning}.`] : []), ...interval.referenceWarnings];
  const createdAt = Date.now();
  await writeCalibrationFile(out, {
    format: 'leadgate-calibration',
    version: 2,
    createdAt,
    inputs,
    ...settings,
    model,
    score,
    coverage,
    warnings,
  });
  const span = `${fromS}-${Number((fromS + interval.lengthS).toFixed(1))} s`;
  console.log(`${scoreTable(score)}\n\nWrote ${out}: ${model.name} from ${inputs.join(', ')}, fitted on ${span}.`);
  console.log(`Coverage ${coverage.toFixed(2)}: the share of any heart's 12 leads that these inputs can recover.`);
  const { limitedView, leastSeen } = describeView(model);
  if (limitedView) console.log(limitedViewAdvice(leastSeen));
  for (const warning of warnings) console.error(`Warning: ${warning}`);
  if (score.r < POOR_R) {
    console.error(
      `Warning: the held-out r of ${score.r.toFixed(2)} is poor. Choose a quieter interval with --from and --to, ` +
        'or inputs that point in more different directions.',
    );
  }
}

export const command = withRecordOptions(
  new Command('calibrate')
    .description("Fit a patient's calibration from a record that holds the inputs and the 12 leads")
    .argument('<record>', 'a WFDB, EDF, BDF or CSV file')
    .addOption(inputsOption())
    .requiredOption('--out <file>', 'the calibration file to write')
    .option('--from <seconds>', 'where the interval begins', parseSeconds, 0)
    .option('--to <seconds>', `where it ends (default: with the record, or after ${DEFAULT_LENGTH_S} s)`, parseSeconds)
    .addOption(new Option('--model <name>', 'mlr is plain regression').choices(MODEL_NAMES).default('auto'))
    .addOption(filterOption().default('monitor'))
    .addOption(notchOption()),
).action(calibrate);
