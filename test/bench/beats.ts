// Beat detection on public recordings. Run with: npx tsx test/bench/beats.ts [FOLDER OF ANNOTATED WFDB RECORDS]
import { pickColumns } from '../../calibration/block.js';
import { EIGHT_LEADS } from '../../calibration/leads.js';
import { findRecords, openRecord, readAll } from '../../src/records/open.js';
import { annotatedRecords, detect, matchBeats, pool, recordedNoise, withNoise } from '../support/beat-scoring.js';
import { shared } from '../support/needs.js';
import { followedBy, withoutVentricles } from '../support/standstill.js';

const PAIRS = ['V2-V1', 'V4-V3', 'V6-V5'];
const sets = {};
async function score(block, rateHz, trueS, ...names) {
  const match = matchBeats(trueS, await detect(block, rateHz));
  for (const name of names) sets[name] = [...(sets[name] ?? []), match];
}

const noises = { 'electrode motion': recordedNoise('em'), 'muscle noise': recordedNoise('ma') };
for (const { name, block, rateHz, trueS } of await annotatedRecords(process.argv[2])) {
  await score(block, rateHz, trueS, `record ${name}`, 'annotated, pooled');
  await score(pickColumns(block, [0]), rateHz, trueS, 'annotated, first lead alone');
  await score(pickColumns(block, [block.width - 1]), rateHz, trueS, 'annotated, last lead alone');
  for (const [kind, noise] of Object.entries(noises)) {
    await score(withNoise(block, rateHz, trueS, noise, 6), rateHz, trueS, `annotated, ${kind} at 6 dB`);
  }
}

// These records have no beat labels, so the detector's own result on eight leads stands in for them.
const changes = { records: 0, 'standstills missed': 0, 'falls to a tenth not followed': 0 };
for (const database of ['ptb', 'chapman']) {
  for (const path of await findRecords(shared('data', database))) {
    const record = await openRecord(path);
    const { rateHz } = record;
    const labelsS = await detect(await readAll(record, EIGHT_LEADS), rateHz);
    await score(await readAll(record, PAIRS), rateHz, labelsS, `${database}, chest pairs`);

    const firstS = labelsS.filter((timeS) => timeS < 10);
    // At higher rates the P wave cannot be cut free of the T wave.
    if (firstS.length > 13) continue;
    const start = await readAll(record, PAIRS, { toS: 10 });
    const later = async (changed) => (await detect(followedBy(start, changed), rateHz)).filter((s) => s > 11).length;
    changes.records++;
    if ((await later(withoutVentricles(start, rateHz, firstS))) > 2) changes['standstills missed']++;
    if ((await later(start.data.map((uv) => uv / 10))) < 0.6 * firstS.length)
      changes['falls to a tenth not followed']++;
  }
}

const row = ({ sensitivity, predictivity, ...counts }) => ({
  ...counts,
  'sensitivity %': +sensitivity.toFixed(2),
  'predictivity %': +predictivity.toFixed(2),
});
console.table(
  Object.fromEntries(
    Object.keys(sets)
      .sort()
      .map((name) => [name, row(pool(sets[name]))]),
  ),
);
console.log(changes);
