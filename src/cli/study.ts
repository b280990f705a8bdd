import { Command } from 'commander';
import { EASI_LEADS } from '../../calibration/matrices.js';
import { EASI_ELECTRODES } from '../../calibration/oleksy.js';
import { type EasiRequest, studyEasi } from '../../calibration/studies/easi.js';
import { studyInverse } from '../../calibration/studies/inverse.js';
import { type SizeRequest, studySize } from '../../calibration/studies/size.js';
import { applyTransform, exactTransform } from '../../calibration/transform.js';
import { openRecord } from '../records/open.js';
import { findMap, readMap } from '../workbench/datasets/body-surface.js';
import { type ExcerptOptions, readExcerpt } from '../workbench/datasets/excerpt.js';
import { publish } from '../workbench/datasets/publish.js';
import { easiReport } from '../workbench/reports/easi-report.js';
import { inverseReport, sizeReport } from '../workbench/reports/population-reports.js';
import { progressBar } from './progress.js';
import { hintsOf, type RecordOptions, wholeNumber } from './record-options.js';
import {
  type CohortOptions,
  loadCohorts,
  parseLeadSet,
  withCohortOptions,
  withExcerptOptions,
  withReportOption,
} from './study-options.js';

async function inverse(paths: string[], options: CohortOptions): Promise<void> {
  const { split, data, notes, files } = await loadCohorts(paths, options);
  const study = studyInverse(split);
  const report = inverseReport(study, notes);
  await publish(options.out, { study: 'inverse', result: { ...data, ...study }, report, inputs: files });
}

async function size(
  paths: string[],
  options: CohortOptions & Pick<SizeRequest, 'draws' | 'step' | 'seed'>,
): Promise<void> {
  const { draws, step, seed, out } = options;
  const { split, data, notes, files } = await loadCohorts(paths, options);
  const study = studySize({ ...split, draws, step, seed, onProgress: progressBar('Drawing training sets') });
  await publish(out, { study: 'size', result: { ...data, ...study }, report: sizeReport(study, notes), inputs: files });
}

interface EasiOptions extends ExcerptOptions, RecordOptions {
  readonly outputs?: string[];
  readonly out: string;
}

async function readEasi(
  path: string,
  options: EasiOptions,
): Promise<EasiRequest & { description: string; files: readonly string[] }> {
  const mapPath = await findMap(path);
  if (mapPath) {
    const { leads, easi, rateHz } = await readMap(mapPath);
    const targetNames = options.outputs ?? EASI_ELECTRODES;
    const targets = applyTransform(exactTransform('The fit', EASI_ELECTRODES, targetNames), easi);
    return { leads, targets, targetNames, rateHz, description: mapPath, files: [mapPath] };
  }
  const record = await openRecord(path, hintsOf(options));
  const targetNames = options.outputs ?? EASI_LEADS;
  const { signals, ...excerpt } = await readExcerpt(record, targetNames, options);
  return { ...excerpt, targets: signals, targetNames, files: record.files };
}

async function easi(path: string, options: EasiOptions): Promise<void> {
  const { description, files, ...request } = await readEasi(path, options);
  const result = studyEasi(request);
  await publish(options.out, {
    study: 'easi',
    result,
    report: easiReport(result, request, description),
    inputs: files,
  });
}

export const command = new Command('study')
  .addCommand(
    withExcerptOptions(new Command('easi'))
      .description("the 12 leads to EASI: Oleksy's equations beside least squares, LARS, Lasso and forward stagewise")
      .argument('<recording>', 'a body-surface map, or a record with the 12 leads and EASI leads')
      .option('--outputs <leads>', 'what to derive (default: E,A,S,I for a map, ES,AS,AI for a record)', parseLeadSet)
      .action(easi),
  )
  .addCommand(
    withReportOption(withCohortOptions(new Command('inverse'), 'qrst'))
      .description('regression against the pseudo-inverse, in both directions between two lead sets')
      .action(inverse),
  )
  .addCommand(
    withReportOption(withCohortOptions(new Command('size'), 'qrst'))
      .description('how many patients a population matrix needs')
      .option('--draws <count>', 'training sets at each size', wholeNumber(2, 10_000), 200)
      .option(
        '--step <patients>',
        'the step between sizes (default: 10, less for few patients)',
        wholeNumber(1, 10_000),
      )
      .option('--seed <number>', 'for the split and the draws', wholeNumber(0, 2 ** 31 - 1), 1)
      .action(size),
  );
