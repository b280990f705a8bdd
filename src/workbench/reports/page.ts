import { VERSION } from '../../version.js';

/** HTML or SVG that is safe to embed. Only `html` makes it, so users' text can never become markup. */
class Markup {
  constructor(readonly text: string) {}
}

export type { Markup };
export type Content = Markup | string | number | false | undefined | readonly Content[];

function render(content: Content): string {
  if (content instanceof Markup) return content.text;
  if (Array.isArray(content)) return content.map(render).join('');
  if (content === undefined || content === false) return '';
  return String(content).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** A template tag that escapes every value, except other markup. Lists are joined. */
export function html(parts: TemplateStringsArray, ...values: Content[]): Markup {
  return new Markup(parts.map((part, i) => part + render(values[i])).join(''));
}

/** The same table can be printed and put on a page. The first column names the row. */
export interface Table {
  readonly columns: readonly string[];
  readonly rows: readonly (readonly (string | number)[])[];
}

export function htmlTable({ columns, rows }: Table): Markup {
  const body = rows.map(
    ([name, ...cells]) => html`<tr><th scope="row">${name}</th>${cells.map((cell) => html`<td>${cell}</td>`)}</tr>\n`,
  );
  const head = columns.map((column) => html`<th scope="col">${column}</th>`);
  return html`<div class="table"><table><thead><tr>${head}</tr></thead><tbody>${body}</tbody></table></div>\n`;
}

export function textTable({ columns, rows }: Table): string {
  const lines = [columns, ...rows].map((row) => row.map(String));
  const widths = columns.map((_, column) => Math.max(...lines.map((line) => line[column]?.length ?? 0)));
  const pad = (cell: string, column: number): string =>
    column === 0 ? cell.padEnd(widths[column]) : cell.padStart(widths[column]);
  return lines.map((line) => line.map(pad).join('  ').trimEnd()).join('\n');
}

/** A caveat that the reader must not miss. */
export function warning(text: string): Markup {
  return html`<p class="warning"><strong>Note.</strong> ${text}</p>\n`;
}

/** Plots side by side, as many as fit. */
export function plotGrid(plots: readonly Markup[]): Markup {
  return html`<div class="plots">${plots}</div>\n`;
}

const STYLE = html`
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff; max-width: 1120px; margin: auto; padding: 16px 24px }
h1 { font-size: 1.6em; overflow-wrap: anywhere } h2 { font-size: 1.2em; margin-top: 1.8em; overflow-wrap: anywhere }
p { max-width: 80ch; overflow-wrap: anywhere } svg { max-width: 100%; height: auto }
.table { overflow-x: auto; margin: 1em 0 } table { border-collapse: collapse; font-variant-numeric: tabular-nums }
th, td { padding: 3px 10px; text-align: right; white-space: nowrap; border-bottom: 1px solid #dde2e8 }
th:first-child { text-align: left } thead th { border-bottom: 2px solid #1c2430 }
.warning { border-left: 4px solid #b45309; background: #fff7ea; padding: 8px 12px }
.plots { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 440px), 1fr)); gap: 16px }
footer { margin-top: 3em; color: #566170; font-size: .9em }
`;

/** A whole document that runs no script and loads nothing. */
export function reportPage(title: string, body: Content): string {
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title}</title>
<style>${STYLE}</style>
</head>
<body>
<main><h1>${title}</h1>
${body}</main>
<footer>leadgate ${VERSION}. Not a certified medical device.</footer>
</body>
</html>
`.text;
}
