import { expect, test } from 'vitest';
import { TWELVE_LEADS } from '../../calibration/leads.js';
import { describeWith, shared } from '../support/needs.js';
import { load, saved } from '../support/records.js';

const asSaved = (name) => shared('data/formats/as-saved', name);
const EIGHT = ['ch2', 'ch3', 'ch4', 'ch5', 'ch6', 'ch7', 'ch8', 'ch9'];

describeWith(['shared'], "the layouts of users' files", () => {
  test.each([
    ['watch.csv', undefined, { channels: ['I'], rateHz: 512, startMs: Date.parse('2026-03-04T20:59:13-05:00') }],
    ['watch-decimal-comma.csv', undefined, { channels: ['I'], rateHz: 512 }],
    ['watch-german.csv', undefined, { channels: ['I'], rateHz: 512, startMs: Date.parse('2026-03-04T19:59:13Z') }],
    ['no-header.csv', 'mV', { channels: ['ch2'], rateHz: 250 }],
    ['unix-time.csv', 'uV', { channels: ['ecg'], rateHz: 250, startMs: expect.closeTo(1_772_657_953_140, 0) }],
    ['movesense.csv', 'uV', { channels: ['Sample'], rateHz: 200 }],
    ['brainflow-cyton.csv', undefined, { channels: EIGHT, rateHz: 250, startMs: 1_772_657_953_700 }],
    ['gain-in-header.csv', undefined, { channels: TWELVE_LEADS, rateHz: 500 }],
    ['shimmer.csv', undefined, { channels: ['I', 'II', 'Vx-RL'], rateHz: 1024 }],
    ['first-time-empty.csv', undefined, { channels: ['I', 'II'], rateHz: 500, firstTimeS: 0 }],
    ['time-with-unit.csv', undefined, { channels: ['I', 'II'], rateHz: 500, firstTimeS: 0 }],
  ])('%s is read as its author meant it', async (name, unit, expected) => {
    const { record, columns } = await load(asSaved(name), { unit });
    expect(record).toMatchObject(expected);
    expect(columns[record.channels[0]][0]).toBeCloseTo(-21.6, 0);
    expect(columns[record.channels[0]]).not.toContain(Number.NaN);
  });

  test('a decimal comma does not split a sample in two', async () => {
    expect((await load(asSaved('watch-german.csv'))).columns).toEqual((await load(asSaved('watch.csv'))).columns);
  });

  test("an ECG under another sensor's name is refused with a flag that works", async () => {
    const path = asSaved('opensignals-wrong-sensor.txt');
    await expect(load(path)).rejects.toThrow(/A2 was saved as the sensor EGGBIT.* --pick ECG=A2/);
    expect((await load(path, { pick: ['ECG=A2'] })).columns.ECG[0]).toBeCloseTo(-20.5, 1);
  });

  test("a stored name with Shimmer's wrapping still finds its channel", async () => {
    const { record } = await load(asSaved('shimmer.csv'));
    expect(record.describe('Shimmer_0000_ECG_LL-RA_24BIT_CAL').name).toBe('II');
  });
});

const ROWS = 300;
const ECG = Array.from({ length: ROWS }, (_, i) => ((i * 7) % 23) - 11);
const table = (header, line) => saved('ecg.csv', `${header}${ECG.map((value, i) => `${line(value, i)}\n`).join('')}`);
const FLAGS = { unit: 'uV', rateHz: 250 };

test.each([
  ['seconds under any name', 'a,b\n', (value, i) => `${i / 250},${value}`],
  ['milliseconds, last', '', (value, i) => `${value},${5000 + 4 * i}`],
  ['a sample number, below a title', 'Night of Monday\n', (value, i) => `${i + 1},${value}`],
  ["pandas' index, under numbers for names", ',0\n', (value, i) => `${i},${value}`],
  ['a counter of four bits', 'pkt,b\n', (value, i) => `${i % 16},${value}`],
  ['the number of a packet', 'pkt,b\n', (value, i) => `${Math.floor(i / 20)},${value}`],
  ['a second time', 'time_s,b,uptime2,tick\n', (value, i) => `${i / 250},${value},${i},${7000 + 4000 * i}`],
  ["a plot's x", 'x,y\n', (value, i) => `${i / 250},${value}`],
  ['a heart rate and a marker', 'ecg,hr,marker\n', (value, i) => `${value},${i % 100 ? '' : 61},0`],
])('following the advice to pass --rate does not make a voltage of %s', async (_, header, line) => {
  expect(Object.values((await load(table(header, line), FLAGS)).columns)).toEqual([ECG]);
});

