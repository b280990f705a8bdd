import type { Comparison, InverseDirection, InverseStudy } from '../../../calibration/studies/inverse.js';
import type { Summary } from '../../../calibration/studies/significance.js';
import type { LearningCurve, SizeStudy } from '../../../calibration/studies/size.js';
import type { Training } from '../../../calibration/studies/train.js';
import { html, htmlTable, type Markup, plotGrid } from './page.js';
import { plot, type Series } from './plot.js';
import { type Report, type Section, weightsTable, withInterval } from './report.js';

/** What the records were and what was wrong with them. */
export interface DataNotes {
  readonly description: string;
  readonly warnings: readonly string[];
}

function errorPlot(leads: readonly string[], methods: Record<string, readonly Summary[]>): Markup {
  const series = Object.entries(methods).map(
    ([name, errors], index, all): Series => ({
      name,
      style: 'dots',
      x: errors.map((_, lead) => lead + 0.2 * (index - (all.length - 1) / 2)),
      y: errors.map(({ mean }) => mean),
      interval: { low: errors.map(({ low }) => low), high: errors.map(({ high }) => high) },
    }),
  );
  const title = 'Mean RMSE with its 95 % interval';
  return plot({ title, xLabel: 'Lead', yLabel: 'µV', categories: leads, series, yIncludes: [0] });
}

export function trainingReport({ transform, heldOut, warnings }: Training, data: DataNotes): Report {
  const { inputs, outputs, weights, errorUv } = transform;
  const rows = heldOut.leads.map(({ lead, medianR, rmseUv }) => [
    lead,
    medianR.toFixed(3),
    withInterval(rmseUv),
    rmseUv.sd.toFixed(1),
  ]);
  return {
    title: `Population matrix from ${inputs.join(', ')}`,
    summary: [
      data.description,
      `Held-out RMS error over the outputs: ${errorUv.toFixed(1)} µV for the median patient, and above ${heldOut.errorUv95.toFixed(1)} µV for one in twenty.`,
    ],
    warnings: [...data.warnings, ...warnings],
    sections: [
      {
        heading: `On ${heldOut.patients} patients, each unseen by the fit that it scores`,
        table: { columns: ['Lead', 'Median r', 'Mean RMSE µV [95 % interval]', 'SD'], rows },
        figures: errorPlot(outputs, { error: heldOut.leads.map(({ rmseUv }) => rmseUv) }),
      },
      { heading: 'Weights', figures: htmlTable(weightsTable(inputs, outputs, weights)) },
    ],
  };
}

function directionSection({ inputs, outputs, leads, overall, weights }: InverseDirection): Section {
  const row = (name: string, { regression, pseudoInverse, p, better }: Comparison): string[] => [
    name,
    ...[regression, pseudoInverse].flatMap((errors) => [withInterval(errors), errors.sd.toFixed(1)]),
    p < 0.001 ? '<0.001' : p.toFixed(3),
    better,
  ];
  const methods = { Regression: 'regression', 'Pseudo-inverse': 'pseudoInverse' } as const;
  const each = Object.entries(methods);
  return {
    heading: `${inputs.join(', ')} to ${outputs.join(', ')}: mean RMSE in µV [95 % interval]`,
    table: {
      columns: ['Lead', 'Regression', 'SD', 'Pseudo-inverse', 'SD', 'Paired p', 'Better'],
      rows: [...leads.map((lead) => row(lead.lead, lead)), row('All', overall)],
    },
    figures: [
      errorPlot(outputs, Object.fromEntries(each.map(([name, key]) => [name, leads.map((lead) => lead[key])]))),
      each.map(
        ([name, key]) =>
          html`<details><summary>${name} weights</summary>${htmlTable(weightsTable(inputs, outputs, weights[key]))}</details>`,
      ),
    ],
  };
}

export function inverseReport(study: InverseStudy, data: DataNotes): Report {
  const { directions, split, testPatients } = study;
  const verdicts = directions.map(({ outputs, overall, errorRatio }) => {
    const verdict = overall.better === 'neither' ? 'neither is significantly better' : `${overall.better} is better`;
    return `To ${outputs.join(', ')}: ${verdict}. Regression's error is ${errorRatio.toFixed(2)} of the pseudo-inverse's.`;
  });
  const scoring =
    split === 'test-set'
      ? `Scored on ${testPatients} test patients.`
      : 'Each patient is scored by a fit on all the others.';
  return {
    title: 'Regression or pseudo-inverse',
    summary: [
      `${data.description} ${scoring}`,
      ...verdicts,
      `The mean of the two ratios is ${study.errorRatio.toFixed(2)}.`,
    ],
    warnings: data.warnings,
    sections: directions.map(directionSection),
  };
}

export function sizeReport(study: SizeStudy, data: DataNotes): Report {
  const { inputs, sizes, leads, draws, poolPatients, testPatients, minimalSize } = study;
  const largest = sizes[sizes.length - 1];
  const curvePlot = (lead: string, yLabel: string, curve: LearningCurve): Markup =>
    plot({
      title: lead,
      xLabel: 'Patients in the training set',
      yLabel,
      series: [{ name: lead, x: sizes, y: curve.mean, interval: curve }],
      marks: [
        { x: curve.sizeWithin1Percent, label: 'within 1 %' },
        { x: curve.sizeFor95PercentOfReduction, label: '95 % of the reduction' },
      ],
    });
  const section = (figure: 'error' | 'spread', heading: string, yLabel: string): Section => ({
    heading,
    table: {
      columns: [
        'Lead',
        `µV at ${sizes[0]}`,
        `µV at ${largest}`,
        'Size within 1 %',
        'µV there',
        'Size for 95 % of reduction',
        'µV there',
      ],
      rows: leads.map(({ lead, [figure]: curve }) => {
        const at = (size: number): string => curve.mean[sizes.indexOf(size)].toFixed(1);
        const needed = [curve.sizeWithin1Percent, curve.sizeFor95PercentOfReduction];
        return [lead, at(sizes[0]), at(largest), ...needed.flatMap((size) => [size, at(size)])];
      }),
    },
    figures: [
      html`<p>The line is the mean of the ${draws} draws. The band holds 95 % of them.</p>`,
      plotGrid(leads.map((each) => curvePlot(each.lead, yLabel, each[figure]))),
    ],
  });
  return {
    title: `Size of the training set, from ${inputs.join(', ')}`,
    summary: [
      data.description,
      `${draws} training sets of each size were drawn with replacement from ${poolPatients} patients, and scored on ${testPatients} others.`,
      `Every lead meets both criteria with ${minimalSize} patients.`,
    ],
    warnings: [...data.warnings, ...study.warnings],
    sections: [
      section('error', 'Mean RMSE of the test patients', 'Mean RMSE, µV'),
      section('spread', 'Spread between patients: standard deviation of their RMSE', 'SD of RMSE, µV'),
    ],
  };
}
