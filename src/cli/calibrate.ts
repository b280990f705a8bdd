import { Command, Option } from 'commander';
import { limitedViewAdvice } from '../../calibration/directions.js';
import { TWELVE_LEADS } from '../../calibration/leads.js';
import { describeView, MODEL_NAMES, type ModelName } from '../../calibration/model/index.js';
import type { Score } from '../../calibration/score.js';
import { describeFile, describeOrigin } from '../messages/calibration-method.js';
import { refuseToOverwrite } from '../records/atomic.js';
import { openRecord } from '../records/open.js';
import type { SignalRecord } from '../records/record.js';
import { writeCalibrationFile } from '../store/calibration-file.js';
import { calibrateFromCart, calibrateFromEarlier } from '../workbench/offline/calibrate-from-file.js';
import { calibrateRecord, type RecordFit } from '../workbench/offline/calibrate-record.js';
import { fingerprintOf } from '../workbench/offline/fitted-seconds.js';
import { textTable } from '../workbench/reports/page.js';
import { hintsOf, parseInstant, parseRate, type RecordOptions, withRecordOptions } from './record-options.js';
import { type FilterOptions, filterOption, filterSettingsOf, inputsOption, notchOption } from './signal-options.js';

interface Options extends RecordOptions, FilterOptions {
  readonly inputs: string[];
  readonly from: number;
  readonly to?: number;
  readonly model: ModelName;
  readonly reference?: string;
  readonly referenceRate?: number;
  readonly earlier?: boolean;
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

async function fitFrom(record: SignalRecord, options: Options): Promise<RecordFit> {
  const { inputs, model, from: fromS, to, reference, earlier, out } = options;
  const plan = { ...filterSettingsOf(options), inputs, model, fromS, toS: to ?? fromS + DEFAULT_LENGTH_S };
  if (reference === undefined) {
    if (earlier) throw new Error('--earlier says when the 12-lead file was taken. Name that file with --reference.');
    return calibrateRecord(record, plan);
  }
  const twelve = await openRecord(reference, { unit: options.unit, rateHz: options.referenceRate });
  await refuseToOverwrite(out, twelve.files);
  console.log(`${reference}: ${describeFile({ ...twelve.acquisition, startMs: twelve.startMs })}.`);
  if (earlier) return calibrateFromEarlier(record, twelve, plan);
  return calibrateFromCart(record, twelve, { ...plan, toS: to ?? Number.POSITIVE_INFINITY });
}

async function calibrate(path: string, options: Options): Promise<void> {
  const { out } = options;
  const record = await openRecord(path, hintsOf(options));
  await refuseToOverwrite(out, record.files);
  const { fit, fromS, toS } = await fitFrom(record, options);
  const { model, score, coverage, warnings } = fit;
  const inputs = options.inputs.map((name) => (record.has(name) ? record.describe(name).name : name));
  const head = { format: 'leadgate-calibration', version: 3, createdAt: Date.now() } as const;
  // A fit to an earlier file has seen none of this record's leads.
  const fittedOn = options.earlier
    ? undefined
    : { fingerprint: await fingerprintOf(record, inputs, fromS), fromS, toS };
  await writeCalibrationFile(out, { ...head, inputs, ...filterSettingsOf(options), ...fit, fittedOn });
  const span = [fromS, toS].map((seconds) => Number(seconds.toFixed(1))).join('-');
  if (score) console.log(`${scoreTable(score)}\n`);
  console.log(`Wrote ${out}: ${model.name} from ${inputs.join(', ')}, fitted on ${span} s.`);
  if (fit.method !== 'wired') console.log(describeOrigin(fit));
  console.log(`Coverage ${coverage.toFixed(2)}: the share of any heart's 12 leads that these inputs can recover.`);
  const { limitedView, leastSeen } = describeView(model);
  if (limitedView) console.log(limitedViewAdvice(leastSeen));
  for (const warning of warnings) console.error(`Warning: ${warning}`);
  if (score && score.r < POOR_R) {
    console.error(
      `Warning: the held-out r of ${score.r.toFixed(2)} is poor. Choose a quieter interval with --from and --to, ` +
        'or inputs that point in more different directions.',
    );
  }
}

export const command = withRecordOptions(
  new Command('calibrate')
    .argument('<record>', 'a record in any format that leadgate reads')
    .addOption(inputsOption())
    .requiredOption('--out <file>', 'the calibration file to write')
    .option('--reference <file>', 'a 12-lead ECG that was taken at some moment during the record')
    .option('--earlier', 'that ECG was taken at another time: fit to its averaged beat, with no score')
    .option('--reference-rate <hz>', 'samples a second of that ECG, if it does not state them', parseRate)
    .option('--from <seconds>', 'where the interval begins', parseInstant, 0)
    .option('--to <seconds>', `where it ends (default: with the record, or after ${DEFAULT_LENGTH_S} s)`, parseInstant)
    .addOption(new Option('--model <name>', 'mlr is plain regression').choices(MODEL_NAMES).default('auto'))
    .addOption(filterOption().default('monitor'))
    .addOption(notchOption()),
).action(calibrate);