test('a slow wave that only rises for a while stays a voltage', async () => {
  const path = table('', (_, i) => Math.round(500 * Math.sin(i / 100)));
  expect((await load(path, FLAGS)).record.channels).toEqual(['ch1']);
});

test('a nameless counter that wraps shows the rows that were lost', async () => {
  const path = table('', (value, i) => (i === 40 ? '' : `${i % 16},${value}`));
  expect((await load(path, FLAGS)).columns.ch2).toEqual(ECG.with(40, Number.NaN));
});

test.each([
  ['counts a unit and a zero', 'fs = 250\nADC gain: 200 adu/mV\nBaseline: 1024\nII\n', (value) => 1024 + value / 5],
  ['a unit a count, and no names', '# Abtastrate: 250 Hz\n# Resolution: 0,5 µV/LSB\n', (value) => 2 * value],
  ['a unit as a pair of cells', 'Sample Rate,250\nUnit,uV\n', (value) => `${value},1`],
  [
    'decimal commas in one column',
    'Sampling rate: 250 Hz\nUnits: mV\n',
    (value) => `${value / 1000}`.replace('.', ','),
  ],
  ['a unit in each cell', 'time;II\n', (value, i) => `${4 * i} ms;${value}µV`],
])('a header that states %s needs no flag', async (_, header, line) => {
  const { record, columns } = await load(table(header, line));
  expect(record.rateHz).toBe(250);
  expect(Object.values(columns)[0]).toEqual(ECG.map((value) => expect.closeTo(value, 3)));
});

test("a watch's file is read in any language, and after a spreadsheet has saved it", async () => {
  const header = 'Nom;Test\nFréquence;511,422 hertz\n;\nDérivation;Dérivation I\nUnité;µV\n;\n';
  const { record, columns } = await load(table(header, (value) => `${value},5;`));
  expect(record.rateHz).toBe(511.422);
  expect(columns.I.slice(0, 2)).toEqual([-11.5, -4.5]);
  await expect(load(table(header, (value) => `${value};5`))).rejects.toThrow(/cut at the decimal comma/);
});

test('a channel that is left out is named, with the reason', async () => {
  const warnings = [];
  const path = table('time_s,II (uV),SpO2 (%),note\n', (value, i) => `${i / 250},${value},97,ok`);
  await load(path, { warn: (text) => warnings.push(text) });
  expect(warnings).toEqual([expect.stringMatching(/SpO2 is in %.* note holds text/)]);
});

test('--pick renames, inverts and subtracts channels, and leaves out the others', async () => {
  const path = table('R;M;L;N\n', (value) => `${value};${2 * value};5;0`);
  const { columns } = await load(path, { ...FLAGS, pick: ['ES=R', 'as = -M', 'AI=R-L', 'N'], interval: { fromS: 1 } });
  const expected = (change) => ECG.slice(250).map(change);
  expect(columns).toEqual({
    ES: expected((value) => value),
    AS: expected((value) => -2 * value),
    AI: expected((value) => value - 5),
    N: expected(() => 0),
  });
  await expect(load(path, { ...FLAGS, pick: ['ES=Q'] })).rejects.toThrow('has no channel Q. It has R, M, L, N');
  await expect(load(path, { ...FLAGS, pick: ['ES=R', 'es=M'] })).rejects.toThrow('names ES twice');
});

test('a new name does not make a derived lead a measured one', async () => {
  const path = table('V1 derived,trusted\n', (value) => `${value},0`);
  const { record } = await load(path, { ...FLAGS, pick: ['II=V1'] });
  expect(record.describe('II').role).toBe('derived');
  expect(record.has('trusted')).toBe(true);
});
