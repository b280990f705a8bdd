import { spawnSync } from 'node:child_process';
import { lstatSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { fillFileAtomic, refuseToOverwrite, writeFileAtomic } from '../../src/records/atomic.js';
import { saved } from '../support/records.js';

test('a failed write leaves the earlier file, and nothing beside it', async () => {
  const path = saved('out.json', 'earlier');
  const failing = fillFileAtomic(path, async (file) => {
    await file.writeFile('half');
    throw new Error('bad input');
  });
  await expect(failing).rejects.toThrow('bad input');
  expect([readFileSync(path, 'utf8'), readdirSync(dirname(path))]).toEqual(['earlier', ['out.json']]);
});

test('folders are made on the way, and a refusal names its cause', async () => {
  const folder = dirname(saved('file', ''));
  await writeFileAtomic(join(folder, 'a/b/out'), 'new');
  expect(readFileSync(join(folder, 'a/b/out'), 'utf8')).toBe('new');
  await expect(writeFileAtomic(join(folder, 'a'), '')).rejects.toThrow('it is a folder');
  await expect(writeFileAtomic(join(folder, 'file/out'), '')).rejects.toThrow('a part of the path is a file');
});

test('a link stays a link, and does not hide an input', async () => {
  const path = saved('in.csv', 'earlier');
  symlinkSync(path, `${path}.link`);
  await expect(refuseToOverwrite(`${path}.link`, [path])).rejects.toThrow('is an input');
  await writeFileAtomic(`${path}.link`, 'new');
  expect([lstatSync(`${path}.link`).isSymbolicLink(), readFileSync(path, 'utf8')]).toEqual([true, 'new']);
});

test("what a command left at Ctrl-C is removed by the next, and a running one's is not", async () => {
  const path = saved('out.csv', '');
  const drafts = [spawnSync('true').pid, process.pid].map((pid) => `out.csv.${pid}-0.partial`);
  for (const name of drafts) writeFileSync(join(dirname(path), name), '');
  await fillFileAtomic(path, (file) => file.writeFile('whole'));
  expect(readdirSync(dirname(path))).toEqual(['out.csv', drafts[1]]);
});
