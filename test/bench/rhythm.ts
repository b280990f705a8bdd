// npx tsx test/bench/rhythm.ts [--write]: the rhythm analysis by five-fold cross-validation over patients, and its weights anew.
// Each classifier's features depend a little on the others' verdicts, so after a change of features write them twice.
import { writeFileSync } from 'node:fs';
import { range } from '../../calibration/algebra.js';
import { classifiersOf } from '../../calibration/beats/network.js';
import { NETWORKS } from '../../calibration/beats/weights.js';
import { pickColumns } from '../../calibration/block.js';
import { overLossyLink } from '../support/arrhythmias.js';
import { recordedNoise, withNoise } from '../support/beat-scoring.js';
import { collectExamples } from './rhythm/examples.js';
import { fitNetworks, weightsSource } from './rhythm/fit.js';
import { FOLDS } from './rhythm/records.js';
import { SUITE_NAMES, scoreSuite } from './rhythm/scores.js';

const examples = await collectExamples(classifiersOf(NETWORKS));
if (process.argv.includes('--write')) {
  writeFileSync(new URL('../../calibration/beats/weights.ts', import.meta.url), weightsSource(fitNetworks(examples)));
}

const byFold = range(FOLDS).map((fold) => classifiersOf(fitNetworks(examples, fold)));
for (const name of SUITE_NAMES) {
  const { total, byRecord } = await scoreSuite(name, byFold);
  console.log(name, total);
  if (name === 'ambulatory') console.table(byRecord, ['V', 'V said', 'V right', 'S', 'S said', 'S right']);
}

const noisy = (kind, db: number) => (record) => {
  const trueS = record.labels.filter(({ isBeat }) => isBeat).map(({ timeS }) => timeS);
  return withNoise(record.block, record.rateHz, trueS, recordedNoise(kind), db);
};
const conditions = {
  'first lead alone': ({ block }) => pickColumns(block, [0]),
  '80 ms lost every 2.6 s': ({ block, rateHz }) => overLossyLink(block, rateHz),
  'electrode motion at 6 dB': noisy('em', 6),
  'muscle noise at 6 dB': noisy('ma', 6),
};
for (const [name, alter] of Object.entries(conditions)) {
  console.log(`ambulatory, ${name}`, (await scoreSuite('ambulatory', byFold, alter)).total);
}
