import { range } from '../../../calibration/algebra.js';
import { html, type Markup } from './page.js';

export interface Series {
  readonly name: string;
  readonly x: ArrayLike<number>;
  /** NaN leaves a gap. */
  readonly y: ArrayLike<number>;
  /** An interval around each y: a band behind a line, or a whisker through a dot. */
  readonly interval?: { readonly low: ArrayLike<number>; readonly high: ArrayLike<number> };
  readonly style?: 'line' | 'dashed' | 'dots';
}

interface Plot {
  readonly title: string;
  readonly xLabel: string;
  readonly yLabel: string;
  readonly series: readonly Series[];
  /** Names for x = 0, 1, 2 and so on, in place of numbers. */
  readonly categories?: readonly string[];
  /** Vertical lines. */
  readonly marks?: readonly { readonly x: number; readonly label: string }[];
  /** Values that the y axis must reach, such as 0. */
  readonly yIncludes?: readonly number[];
  readonly height?: number;
}

/** Okabe and Ito's colours, which stay apart for colour-blind readers. Further series repeat them dashed. */
export const COLOURS = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00', '#1c2430', '#56b4e9'] as const;

const WIDTH = 540;
const MARGIN = { left: 58, right: 14, top: 28, bottom: 40 };
const LEGEND_ROW = 18;

interface Axis {
  readonly ticks: number[];
  at(value: number): string;
}

/** An axis over the values, from pixel `from` to pixel `to`, with ticks at round numbers. */
function axisOver(lists: readonly ArrayLike<number>[], from: number, to: number, padding: number): Axis {
  const values = lists.flatMap((list) => Array.from(list)).filter(Number.isFinite);
  const least = values.reduce((a, b) => Math.min(a, b), values[0] ?? 0);
  const most = values.reduce((a, b) => Math.max(a, b), least);
  const margin = most > least ? padding * (most - least) : 1;
  const [low, high] = [least - margin, most + margin];
  const rough = (high - low) / Math.max(3, Math.abs(to - from) / 42);
  const decade = 10 ** Math.floor(Math.log10(rough));
  const step = decade * ([1, 2, 5].find((multiple) => 1.3 * multiple * decade >= rough) ?? 10);
  const ticks: number[] = [];
  for (let i = Math.ceil(low / step); i * step <= high; i++) ticks.push(Number((i * step).toPrecision(10)));
  return { ticks, at: (value) => (from + ((value - low) / (high - low)) * (to - from)).toFixed(1) };
}

function pen(series: Series, index: number): Markup {
  const dashed = series.style === 'dashed' || index >= COLOURS.length;
  return html`stroke="${COLOURS[index % COLOURS.length]}" stroke-width="1.5" fill="none"${dashed && html` stroke-dasharray="5 3"`}`;
}

function drawSeries(series: Series, index: number, xAxis: Axis, yAxis: Axis): Markup {
  const { x, y, interval } = series;
  const colour = COLOURS[index % COLOURS.length];
  const shown = range(x.length).filter((i) => Number.isFinite(y[i]));
  const point = (i: number, values: ArrayLike<number>): string => `${xAxis.at(x[i])},${yAxis.at(values[i])}`;
  if (series.style === 'dots') {
    const whiskers = interval && shown.map((i) => `M${point(i, interval.low)}L${point(i, interval.high)}`);
    const dots = shown.map((i) => html`<circle cx="${xAxis.at(x[i])}" cy="${yAxis.at(y[i])}" r="3.5"/>`);
    return html`<path d="${whiskers}" ${pen(series, index)}/><g fill="${colour}">${dots}</g>`;
  }
  const band = interval && [
    ...shown.map((i) => point(i, interval.low)),
    ...shown.map((i) => point(i, interval.high)).reverse(),
  ];
  const line = shown.map((i) => `${Number.isFinite(y[i - 1]) ? 'L' : 'M'}${point(i, y)}`);
  return html`${band && html`<polygon points="${band.join(' ')}" fill="${colour}" opacity=".15"/>`}
<path d="${line}" ${pen(series, index)} stroke-linejoin="round"/>`;
}

function drawLegend(series: readonly Series[], top: number): { markup: Markup[]; height: number } {
  if (series.length < 2) return { markup: [], height: 0 };
  const itemWidth = 40 + 7 * Math.max(...series.map(({ name }) => name.length));
  const perRow = Math.max(1, Math.floor((WIDTH - MARGIN.left) / itemWidth));
  const markup = series.map((each, i) => {
    const x = MARGIN.left + (i % perRow) * itemWidth;
    const y = top + (Math.floor(i / perRow) + 0.5) * LEGEND_ROW;
    const sample =
      each.style === 'dots'
        ? html`<circle cx="${x + 15}" cy="${y}" r="3.5" fill="${COLOURS[i % COLOURS.length]}"/>`
        : html`<path d="M${x},${y}h20" ${pen(each, i)}/>`;
    return html`${sample}<text x="${x + 25}" y="${y + 4}">${each.name}</text>`;
  });
  return { markup, height: Math.ceil(series.length / perRow) * LEGEND_ROW };
}

/** Lines or dots on two axes, as inline SVG. */
export function plot({ title, xLabel, yLabel, series, categories, marks = [], ...options }: Plot): Markup {
  const { height = 280, yIncludes = [] } = options;
  const [left, right, top, bottom] = [MARGIN.left, WIDTH - MARGIN.right, MARGIN.top, height - MARGIN.bottom];
  const xAxis = axisOver(categories ? [[-0.5, categories.length - 0.5]] : series.map(({ x }) => x), left, right, 0);
  const heights = series.flatMap(({ y, interval }) => (interval ? [interval.low, interval.high] : [y]));
  const yAxis = axisOver([...heights, yIncludes], bottom, top, 0.05);
  const xTicks = categories ? [...categories.entries()] : xAxis.ticks.map((tick) => [tick, tick] as const);
  const legend = drawLegend(series, height);
  const fullHeight = height + legend.height;
  const markLines = marks.map(({ x, label }, i) => {
    const side = Number(xAxis.at(x)) > 0.7 * WIDTH ? html`dx="-4" text-anchor="end"` : html`dx="4"`;
    return html`<path d="M${xAxis.at(x)},${top}V${bottom}" stroke="#566170" stroke-dasharray="2 3"/>
<text x="${xAxis.at(x)}" y="${top + 12 + 14 * i}" ${side}>${label}</text>`;
  });
  return html`<svg role="img" aria-label="${title}" width="${WIDTH}" height="${fullHeight}" viewBox="0 0 ${WIDTH} ${fullHeight}" font-size="12" fill="#1c2430">
<text x="${left}" y="17" font-size="14" font-weight="600">${title}</text>
<path d="${yAxis.ticks.map((tick) => `M${left},${yAxis.at(tick)}H${right}`)}" stroke="#e4e8ed"/>
<path d="M${left},${top}V${bottom}H${right}" stroke="#566170" fill="none"/>
<g text-anchor="end">${yAxis.ticks.map((tick) => html`<text x="${left - 6}" y="${yAxis.at(tick)}" dy="4">${tick}</text>`)}</g>
<g text-anchor="middle">${xTicks.map(([x, label]) => html`<text x="${xAxis.at(x)}" y="${bottom + 16}">${label}</text>`)}
<text x="${(left + right) / 2}" y="${bottom + 33}">${xLabel}</text>
<text transform="translate(13 ${(top + bottom) / 2}) rotate(-90)">${yLabel}</text></g>
${series.map((each, i) => drawSeries(each, i, xAxis, yAxis))}${markLines}${legend.markup}
</svg>\n`;
}
