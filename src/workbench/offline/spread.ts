import { mean, quantile, sum } from '../../../calibration/signal/statistics.js';
import { between } from '../../../calibration/signal/vectors.js';
import { html, htmlTable, type Markup, plotGrid, type Table, textTable } from '../reports/page.js';
import { plot } from '../reports/plot.js';
import type { Evaluation } from './evaluate-record.js';
import type { Paired } from './tally.js';

const SHARES = { Lowest: 0, '25 %': 0.25, Median: 0.5, '75 %': 0.75, Highest: 1 };
/** Of normal differences, 95 % lie within so many standard deviations. */
const LIMITS_SD = 1.96;

/** As Bland and Altman: the mean of derived less measured, and its limits of agreement. */
interface Limits {
  readonly name: string;
  readonly unit: string;
  readonly pairs: readonly Paired[];
  readonly bias: number;
  readonly low: number;
  readonly high: number;
}

function limitsOf(name: string, unit: string, all: readonly (Paired | null)[]): Limits[] {
  const pairs = all.filter((pair) => pair !== null);
  if (pairs.length < 2) return [];
  const differences = pairs.map(({ derived, measured }) => derived - measured);
  const bias = mean(differences);
  const reach = LIMITS_SD * Math.sqrt(sum(differences.map((each) => (each - bias) ** 2)) / (pairs.length - 1));
  return [{ name, unit, pairs, bias, low: bias - reach, high: bias + reach }];
}

const agreementsOf = (records: readonly Evaluation[]): Limits[] => [
  ...limitsOf(
    'ST level',
    'µV',
    records.flatMap(({ auto }) => Object.values(auto.stLevelsUv)),
  ),
  ...limitsOf(
    'QT',
    'ms',
    records.map(({ auto }) => auto.qtMs),
  ),
];

function tablesOf(records: readonly Evaluation[]): Table[] {
  const row = (title: string, key: 'r' | 'rmseUv' | 'stErrorUv', decimals: number): string[] => {
    const values = records.flatMap(({ auto }) => auto[key] ?? []);
    return [
      title,
      ...Object.values(SHARES).map((share) => (values.length > 0 ? quantile(values, share).toFixed(decimals) : '-')),
    ];
  };
  const spread = {
    columns: ['Between records', ...Object.keys(SHARES)],
    rows: [row('r', 'r', 3), row('RMSE µV', 'rmseUv', 1), row('ST µV', 'stErrorUv', 1)],
  };
  const rows = agreementsOf(records).map(({ name, unit, pairs, bias, low, high }) => [
    `${name} ${unit}`,
    `${pairs.length}`,
    ...[bias, low, high].map((value) => value.toFixed(1)),
  ]);
  const columns = ['Derived less measured', 'Points', 'Bias', 'Lower limit', 'Upper limit'];
  return rows.length > 0 ? [spread, { columns, rows }] : [spread];
}

function blandAltman({ name, unit, pairs, bias, low, high }: Limits): Markup {
  const x = pairs.map(({ derived, measured }) => (derived + measured) / 2);
  // The lines reach a little further than the points, which keeps those off the axis.
  const ends = [-0.04, 1.04].map((share) => between(quantile(x, 0), quantile(x, 1), share));
  return plot({
    title: `${name}, Bland-Altman`,
    xLabel: `Mean of derived and measured, ${unit}`,
    yLabel: `Derived less measured, ${unit}`,
    series: [
      { name: 'Records', x, y: pairs.map(({ derived, measured }) => derived - measured), style: 'dots' },
      { name: 'Bias', x: ends, y: [bias, bias] },
      { name: '95 % limits', x: [...ends, ends[1], ...ends], y: [low, low, Number.NaN, high, high], style: 'dashed' },
    ],
  });
}

export const spreadText = (records: readonly Evaluation[]): string[] =>
  tablesOf(records).map((table) => textTable(table));

export function spreadSection(records: readonly Evaluation[]): Markup {
  return html`<h2>Spread between records</h2>${tablesOf(records).map((table) => htmlTable(table))}
<p>A point is one record's mean, for ST in one lead. A record's leads are not independent, and limits from few records are rough.
A resting record shows that its levels are kept, and not that a change would be followed.</p>
${plotGrid(agreementsOf(records).map(blandAltman))}`;
}
