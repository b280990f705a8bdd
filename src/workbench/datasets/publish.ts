import { statSync } from 'node:fs';
import { join, sep } from 'node:path';
import { refuseToOverwrite, writeFileAtomic } from '../../records/atomic.js';
import { type Report, reportHtml, reportText } from '../reports/report.js';

export interface Findings {
  /** Names the study in its JSON, and its files where `out` is a folder. */
  readonly study: 'place' | 'easi' | 'inverse' | 'size';
  readonly result: object;
  readonly report: Report;
  readonly svg?: string;
  /** The files that were read, none of which may be overwritten. */
  readonly inputs: readonly string[];
}

export function printReport(report: Report): void {
  console.log(reportText(report));
  for (const text of report.warnings) console.error(`Warning: ${text}`);
}

/** Prints a study and writes OUT.json, OUT.html and any OUT.svg. */
export async function publish(out: string, { study, result, report, svg, inputs }: Findings): Promise<void> {
  const isFolder = out.endsWith(sep) || statSync(out, { throwIfNoEntry: false })?.isDirectory();
  const stem = isFolder ? join(out, `leadgate-${study}`) : out.replace(/\.(json|html?|svg)$/i, '');
  const json = { format: 'leadgate-study', version: 1, study, ...result, warnings: report.warnings };
  const files = new Map([
    [`${stem}.json`, `${JSON.stringify(json, null, 2)}\n`],
    [`${stem}.html`, reportHtml(report)],
  ]);
  if (svg) files.set(`${stem}.svg`, svg);
  for (const path of files.keys()) await refuseToOverwrite(path, inputs);
  printReport(report);
  for (const [path, text] of files) await writeFileAtomic(path, text);
  console.log(`\nWrote ${[...files.keys()].join(', ')}`);
}
