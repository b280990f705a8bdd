import { parse, resolve } from 'node:path';
import { Command } from 'commander';
import { EIGHT_LEADS, TWELVE_LEADS } from '../../calibration/leads.js';
import { trainTransform } from '../../calibration/studies/train.js';
import { refuseToOverwrite, writeFileAtomic } from '../records/atomic.js';
import { writeMatrixFile } from '../store/matrix-file.js';
import { printReport } from '../workbench/datasets/publish.js';
import { trainingReport } from '../workbench/reports/population-reports.js';
import { reportHtml } from '../workbench/reports/report.js';
import { type CohortOptions, loadCohorts, withCohortOptions } from './study-options.js';

async function train(paths: string[], options: CohortOptions & { report?: string }): Promise<void> {
  const { out, report: page } = options;
  if (page && resolve(page) === resolve(out))
    throw new Error('--out and --report name the same file. Give each its own.');
  const { split, data, notes, files } = await loadCohorts(paths, options);
  for (const path of [out, page ?? out]) await refuseToOverwrite(path, files);
  // All 12, so that the stored error is the one that a frame's errorUv stands for.
  const outputs = split.outputs.join() === EIGHT_LEADS.join() ? TWELVE_LEADS : split.outputs;
  const training = trainTransform({ ...split, outputs, name: parse(out).name });
  const { transform, ...figures } = training;
  const report = trainingReport(training, notes);
  printReport(report);
  await writeMatrixFile(out, transform, { ...data, ...figures, warnings: report.warnings });
  if (page) await writeFileAtomic(page, reportHtml(report));
  console.log(`\nWrote ${[out, page].filter(Boolean).join(', ')}`);
}

export const command = withCohortOptions(new Command('train'), 'all')
  .requiredOption('--out <file>', 'the matrix file to write')
  .option('--report <file>', 'also write an HTML report')
  .action(train);
