import { existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, expect, test } from 'vitest';
import { range } from '../../calibration/algebra.js';
import { columnOf, concatRows, joinColumns, missingBlock, rowsOf, sliceRows } from '../../calibration/block.js';
import { EIGHT_LEADS, TWELVE_LEADS, toTwelveLeads } from '../../calibration/leads.js';
import { synthesizeAll } from '../../calibration/model/index.js';
import { sliceSynthesis } from '../../calibration/model/synthesizer.js';
import { clamp } from '../../calibration/signal/vectors.js';
import { filterWhole } from '../../src/pipeline/trace-filter.js';
import { leadgate } from '../support/cli.js';
import { largestDifference } from '../support/records.js';
import { noise } from '../support/study-data.js';
import { changed, PATCHES, simulatedWearer, without } from '../support/synthesis.js';

const folder = mkdtempSync(join(tmpdir(), 'leadgate-'));
afterAll(() => rmSync(folder, { recursive: true }));
const path = (name: string) => join(folder, name);

function saveRecord(name: string, channels: readonly string[], block, firstTimeS = 0) {
  const cells = (row: number) => [...sliceRows(block, row, row + 1).data].map((uv) => (Number.isNaN(uv) ? '' : uv));
  const lines = range(rowsOf(block)).map((row) => [(firstTimeS + row / 250).toFixed(3), ...cells(row)]);
  writeFileSync(path(name), [['time_s', ...channels.map((each) => `${each} (uV)`)], ...lines].join('\n'));
  return path(name);
}

function readTable(file: string) {
  const [names, ...rows] = readFileSync(file, 'utf8')
    .trimEnd()
    .split('\n')
    .map((line) => line.split(','));
  return Object.fromEntries(names.map((name, i) => [name, rows.map((row) => Number.parseFloat(row[i]))]));
}

const signals = simulatedWearer().signals(0, 16, 250);
const [inputs, reference] = [signals.inputs, signals.reference].map((block) => changed(block, Math.round));
const ALL = [...PATCHES, ...EIGHT_LEADS];
const both = saveRecord('both.csv', ALL, joinColumns(inputs, reference));
const INPUTS = ['--inputs', 'P1,P2,P3'];

test('synthesize writes each row at its own instant, through the filter and model of the calibration', async () => {
  const [file, out] = [path('c.json'), path('out.csv')];
  const calibrated = await leadgate(
    'calibrate',
    both,
    ...INPUTS,
    '--from',
    '2',
    '--to',
    '7',
    '--notch',
    '50',
    '--out',
    file,
  );
  expect(calibrated.stdout).toContain('fitted on 2-7 s');
  const gappy = without(inputs, [0, 1, 2], 1000, 1010);
  const worn = saveRecord('worn.csv', PATCHES, gappy, 60);
  expect((await leadgate('synthesize', worn, '--calibration', file, '--out', out)).code).toBe(0);

  const table = readTable(out);
  const filtered = filterWhole(gappy, { filter: 'monitor', notchHz: 50 }, 250);
  // As in a bed, the model already runs while the filter looks ahead.
  const late = concatRows([missingBlock(120, 3), filtered]);
  const { leads, errorUv, trusted } = sliceSynthesis(
    synthesizeAll(JSON.parse(readFileSync(file, 'utf8')).model, late),
    120,
  );
  expect(Object.keys(table)).toEqual(['time_s', ...TWELVE_LEADS, 'error_uv', 'trusted']);
  expect([table.time_s[0], table.time_s[3999], table.V1[1005]]).toEqual([60, 75.996, Number.NaN]);
  const expected = [...range(12).map((lead) => columnOf(toTwelveLeads(leads), lead)), errorUv, trusted];
  const differences = Object.values(table)
    .slice(1)
    .map((column, i) => largestDifference(column, expected[i]));
  expect(Math.max(...differences)).toBeLessThan(0.01);

  const refiltered = await leadgate('synthesize', worn, '--calibration', file, '--filter', 'st', '--out', out);
  expect(refiltered.stderr).toContain('was fitted with filter monitor and a 50 Hz notch');
  const before = readFileSync(file, 'utf8');
  expect((await leadgate('synthesize', worn, '--calibration', file, '--out', file)).stderr).toContain('is an input');
  expect(readFileSync(file, 'utf8')).toBe(before);
});

