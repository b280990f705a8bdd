// High-priority alerts on public recordings. Run with: npx tsx test/bench/rhythm.ts [FOLDER OF ANNOTATED WFDB RECORDS]...
import { pickColumns } from '../../calibration/block.js';
import { overLossyLink } from '../support/arrhythmias.js';
import { annotatedRecords, recordedNoise, withNoise } from '../support/beat-scoring.js';
import { shared } from '../support/needs.js';
import { scoreAlerts } from '../support/rhythm-scoring.js';

const folders =
  process.argv.length > 2 ? process.argv.slice(2) : ['mitdb', 'mitdb-rhythms'].map((name) => shared('data', name));
const records = (await Promise.all(folders.map((folder) => annotatedRecords(folder)))).flat();

const conditions = {
  'as recorded': ({ block }) => block,
  'first lead alone': ({ block }) => pickColumns(block, [0]),
  '80 ms lost every 2.6 s': ({ block, rateHz }) => overLossyLink(block, rateHz),
};
for (const [name, kind] of Object.entries({
  'electrode motion': 'em',
  'muscle noise': 'ma',
  'baseline wander': 'bw',
})) {
  const noise = recordedNoise(kind);
  for (const db of [6, 0]) {
    conditions[`${name} at ${db} dB`] = ({ block, rateHz, trueS }) => withNoise(block, rateHz, trueS, noise, db);
  }
}

const rows = {};
for (const [condition, signalOf] of Object.entries(conditions)) {
  const scores = records.map((record) => ({ name: record.name, ...scoreAlerts(record, signalOf(record)) }));
  const delaysS = scores.flatMap((score) => score.delaysS);
  const wrong = scores.flatMap(({ name, falseAlerts }) =>
    falseAlerts.map(({ kind, atS }) => `${kind} in ${name} at ${atS} s`),
  );
  rows[condition] = {
    episodes: delaysS.length,
    alerted: delaysS.filter(Number.isFinite).length,
    'within 15 s': delaysS.filter((delayS) => delayS <= 15).length,
    'false alerts': wrong.length,
    'an hour': +(wrong.length / scores.reduce((sum, { hours }) => sum + hours, 0)).toFixed(2),
  };
  if (wrong.length > 0) console.log(`False, ${condition}: ${wrong.join('; ')}`);
}
console.table(rows);
