import { spawnSync } from 'node:child_process';
import { readFileSync, utimesSync, writeFileSync } from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openDataFolder } from '../../src/store/data-folder.js';
import { scratchFolder } from '../support/scratch.js';

test('a folder has one gateway at a time, and keeps its installation id', async () => {
  const folder = scratchFolder();
  const first = await openDataFolder(folder);
  await expect(openDataFolder(folder)).rejects.toThrow(/Another gateway .* its own dataDir/);
  await first.release();
  const second = await openDataFolder(folder);
  expect(second.installationId).toBe(first.installationId);
  await second.release();
});

test.each([
  ['of a process that has ended', () => `${spawnSync('true').pid} ${hostname()}\n`, 0],
  ['of our own process id before a reboot', () => `${process.pid} ${hostname()}\n`, 0],
  ['that another host no longer touches', () => '1 elsewhere\n', 60_000],
  ['that a power cut left empty', () => '', 60_000],
])('a lock %s is taken over', async (_, content, ageMs) => {
  const folder = scratchFolder();
  const lock = join(folder, 'gateway.lock');
  writeFileSync(lock, content());
  utimesSync(lock, new Date(), new Date(Date.now() - ageMs));
  const data = await openDataFolder(folder);
  expect(readFileSync(lock, 'utf8')).toBe(`${process.pid} ${hostname()}\n`);
  await data.release();
});

test("a later release's folder is refused and left as it is", async () => {
  const folder = scratchFolder();
  const marker = JSON.stringify({ format: 'leadgate-data', version: 2, installationId: 'x' });
  writeFileSync(join(folder, 'leadgate.json'), marker);
  await expect(openDataFolder(folder)).rejects.toThrow(/version 2.*Upgrade/);
  expect(readFileSync(join(folder, 'leadgate.json'), 'utf8')).toBe(marker);
});

test('a folder that cannot be made names the key to change', async () => {
  const file = join(scratchFolder(), 'file');
  writeFileSync(file, '');
  await expect(openDataFolder(join(file, 'data'))).rejects.toThrow(/Set dataDir/);
});