test('a file loses its trust where an input is flat or clipped, as a bed does', async () => {
  const [file, out] = [path('plain.json'), path('stuck-out.csv')];
  await leadgate('calibrate', both, ...INPUTS, '--to', '6', '--model', 'auto', '--out', file);
  const stuck = changed(inputs, (uv, row, input) =>
    input === 2 && row >= 1500 && row < 2250 ? inputs.data[3 * 1500 + 2] : uv,
  );
  await leadgate('synthesize', saveRecord('stuck.csv', PATCHES, stuck), '--calibration', file, '--out', out);
  const { trusted } = readTable(out);
  expect([trusted.slice(1000, 1400).includes(0), trusted.slice(1650, 2250).includes(1)]).toEqual([false, false]);

  // The highest R waves of P2 just pass the end of the range, which changes too little for the model to notice.
  const gain = 32800 / Math.max(...columnOf(inputs, 1).map(Math.abs));
  const counts = Int16Array.from(inputs.data, (uv, i) => (i % 3 === 1 ? clamp(gain * uv, -32767, 32767) : uv));
  writeFileSync(path('tips.dat'), counts);
  const lines = PATCHES.map((name, i) => `tips.dat 16 ${i === 1 ? gain : 1}/uV 16 0 0 0 0 ${name}`);
  writeFileSync(path('tips.hea'), ['tips 3 250 4000', ...lines].join('\n'));
  await leadgate('synthesize', path('tips.hea'), '--calibration', file, '--out', path('tips.csv'));
  const tip = Math.floor(counts.findLastIndex((count) => Math.abs(count) === 32767) / 3);
  const tips = readTable(path('tips.csv')).trusted;
  expect([tips[tip], tips[tip - 60]]).toEqual([0, 1]);
});

test('a transform is applied as it stands, with no filter and no trust columns', async () => {
  const pulse = changed(noise(1, 300, 3), (_, __, axis) => (axis === 0 ? 1000 : 0));
  await leadgate(
    'synthesize',
    saveRecord('xyz.csv', ['X', 'Y', 'Z'], pulse),
    '--transform',
    'dower',
    '--out',
    path('d.csv'),
  );
  const table = readTable(path('d.csv'));
  expect(Object.keys(table)).toEqual(['time_s', ...TWELVE_LEADS]);
  expect(new Set(table.I)).toEqual(new Set([632]));
});

test('a poor score is a warning, and the calibration is still written', async () => {
  const unrelated = saveRecord('unrelated.csv', ALL, joinColumns(noise(1, 1500, 3), sliceRows(reference, 0, 1500)));
  const { code, stderr } = await leadgate(
    'calibrate',
    unrelated,
    ...INPUTS,
    '--model',
    'mlr',
    '--out',
    path('poor.json'),
  );
  expect([code, existsSync(path('poor.json'))]).toEqual([0, true]);
  expect(stderr).toContain('is poor');
});

const flat = saveRecord(
  'flat.csv',
  ALL,
  joinColumns(
    changed(inputs, (uv, _, i) => (i === 1 ? 0 : uv)),
    reference,
  ),
);

test.each([
  ['P2 was flat for 16 of 16 s', ['calibrate', flat, ...INPUTS]],
  ['has no measured I, II, V1', ['calibrate', saveRecord('patches.csv', PATCHES, inputs), ...INPUTS]],
  ['The interval holds 3 s', ['calibrate', both, ...INPUTS, '--from', '13']],
  ['--calibration FILE or --transform NAME', ['synthesize', both]],
])('bad input writes nothing, and names its cause: %s', async (cause, args) => {
  const { code, stderr } = await leadgate(...args, '--out', path('never'));
  expect(stderr).toContain(cause);
  expect([code, existsSync(path('never'))]).toEqual([1, false]);
});

