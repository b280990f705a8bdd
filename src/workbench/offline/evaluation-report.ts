import { range } from '../../../calibration/algebra.js';
import { ST_AFTER_J_MS } from '../../../calibration/beats/waves.js';
import { type Block, columnOf, rowsOf } from '../../../calibration/block.js';
import { limitedViewAdvice } from '../../../calibration/directions.js';
import { TWELVE_LEADS, toTwelveLeads } from '../../../calibration/leads.js';
import { median } from '../../../calibration/signal/statistics.js';
import { html, htmlTable, type Markup, plotGrid, reportPage, type Table, textTable, warning } from '../reports/page.js';
import { plot } from '../reports/plot.js';
import type { Evaluation, EvaluationPlan } from './evaluate-record.js';
import type { Excerpt } from './excerpts.js';
import { spreadSection, spreadText } from './spread.js';
import type { Figures } from './tally.js';

/** A record's traces take about 0.8 MB of the page. */
export const MOST_RECORDS_DRAWN = 6;
const DRAWN_RATE_HZ = 250;

export interface Outcome {
  readonly plan: EvaluationPlan;
  readonly records: readonly Evaluation[];
  readonly failures: readonly { readonly record: string; readonly error: string }[];
}

type BothModels = Record<'auto' | 'mlr', Figures>;

const FIGURES = [
  { key: 'r', title: 'r', decimals: 3 },
  { key: 'rmseUv', title: 'RMSE µV', decimals: 1 },
  { key: 'slope', title: 'slope', decimals: 2 },
  { key: 'stErrorUv', title: 'ST µV', decimals: 1 },
] as const;

const COLUMNS = FIGURES.flatMap(({ title }) => [title, '(mlr)']);

const percent = (share: number): string => `${(100 * share).toFixed(1)} %`;

function cells({ auto, mlr }: BothModels): string[] {
  return FIGURES.flatMap(({ key, decimals }) => [auto, mlr].map((figures) => figures[key]?.toFixed(decimals) ?? '-'));
}

function medianOf(all: readonly Figures[]): Figures {
  const middle = (key: keyof Figures): number | null => {
    const values = all.map((figures) => figures[key]).filter((value) => value !== null);
    return values.length > 0 ? median(values) : null;
  };
  return Object.fromEntries(FIGURES.map(({ key }) => [key, middle(key)])) as unknown as Figures;
}

/** The median over records of each figure, which `pick` takes from a model's result. */
export function medians(
  records: readonly Evaluation[],
  pick: (result: Evaluation['auto']) => Figures = (all) => all,
): BothModels {
  return { auto: medianOf(records.map(({ auto }) => pick(auto))), mlr: medianOf(records.map(({ mlr }) => pick(mlr))) };
}

function leadTable(records: readonly Evaluation[]): Table {
  const rows = TWELVE_LEADS.map((lead) => [lead, ...cells(medians(records, ({ leads }) => leads[lead]))]);
  return { columns: ['Lead', ...COLUMNS], rows: [...rows, ['Mean', ...cells(medians(records))]] };
}

function recordTable(records: readonly Evaluation[]): Table {
  return {
    columns: ['Record', 'Coverage', ...COLUMNS, 'Trusted'],
    rows: records.map((each) => [
      each.record,
      each.coverage?.toFixed(2) ?? '-',
      ...cells(each),
      percent(each.auto.trustedShare),
    ]),
  };
}

function method({ plan, records }: Pick<Outcome, 'plan' | 'records'>): string {
  const { inputs, filter, notchHz, fromS, toS, scoreToS, calibration } = plan;
  const starts = new Set(records.map(({ scoredFromS }) => Number(scoredFromS.toFixed(1))));
  const origin = calibration ? `${calibration} as it is` : `Calibrated on ${fromS}-${toS} s`;
  return (
    `Inputs ${inputs.join(', ')}; filter ${filter}${notchHz ? ` with a ${notchHz} Hz notch` : ''}. ` +
    `${origin}, scored from ${[...starts].join(' or ')} s to ${scoreToS ? `${scoreToS} s` : 'the end'}.`
  );
}

