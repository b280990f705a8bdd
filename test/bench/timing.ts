// One hour of three independent patches on recorded signals, in simulated time.
// Usage: npx tsx test/bench/timing.ts [SECONDS] [EVERY_NTH_RECORD]
import { basename } from 'node:path';
import { fileURLToPath } from 'node:url';
import { findRecords } from '../../src/records/open.js';
import { percentile } from '../support/links.js';
import { PATCHES, threePatchTrial } from '../support/three-patches.js';

const [seconds = 3600, every = 2] = process.argv.slice(2).map(Number);
const records = await findRecords([fileURLToPath(new URL('../../../shared/data/ptb', import.meta.url))]);
const round = (value: number) => Number(value.toFixed(2));

for (const [name, inputs] of Object.entries(PATCHES)) {
  const rows: Record<string, Record<string, number>> = {};
  for (const [seed, path] of records.entries()) {
    if (seed % every !== 0) continue;
    rows[basename(path, '.hea')] = await threePatchTrial(path, inputs, seconds, seed);
  }
  const trials = Object.values(rows);
  for (const [label, share] of [
    ['median', 0.5],
    ['worst', 1],
  ] as const) {
    const keys = Object.keys(trials[0]);
    rows[label] = Object.fromEntries(
      keys.map((key) => [
        key,
        percentile(
          trials.map((trial) => trial[key]),
          share,
        ),
      ]),
    );
  }
  for (const row of Object.values(rows)) for (const key of Object.keys(row)) row[key] = round(row[key]);
  console.log(`${name} inputs, ${seconds} s. The bars: skewMs at most 1, rmseRatio at most 1.15.`);
  console.table(rows);
}