test('synthesize and evaluate say that one patch is a limited view', async () => {
  const file = path('one.json');
  await leadgate('calibrate', both, '--inputs', 'P2', '--model', 'mlr', '--out', file);
  const synthesized = await leadgate('synthesize', both, '--calibration', file, '--out', path('one.csv'));
  const evaluated = await leadgate('evaluate', both, '--inputs', 'P2', '--no-report');
  for (const text of [synthesized.stderr, evaluated.stdout]) expect(text).toMatch(/Coverage 0\.\d\d.*view is limited/s);
});

test('evaluate scores only the rows after the calibration, and one bad record does not cost the others', async () => {
  const halved = changed(reference, (uv, row, lead) => (lead === 7 && row >= 2500 ? 2 * uv : uv));
  const record = saveRecord('<b>.csv', ALL, joinColumns(inputs, halved));
  const args = [...INPUTS, '--filter', 'none', '--json', '--report', path('r.html')];
  const { code, stdout } = await leadgate('evaluate', record, flat, ...args);
  const { records, failures } = JSON.parse(stdout);
  const [{ scoredS, auto, mlr }] = records;
  expect([code, scoredS, failures[0].record]).toEqual([1, 6, flat]);
  expect([auto.leads.V6.slope, mlr.leads.V6.slope, auto.leads.V5.slope]).toEqual(
    [0.5, 0.5, 1].map((slope) => expect.closeTo(slope, 1)),
  );
  const page = readFileSync(path('r.html'), 'utf8');
  expect(page).toContain('P2 was flat');
  expect(page).toContain(`Coverage ${records[0].coverage.toFixed(2)}`);
  expect(page).not.toContain('<b>');
  expect(page.match(/<svg/g).length).toBeGreaterThanOrEqual(12);
});

test('evaluate --calibration fits nothing anew, against the record or against a 12-lead file', async () => {
  const file = path('kept.json');
  await leadgate('calibrate', both, ...INPUTS, '--model', 'mlr', '--to', '6', '--out', file);
  const doubled = changed(reference, (uv, _row, lead) => (lead === 7 ? 2 * uv : uv));
  const later = saveRecord('later.csv', ALL, joinColumns(inputs, doubled));
  const other = saveRecord('other.csv', ALL, sliceRows(joinColumns(inputs, reference), 250));
  const unseen = await leadgate('evaluate', later, other, '--calibration', file, '--json', '--no-report');
  expect(JSON.parse(unseen.stdout).records.map(({ scoredFromS }) => scoredFromS)).toEqual([6, 0]);
  expect(unseen.stderr).toMatch(/fitted within 0-6 s of this record, so scoring begins after that/);

  const all = ['--calibration', file, '--from', '0', '--json', '--report', path('k.html')];
  const scored = await leadgate('evaluate', both, later, ...all);
  expect(scored.stderr).toMatch(/a score that includes those seconds is too good/);
  const slopes = JSON.parse(scored.stdout).records.map(({ auto }) => auto.leads.V6.slope);
  expect(slopes).toEqual([expect.closeTo(1, 1), expect.closeTo(0.5, 1)]);
  expect(readFileSync(path('k.html'), 'utf8')).toMatch(/ST level, Bland-Altman.*QT, Bland-Altman/s);

  const cart = saveRecord('cart.csv', EIGHT_LEADS, sliceRows(doubled, 750, 3250));
  const args = ['--calibration', file, '--reference', cart, '--json', '--report', path('c.html')];
  const { fromS, leads } = JSON.parse(
    (await leadgate('evaluate', saveRecord('worn.csv', PATCHES, inputs), ...args)).stdout,
  );
  expect([fromS, leads.V6.rmseUv > 3 * leads.V5.rmseUv]).toEqual([expect.closeTo(3, 1), true]);
});

test('evaluate --calibration scores a record that ends before the seconds on which another was fitted', async () => {
  const file = path('late.json');
  await leadgate('calibrate', both, ...INPUTS, '--model', 'mlr', '--from', '8', '--to', '14', '--out', file);
  const short = saveRecord('ends-early.csv', ALL, sliceRows(joinColumns(inputs, reference), 0, 1500));
  const { code, stderr } = await leadgate('evaluate', short, '--calibration', file, '--no-report');
  expect([code, stderr]).toEqual([0, '']);
});
