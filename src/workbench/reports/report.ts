import type { Summary } from '../../../calibration/studies/significance.js';
import { type Content, html, htmlTable, reportPage, type Table, textTable, warning } from './page.js';

export interface Section {
  readonly heading: string;
  /** Printed, and shown on the page. */
  readonly table?: Table;
  readonly note?: string;
  /** Shown on the page only. */
  readonly figures?: Content;
}

/** A study's findings, for the terminal and for a page alike. */
export interface Report {
  readonly title: string;
  readonly summary: readonly string[];
  readonly warnings: readonly string[];
  readonly sections: readonly Section[];
}

export function reportText({ title, summary, sections }: Report): string {
  const tables = sections.flatMap(({ heading, table, note }) =>
    table ? [[heading, textTable(table), note].filter(Boolean).join('\n')] : [],
  );
  return [[title, ...summary].join('\n'), ...tables].join('\n\n');
}

export function reportHtml({ title, summary, warnings, sections }: Report): string {
  const body = sections.map(
    ({ heading, table, note, figures }) =>
      html`<h2>${heading}</h2>\n${table && htmlTable(table)}${note && html`<p>${note}</p>`}${figures}`,
  );
  return reportPage(title, [summary.map((line) => html`<p>${line}</p>\n`), warnings.map(warning), body]);
}

/** As the papers print it: `30.1 [26.7; 33.4]`. */
export function withInterval({ mean, low, high }: Summary): string {
  return `${mean.toFixed(1)} [${low.toFixed(1)}; ${high.toFixed(1)}]`;
}

export function weightsTable(
  inputs: readonly string[],
  outputs: readonly string[],
  weights: readonly number[][],
): Table {
  return {
    columns: ['', ...inputs],
    rows: weights.map((row, i) => [outputs[i], ...row.map((weight) => weight.toFixed(3))]),
  };
}
