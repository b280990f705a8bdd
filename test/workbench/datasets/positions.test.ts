import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readPositions } from '../../../src/workbench/datasets/positions.js';
import { scratchFolder } from '../../support/scratch.js';

const ROWS = [
  ['A1', -62.5, 0, -100],
  ['A2', 0, 50, -110],
  ['Rücken', 125, 50, 90],
  ['V2', 25, 100, -115],
];
const lines = (scale = 1, separator = ',') =>
  ROWS.map(([name, ...xyz]) => [name, ...xyz.map((mm) => mm / scale)].join(separator)).join('\n');
const clean = `name,x,y,z\n${lines()}`;

function read(content, unit = undefined) {
  const path = join(scratchFolder(), 'positions.csv');
  writeFileSync(path, content);
  return readPositions(path, unit);
}

test.each([
  ['clean', clean],
  ['UTF-16 with tabs', Buffer.from(`\ufeff${clean.replaceAll(',', '\t').replaceAll('\n', '\r\n')}`, 'utf16le')],
  ['Windows-1252 with decimal commas', Buffer.from(clean.replaceAll(',', ';').replaceAll('.', ','), 'latin1')],
  ['a title, comments and empty rows', `Chest "map\n\n${clean.replace('A2', '# measured again\n,,,\nA2')}\n\n`],
  ['cm in the header', `"Electrode",X (cm),Y [cm],z_cm\n${lines(10)}`],
  ['a row of units', `label x y z\n- m m m\n${lines(1000, ' ')}`],
  [
    'other columns and another order',
    `no,z,name,y,x\n${ROWS.map(([name, x, y, z], i) => [i, z, name, y, x]).join('\n')}`,
  ],
])('positions saved as %s are not misread', async (_, content) => {
  const expected = ROWS.map(([name, ...xyz]) => ({ name, positionMm: xyz.map((mm) => expect.closeTo(mm, 6)) }));
  expect(await read(content)).toEqual(expected);
});

test('centimetres without a unit are not taken for millimetres', async () => {
  const content = `name,x,y,z\n${lines(10)}`;
  await expect(read(content)).rejects.toThrow('Pass --position-unit');
  expect((await read(content, 'cm'))[0].positionMm).toEqual([-62.5, 0, -100]);
});

test.each([
  [lines(), 'has no header'],
  [clean.replace('125', ''), 'line 4: x of Rücken is ""'],
  [clean.replace('-62.5', '-62,5'), 'line 2 has more cells'],
  [clean.replace('A2', 'a1'), 'line 3: a1 is listed twice'],
])('a faulty table is refused with its line', async (content, cause) => {
  await expect(read(content)).rejects.toThrow(cause);
});
