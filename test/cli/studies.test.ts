import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { range } from '../../calibration/algebra.js';
import { EIGHT_LEADS } from '../../calibration/leads.js';
import { findRecords } from '../../src/records/open.js';
import { leadgate } from '../support/cli.js';
import { describeWith, shared } from '../support/needs.js';
import { scratchFolder } from '../support/scratch.js';
import { electrodeGrid, simulated, writeRecord } from '../support/study-data.js';

async function study(...args) {
  const out = join(scratchFolder(), 'result');
  const { code, stdout, stderr } = await leadgate(...args, '--out', out);
  expect(code, stderr).toBe(0);
  const file = (extension) => readFileSync(`${out}.${extension}`, 'utf8');
  expect(file('html')).toContain('<svg');
  expect(file('html')).not.toMatch(/NaN|undefined|<script|src=|href=/);
  return { stdout, stderr, file, json: JSON.parse(file('json')) };
}

test('place takes an ordinary record and a table of positions', async () => {
  const folder = scratchFolder();
  const { electrodes, names, read } = electrodeGrid();
  const channels = [...names, 'RA', 'LA', 'LL', ...EIGHT_LEADS.slice(2)];
  const record = writeRecord(join(folder, 'grid.csv'), channels, read(channels));
  const positions = join(folder, 'positions.csv');
  writeFileSync(positions, ['name,x,y,z', ...electrodes.map(({ name, positionMm }) => [name, positionMm])].join('\n'));
  const { json, file, stderr } = await study(
    'place',
    record,
    '--positions',
    positions,
    '--distance',
    '60',
    '--top',
    '3',
  );
  expect(json).toMatchObject({ format: 'leadgate-study', version: 1, pairs: 17, heldOut: true, warnings: [] });
  expect(json.placements).toHaveLength(3);
  expect(file('svg')).toContain(`Patch 1: + at ${json.placements[0].patches[0].plus.name}`);
  expect(stderr).not.toContain('Warning');
});

test('a trained matrix works in synthesize, and never replaces a record', async () => {
  const folder = scratchFolder();
  const records = range(4).map((seed) =>
    writeRecord(join(folder, 'db', `${seed}.csv`), EIGHT_LEADS, simulated(seed, EIGHT_LEADS, 2)),
  );
  const [matrix, derived] = ['matrix.json', 'derived.csv'].map((name) => join(folder, name));
  const train = (out) => leadgate('train', join(folder, 'db'), '--inputs', 'i,ii,v2', '--out', out);
  expect((await train(matrix)).stderr).toContain('at least 170');
  const { weights, errorUv, training } = JSON.parse(readFileSync(matrix, 'utf8'));
  expect(errorUv).toBeGreaterThan(0);
  expect(training.patients).toBe(4);

  await leadgate('synthesize', records[0], '--transform', matrix, '--filter', 'none', '--out', derived);
  const [given, result] = [records[0], derived].map((path) =>
    readFileSync(path, 'utf8').split('\n')[100].split(',').map(Number),
  );
  expect(result[8]).toBeCloseTo(given[4], 1);
  expect(result[12]).toBeCloseTo(weights[11][0] * given[1] + weights[11][1] * given[2] + weights[11][2] * given[4], 1);

  expect(await train(records[1])).toMatchObject({ code: 1, stderr: expect.stringContaining('would be overwritten') });
});

describeWith(['shared'], 'the papers on public records', () => {
  const bodySurface = shared('data', 'body-surface');

  test('place searches the whole map, and does not pass one beat off as held out', async () => {
    const { json, stdout, file } = await study('place', bodySurface);
    expect(json).toMatchObject({ pairs: 191, triples: 1_143_135, heldOut: false });
    expect(json.placements[0].r).toBeGreaterThan(0.97);
    for (const output of [stdout, file('html'), file('svg')]) expect(output).toContain('not held out');
  });

  test("Oleksy's equations fit the map, which is from the paper's own data set", async () => {
    const { json } = await study('study', 'easi', join(bodySurface, 'case0001.dat'));
    const lars = json.targets.map(({ published }) => published.find(({ solver }) => solver === 'lars').r);
    expect(lars).toEqual([0.997, 0.999, 0.957, 0.992].map((r) => expect.closeTo(r, 3)));
    for (const [i, { fitted }] of json.targets.entries())
      expect(Math.min(...fitted.map(({ r }) => r))).toBeGreaterThan(lars[i]);
  });

  test('regression beats the pseudo-inverse by what the paper found, with records grouped by patient', async () => {
    const { json, stdout } = await study('study', 'inverse', shared('data', 'ptb'));
    expect(json).toMatchObject({ records: 31, patients: 23, samples: 'qrst' });
    expect(json.errorRatio).toBeGreaterThan(1 / 2);
    expect(json.errorRatio).toBeLessThan(2 / 3);
    expect(stdout.match(/regression is better/g)).toHaveLength(2);
  });

  test('the size study draws 200 sets at each size, and takes each record of a flat folder for a patient', async () => {
    const records = (await findRecords(shared('data', 'chapman'))).slice(0, 40);
    const { json } = await study('study', 'size', ...records, '--inputs', 'I,II,V2', '--step', '5');
    expect(json).toMatchObject({ poolPatients: 30, testPatients: 10, draws: 200, sizes: [5, 10, 15, 20, 25, 30] });
    expect(json.leads.map(({ lead }) => lead)).toEqual(['V1', 'V3', 'V4', 'V5', 'V6']);
    for (const { error } of json.leads) expect(error.mean[5]).toBeLessThan(error.mean[0]);
  });
});
