import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { range } from '../../../calibration/algebra.js';
import { sliceRows } from '../../../calibration/block.js';
import { readCohorts } from '../../../src/workbench/datasets/cohorts.js';
import { isSameRecording, patientsOf } from '../../../src/workbench/datasets/patients.js';
import { scratchFolder } from '../../support/scratch.js';
import { simulated, writeRecord } from '../../support/study-data.js';

describe('telling patients apart', () => {
  const shelf = range(30).map((i) => `db/01/r${i}.hea`);
  test.each([
    ['a folder for each patient', ['db/ann/1.hea', 'db/ann/2.hea', 'db/bo/1.hea'], ['db'], undefined, 2],
    ['one flat folder', ['db/1.hea', 'db/2.hea', 'db/3.hea'], ['db'], undefined, 3],
    ["one patient's folder", ['db/patient7/1.hea', 'db/patient7/2.hea'], ['db/patient7'], undefined, 1],
    ['loose records beside folders', ['db/1.hea', 'db/2.hea', 'db/ann/1.hea', 'db/ann/2.hea'], ['db'], undefined, 3],
    [
      'a flat database beside a nested one',
      [...shelf, 'ptb/p1/1.hea', 'ptb/p1/2.hea'],
      ['db/01', 'ptb'],
      undefined,
      31,
    ],
    ['shelves, once the user says so', [...shelf, 'db/02/r.hea'], ['db'], 'record', 31],
  ])('%s', (_, records, given, unit, count) => {
    expect(new Set(patientsOf(records, given, unit)).size).toBe(count);
  });

  test('a large subfolder is not guessed to be one patient or many', () => {
    expect(() => patientsOf([...shelf, 'db/02/r.hea'], ['db'])).toThrow('Pass --patient-by');
  });

  test('two recordings that begin flat are not taken for copies', () => {
    expect(isSameRecording(new Array(100).fill(0), new Array(100).fill(0))).toBe(false);
  });
});

describe('reading a cohort', () => {
  const channels = ['I', 'III', 'V2', 'V5'];
  const source = { inputs: ['I', 'II'], outputs: ['V2', 'V5'], samples: 'qrst', filter: 'st' } as const;
  const write = (folder, name, seed) => writeRecord(join(folder, name), channels, simulated(seed, channels));

  test('a copy under another name, shorter and in another unit, joins its two patients', async () => {
    const folder = scratchFolder();
    for (const [name, seed] of Object.entries({ 'a/1.csv': 1, 'b/1.csv': 2, 'c/2.csv': 3 })) write(folder, name, seed);
    writeRecord(join(folder, 'c/1.csv'), channels, sliceRows(simulated(1, channels), 0, 1200), 'mV');
    const { cohort, records, warnings } = await readCohorts({ ...source, paths: [folder] });
    expect([cohort.patients.length, records]).toEqual([2, 3]);
    expect(warnings).toEqual([expect.stringMatching(/c.1\.csv is a copy of .*a.1\.csv/)]);
  });

  test('a copy of a training record in the test set is refused', async () => {
    const folder = scratchFolder();
    const [paths, testPaths] = ['train/x.csv', 'test/y.csv'].map((name) => [write(folder, name, 1)]);
    await expect(readCohorts({ ...source, paths, testPaths })).rejects.toThrow(
      /training and the test set: .*y\.csv is a copy/,
    );
  });

  test('a synthesized lead is not taken for a measured one', async () => {
    const path = writeRecord(
      join(scratchFolder(), 'x.csv'),
      ['I', 'III', 'V2', 'V5 derived'],
      simulated(1, channels, 1),
    );
    await expect(readCohorts({ ...source, paths: [path] })).rejects.toThrow('marks V5 as synthesized');
  });

  test('a record with a dead lead is left out by name, and one without the lead is an error', async () => {
    const folder = scratchFolder();
    write(folder, 'good.csv', 1);
    const { data } = simulated(2, channels);
    writeRecord(join(folder, 'dead.csv'), channels, {
      width: 4,
      data: data.map((value, i) => (i % 4 === 3 ? 0 : value)),
    });
    const { records, warnings } = await readCohorts({ ...source, paths: [folder] });
    expect([records, warnings]).toEqual([1, [expect.stringContaining('dead.csv was left out. No signal in V5')]]);
    await expect(readCohorts({ ...source, outputs: ['X'], paths: [folder] })).rejects.toThrow(
      'dead.csv has no channel X',
    );
  });
});
