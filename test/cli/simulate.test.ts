import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { TWELVE_LEADS } from '../../calibration/leads.js';
import { openRecord, readAll } from '../../src/records/open.js';
import { compare } from '../support/bed.js';
import { leadgate } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';

test('a cart file is a part of the same patient as the longer record, and another seed is another patient', async () => {
  const folder = scratchFolder();
  const write = async (name: string, ...flags: string[]) => {
    expect(await leadgate('simulate', '--out', join(folder, name), ...flags)).toMatchObject({ code: 0 });
    return openRecord(join(folder, name));
  };
  const ten = ['--channels', '12-lead', '--from', '20', '--seconds', '10'];
  const [whole, cart, other] = [
    await write('a.csv'),
    await write('b.edf', ...ten),
    await write('c.hea', ...ten, '--seed', '2'),
  ];
  expect([whole.channels, cart.channels]).toEqual([['P1', 'P2', 'P3', ...TWELVE_LEADS], TWELVE_LEADS]);
  const [part, same, another] = [
    await readAll(whole, ['V2'], { fromS: 20, toS: 30 }),
    await readAll(cart, ['V2']),
    await readAll(other, ['V2']),
  ];
  expect([same.data.length, compare(part.data, same.data).rmseUv < 1]).toEqual([5000, true]);
  expect(compare(part.data, another.data).r).toBeLessThan(0.5);
});

test('a channel that the patient lacks is named, and no file is written', async () => {
  const out = join(scratchFolder(), 'a.csv');
  expect(await leadgate('simulate', '--out', out, '--channels', 'P9')).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('P9'),
  });
  expect(() => readFileSync(out)).toThrow(/ENOENT/);
});
