import { expect, test } from 'vitest';
import { findStays } from '../../../src/workbench/review/archive.js';
import { stayFolder } from '../../support/past-stay.js';
import { scratchFolder } from '../../support/scratch.js';

const DAY = 86_400_000;
const dayMs = (day: number) => Date.parse('2026-10-01T00:00Z') + day * DAY;

test("a request reads none of a bed's earlier stays, and loses none behind a stay whose clock was not set", async () => {
  const dataDir = scratchFolder();
  for (const stay of [1, 2, 3, 4, 5]) {
    const from = stay === 4 ? 1000 : dayMs(stay);
    await stayFolder(dataDir, stay, { from, to: from + DAY / 2 });
  }
  const read = async (wanted) => (await findStays(dataDir, wanted)).map(({ stay }) => stay);
  expect(await read({ stay: 3 })).toEqual([3]);
  // The second is read to learn that it ended too early.
  expect(await read({ sinceMs: dayMs(3) })).toEqual([2, 3, 4, 5]);
  // The refusal of a stay that does not exist names the last that does.
  expect((await read({ stay: 9 })).at(-1)).toBe(5);
});