function trustSentence({ scoredS, auto }: Evaluation): string {
  return (
    `${percent(auto.trustedShare)} of ${scoredS.toFixed(1)} s was trusted. ` +
    `The estimated error was ${auto.claimedErrorUv.toFixed(1)} µV RMS, and the true one ${auto.trueErrorUv.toFixed(1)}.`
  );
}

/** Coverage, and where the view is limited, what to do. */
function viewSentences(records: readonly Evaluation[]): string {
  const coverage = median(records.map((each) => each.coverage ?? 0)).toFixed(2);
  const limited = records.filter(({ limitedView }) => limitedView);
  const count = limited.length < records.length ? `In ${limited.length} of ${records.length} records: ` : '';
  const advice = limited.length > 0 ? ` ${count}${limitedViewAdvice(limited[0].leastSeen)}` : '';
  return `Coverage ${coverage}: the share of any heart's 12 leads that these inputs can recover.${advice}`;
}

const beside = ({ calibration }: EvaluationPlan): string =>
  `Each figure is that of ${calibration ? 'this calibration' : 'the auto model'}, with plain regression (mlr) beside it.`;

export function evaluationText({ plan, records }: Outcome): string {
  const leads = textTable(leadTable(records));
  const body =
    records.length === 1
      ? [leads, trustSentence(records[0])]
      : [textTable(recordTable(records)), `Medians over ${records.length} records:\n${leads}`, ...spreadText(records)];
  return [`${method({ plan, records })}\n${beside(plan)}`, ...body, viewSentences(records)].join('\n\n');
}

function drawExcerpt({ kind, fromS, rateHz, trustedShare, measured, auto, mlr }: Excerpt): Markup {
  const stride = Math.max(1, Math.floor(rateHz / DRAWN_RATE_HZ));
  const x = range(Math.ceil(rowsOf(measured) / stride)).map((i) => fromS + (i * stride) / rateHz);
  const trace = (eight: Block, lead: number): Float32Array =>
    columnOf(toTwelveLeads(eight), lead).filter((_, row) => row % stride === 0);
  const plots = TWELVE_LEADS.map((title, lead) =>
    plot({
      title,
      xLabel: 's',
      yLabel: 'µV',
      height: 220,
      series: [
        { name: 'Measured', x, y: trace(measured, lead) },
        { name: 'Derived, auto', x, y: trace(auto, lead) },
        { name: 'Derived, mlr', x, y: trace(mlr, lead), style: 'dashed' },
      ],
    }),
  );
  const title = kind === 'first' ? 'The first stretch scored' : 'The stretch with the largest error';
  return html`<h3>${title}: from ${fromS.toFixed(1)} s, ${percent(trustedShare)} trusted</h3>\n${plotGrid(plots)}`;
}

export function evaluationPage({ plan, records, failures }: Outcome): string {
  const sections = records.map(
    (each) => html`<h2>${each.record}</h2>
${each.warning !== undefined && warning(`${each.warning}.`)}<p>${trustSentence(each)}</p>
${htmlTable(leadTable([each]))}${each.excerpts.map(drawExcerpt)}`,
  );
  const overview = html`<h2>Records</h2>${htmlTable(recordTable(records))}
<h2>Medians over ${records.length} records</h2>${htmlTable(leadTable(records))}
${spreadSection(records)}
${records.length > MOST_RECORDS_DRAWN && html`<p>Traces are drawn for the ${MOST_RECORDS_DRAWN} records with the largest RMSE.</p>`}`;
  return reportPage(
    'Derived against measured leads',
    html`<p>${method({ plan, records })} ${beside(plan)}</p>
<p>${viewSentences(records)}</p>
<p>Slope is the derived against the measured amplitude, so under 1 means waves that are too small. ST is the mean
absolute error of the level that a bed would show, ${ST_AFTER_J_MS} ms after the J point of the median beat.</p>
${failures.map(({ error }) => warning(`Left out: ${error}`))}${records.length > 1 && overview}${sections}`,
  );
}
