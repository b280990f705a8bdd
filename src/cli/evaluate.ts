import { Command, Option } from 'commander';
import { SETTLE_S } from '../pipeline/cart/compare.js';
import { refuseToOverwrite, writeFileAtomic } from '../records/atomic.js';
import { findRecords, openRecord } from '../records/open.js';
import { type CalibrationFile, readCalibrationFile } from '../store/calibration-file.js';
import { compareWithCart } from '../workbench/offline/calibrate-from-file.js';
import { comparisonPage, comparisonText } from '../workbench/offline/comparison-report.js';
import * as job from '../workbench/offline/evaluate-job.js';
import type { Evaluation, EvaluationPlan } from '../workbench/offline/evaluate-record.js';
import {
  evaluationPage,
  evaluationText,
  MOST_RECORDS_DRAWN,
  medians,
  type Outcome,
} from '../workbench/offline/evaluation-report.js';
import { startOfScoring } from '../workbench/offline/fitted-seconds.js';
import { sideBySide } from '../workbench/offline/side-by-side.js';
import { progressBar } from './progress.js';
import {
  hintsOf,
  parseInstant,
  parseRate,
  parseSeconds,
  type RecordOptions,
  withRecordOptions,
} from './record-options.js';
import { type FilterOptions, filterOption, filterSettingsOf, inputsOption, notchOption } from './signal-options.js';

interface Options extends RecordOptions, FilterOptions {
  readonly inputs?: string[];
  readonly calibration?: string;
  readonly reference?: string;
  readonly referenceRate?: number;
  readonly from?: number;
  readonly seconds: number;
  readonly wait: number;
  readonly to?: number;
  readonly json?: boolean;
  readonly report: string | false;
}

function planOf(options: Options, stored?: CalibrationFile): EvaluationPlan {
  const { inputs, from = 0, seconds, wait, to, calibration } = options;
  const scoreFromS = stored ? from : from + seconds + wait;
  if (to !== undefined && to <= scoreFromS) throw new Error(`Scoring begins at ${scoreFromS} s. --to must be later.`);
  const times = { fromS: from, toS: stored ? from : from + seconds, scoreFromS, scoreToS: to };
  if (stored) return { inputs: stored.inputs, filter: stored.filter, notchHz: stored.notchHz, ...times, calibration };
  if (!inputs) throw new Error('Pass --inputs to calibrate anew, or --calibration FILE to score one as it is.');
  return { inputs, ...filterSettingsOf(options), ...times };
}

async function writeReport(
  { report, calibration }: Options,
  read: readonly string[],
  page: () => string,
): Promise<void> {
  if (report === false) return;
  await refuseToOverwrite(report, calibration ? [...read, calibration] : read);
  await writeFileAtomic(report, page());
  console.error(`Wrote ${report}`);
}

async function compare(
  paths: string[],
  reference: string,
  stored: CalibrationFile | undefined,
  options: Options,
): Promise<void> {
  if (!stored) throw new Error('--reference is what a calibration is compared with. Name that with --calibration.');
  if (paths.length > 1)
    throw new Error('--reference is one 12-lead file, so name the one record during which it was taken.');
  const record = await openRecord(paths[0], hintsOf(options));
  const twelve = await openRecord(reference, { unit: options.unit, rateHz: options.referenceRate });
  const compared = await compareWithCart(record, twelve, stored, {
    fromS: options.from ?? 0,
    toS: options.to ?? Infinity,
  });
  const scoredS = compared.fromS + SETTLE_S;
  const { warning } = await startOfScoring(record, stored, { fromS: scoredS, toS: scoredS });
  if (warning) console.error(`Warning: ${warning}.`);
  const json = {
    format: 'leadgate-comparison',
    version: 1,
    record: paths[0],
    reference,
    fromS: compared.fromS,
    ...compared.comparison,
  };
  console.log(options.json ? JSON.stringify(json, null, 2) : comparisonText(compared));
  await writeReport(options, [...record.files, ...twelve.files], () => comparisonPage(compared, record.rateHz));
}

/** Keeps traces only for the records with the largest error, so that a whole database fits in memory and on a page. */
function dropSpareExcerpts(records: Evaluation[]): void {
  const drawn = records.filter(({ excerpts }) => excerpts.length > 0).sort((a, b) => b.auto.rmseUv - a.auto.rmseUv);
  for (const spare of drawn.slice(MOST_RECORDS_DRAWN)) records[records.indexOf(spare)] = { ...spare, excerpts: [] };
}

function toJson({ plan, records, failures }: Outcome): string {
  const figures = records.map(({ excerpts, ...rest }) => rest);
  const json = {
    format: 'leadgate-evaluation',
    version: 1,
    plan,
    median: medians(records),
    records: figures,
    failures,
  };
  return JSON.stringify(json, null, 2);
}

async function evaluate(names: string[], options: Options): Promise<void> {
  const stored = options.calibration === undefined ? undefined : await readCalibrationFile(options.calibration);
  const paths = await findRecords(names);
  if (options.reference !== undefined) return compare(paths, options.reference, stored, options);
  const plan = planOf(options, stored);
  const { warn, ...hints } = hintsOf(options);
  const orders = paths.map((path) => ({ path, hints, plan, stored, asked: { fromS: options.from, toS: options.to } }));
  const records: Evaluation[] = [];
  const failures: Outcome['failures'][number][] = [];
  const files = [...paths];
  const listeners = {
    onProgress: progressBar('Evaluating'),
    warn,
    onOpen: (own: readonly string[]) => files.push(...own),
  };
  for await (const each of sideBySide(job, 'evaluatePath', orders, listeners)) {
    const path = paths[records.length + failures.length];
    if (each.status === 'fulfilled') records.push(each.value);
    else failures.push({ record: path, error: each.reason.message });
    dropSpareExcerpts(records);
  }
  if (records.length === 0) throw new Error(failures[0].error);
  const outcome = { plan, records, failures };
  console.log(options.json ? toJson(outcome) : evaluationText(outcome));
  for (const { record, warning } of records) if (warning) console.error(`Warning: ${record}: ${warning}.`);
  for (const { error } of failures) console.error(`Left out: ${error}`);
  if (failures.length > 0) process.exitCode = 1;
  await writeReport(options, files, () => evaluationPage(outcome));
}

export const command = withRecordOptions(
  new Command('evaluate')
    .argument('<records...>', 'records in any format that leadgate reads, or folders of them')
    .addOption(inputsOption().makeOptionMandatory(false))
    .addOption(
      new Option('--calibration <file>', 'score this one as it is, and fit nothing').conflicts([
        'inputs',
        'seconds',
        'wait',
        'filter',
        'notch',
      ]),
    )
    .option('--reference <file>', 'with --calibration: a 12-lead file that was taken during the record')
    .option('--reference-rate <hz>', 'samples a second of that ECG, if it does not state them', parseRate)
    .option(
      '--from <seconds>',
      'where the calibration begins (default: 0), or with --calibration the scoring (default: after its fit)',
      parseInstant,
    )
    .option('--seconds <seconds>', 'how long it lasts', parseSeconds, 10)
    .option('--wait <seconds>', 'how long after it the scoring begins', parseSeconds, 0)
    .option('--to <seconds>', 'where the scoring ends (default: with the record)', parseInstant)
    .addOption(filterOption().default('monitor'))
    .addOption(notchOption())
    .option('--json', 'print JSON in place of the tables')
    .option('--report <file>', 'the HTML report to write', 'leadgate-evaluate.html')
    .option('--no-report', 'write no report'),
).action(evaluate);
