// npm run bench                   prints one table of CPU times, each beside its peer and its target
// npm run bench -- beats export   prints only those groups of rows
// npm run bench -- --beds 250 …   with flags, runs the ward's benchmark alone: see ward.ts

import { cpus } from 'node:os';
import { DASHBOARD_ROWS } from './speed/dashboard.js';
import { FILE_ROWS } from './speed/files.js';
import { REVIEW_ROWS } from './speed/review.js';
import { type Row, type RowGroups, tableOf } from './speed/row.js';
import { LIVE_ROWS } from './ward/rows.js';

const GROUPS: RowGroups = { ...LIVE_ROWS, ...DASHBOARD_ROWS, ...FILE_ROWS, ...REVIEW_ROWS };

async function printTable(names: string[]) {
  const unknown = names.find((name) => !Object.hasOwn(GROUPS, name));
  if (unknown) throw new Error(`There are no rows named ${unknown}. Choose from ${Object.keys(GROUPS).join(', ')}.`);
  const rows: Row[] = [];
  for (const name of names) {
    console.error(`Measuring ${name}`);
    try {
      for await (const row of GROUPS[name]()) rows.push(row);
    } catch (error) {
      // The other groups take minutes, and their rows are still worth having.
      console.error(`The rows of ${name} failed.`, error);
      process.exitCode = 1;
    }
  }
  console.log(`\n${cpus().length} x ${cpus()[0].model}, Node ${process.version}\n\n${tableOf(rows)}`);
  // A group that failed may have left a gateway running, which ends with this process.
  if (process.exitCode) process.exit();
}

const words = process.argv.slice(2);
if (words.some((word) => word.startsWith('--'))) await import('./ward.js');
else await printTable(words.length > 0 ? words : Object.keys(GROUPS));
