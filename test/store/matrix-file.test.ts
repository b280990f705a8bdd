import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { TRANSFORMS } from '../../calibration/matrices.js';
import { loadTransform, writeMatrixFile } from '../../src/store/matrix-file.js';
import { scratchFolder } from '../support/scratch.js';

const typed = {
  format: 'leadgate-matrix',
  version: 1,
  inputs: ['i', 'Lead II'],
  outputs: ['avf'],
  weights: [[-0.5, 1]],
};

function load(content) {
  const path = join(scratchFolder(), 'mine.json');
  writeFileSync(path, Buffer.isBuffer(content) ? content : JSON.stringify(content));
  return loadTransform(path);
}

test('nothing of a matrix is lost in its file', async () => {
  const path = join(scratchFolder(), 'matrix.json');
  const transform = { ...TRANSFORMS['oleksy-ols'], errorUv: 12.5 };
  await writeMatrixFile(path, transform, { patients: 3 });
  expect(await loadTransform(path)).toEqual(transform);
});

test('a typed file in UTF-16 loads, and claims no check or error that it did not have', async () => {
  const transform = await load(Buffer.from(`\ufeff${JSON.stringify(typed)}`, 'utf16le'));
  expect(transform).toEqual({
    name: 'mine',
    inputs: ['I', 'II'],
    outputs: ['aVF'],
    weights: [[-0.5, 1]],
    source: 'Not stated',
    status: 'unchecked',
  });
});

test.each([
  [{ weights: [[-0.5], [1]] }, 'weights: expected one entry for each of aVF, but found 2'],
  [{ weights: [[1]] }, 'weights[0]: expected one entry for each of I, II'],
  [{ weights: [[1, null]] }, 'weights[0][1]'],
  [{ inputs: ['I', 'i'] }, 'named twice'],
  [{ offsetUv: [1] }, 'offsetUv'],
  [{ version: 2 }, 'the only version that this leadgate reads'],
  [{ format: 'leadgate-calibration' }, 'is not a matrix file'],
])('a file with %j is refused with the cause', async (change, cause) => {
  await expect(load({ ...typed, ...change })).rejects.toThrow(cause);
});

test('an unknown name lists the shipped ones', async () => {
  expect(await loadTransform('Kors')).toBe(TRANSFORMS.kors);
  await expect(loadTransform('constructor')).rejects.toThrow('dower, easi');
});
