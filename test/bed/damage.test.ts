import { readdirSync, readFileSync, renameSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { createMetrics } from '../../src/gateway/metrics.js';
import { Journals } from '../../src/store/journal/journals.js';
import { DiskRoom } from '../../src/store/recording/disk-room.js';
import { findStays } from '../../src/workbench/review/archive.js';
import { listing } from '../../src/workbench/review/jobs.js';
import { eventsOf, overviewOf } from '../../src/workbench/review/overview.js';
import { openBed, PATCHES } from '../support/bed.js';

const WHOLE = { fromMs: -Infinity, toMs: Infinity };
const LATER = Date.UTC(2026, 0, 1, 1);
const devices = PATCHES;
const textsOf = (events) => events.map(({ text }) => text);

test('an empty stay.json costs its own settings, with an event, and hides no stay', async () => {
  const { bed, folder, run, stop } = await openBed({ devices, recording: true });
  await bed.command({ command: 'end-stay' }, 'nurse');
  await bed.command({ command: 'admit', subject: 'S-2' }, 'nurse');
  await run(2);
  await stop();
  for (const stay of ['stay-0001', 'stay-0002']) writeFileSync(join(folder, stay, 'stay.json'), '');
  const next = await openBed({ devices }, { folder, wallMs: LATER });
  await next.run(1);
  expect(next.bed.status).toMatchObject({ stay: 'stay-0002', subject: 'S-2', state: 'needs-reference' });
  expect(textsOf(next.events('stay-changed'))).toEqual([expect.stringContaining('settings were damaged')]);
  await next.stop();
  writeFileSync(join(folder, 'stay-0001/stay.json'), '{"version":9}');
  const stays = await findStays(folder);
  expect(JSON.parse(await listing(stays))).toMatchObject([{ stay: 1 }, { subject: 'S-2', from: Date.UTC(2026, 0, 1) }]);
  await expect(overviewOf({ stay: stays[0], ...WHOLE })).rejects.toThrow(/Upgrade/);
});

test.each([
  [{ rateHighBpm: 55 }, { rateLowBpm: 60 }, { rateHighBpm: 55, rateLowBpm: 45 }, '“Rate below” from 60 bpm to 45 bpm'],
  [{ rateHighBpm: 42, rateLowBpm: 30 }, { rateLowBpm: 60 }, { rateHighBpm: 42, rateLowBpm: 30 }, undefined],
  [
    { rateLowBpm: 130 },
    { rateHighBpm: 100 },
    { rateHighBpm: 100, rateLowBpm: 45 },
    '“Rate below” from 130 bpm to 45 bpm',
  ],
])("a stay's %o and a later configured %o cost the stay no other limit", async (own, alerts, inForce, change) => {
  const { bed, folder, stop } = await openBed({ devices, alerts: { rateHighBpm: 160 } });
  await bed.command({ command: 'set-limits', limits: { ...own, pauseSeconds: 2 } }, 'nurse');
  await stop();
  const next = await openBed({ devices, alerts }, { folder, wallMs: LATER });
  expect(next.bed.status.limits).toMatchObject({ ...inForce, pauseSeconds: 2 });
  expect(textsOf(next.events('stay-changed'))).toEqual(change ? [expect.stringContaining(change)] : []);
});

test('a bed is recorded without being asked, and alerts a day before the disk is full', async () => {
  let freeBytes = 5e9;
  const room = new DiskRoom(async () => ({ bsize: 1, blocks: 1e11, bavail: freeBytes }));
  const { bed, overload, run, until } = await openBed(
    { devices, recording: undefined },
    { disk: { room, journals: new Journals() } },
  );
  await until(() => room.measure() && bed.status.recordingDaysLeft > 0);
  // Three inputs with no leads take 0.48 GB a day.
  expect(bed.status).toMatchObject({ recording: true, recordingDaysLeft: 8.31, alerts: [] });
  expect(await createMetrics(new Map([['p1', bed]]), overload).metrics()).toContain('days_left{patient="p1"} 8.31');
  freeBytes = 1.4e9;
  await room.measure();
  await run(1);
  expect(bed.status).toMatchObject({ recording: true, alerts: [{ kind: 'recording-ending' }] });
});

describe.runIf(process.platform === 'linux')('on a full disk', () => {
  /** A stay that was marked and ended while its journal took nothing. */
  async function endedWhileFull() {
    const first = await openBed({ devices });
    await first.stop();
    const path = join(first.folder, 'stay-0001/journal.jsonl');
    renameSync(path, `${path}.kept`);
    symlinkSync('/dev/full', path);
    const disk = { room: new DiskRoom(async () => undefined), journals: new Journals() };
    const { bed, folder, run, events } = await openBed({ devices }, { folder: first.folder, disk, wallMs: LATER });
    await expect(bed.command({ command: 'mark', text: 'dizzy' }, 'nurse')).rejects.toThrow(/not stored.*disk is full/);
    expect(events('mark')).toHaveLength(1);
    await run(1);
    await bed.command({ command: 'end-stay' }, 'nurse');
    rmSync(path);
    renameSync(`${path}.kept`, path);
    const [stay] = await findStays(folder);
    return { stay, disk, kinds: async () => (await overviewOf({ stay, ...WHOLE })).entries.map(({ kind }) => kind) };
  }

  test('a mark is not answered as stored, and it and the discharge reach the journal once there is room', async () => {
    const { stay, disk, kinds } = await endedWhileFull();
    await disk.journals.retry();
    const types = JSON.parse(await eventsOf({ stay, ...WHOLE })).map(({ type }) => type);
    expect([types.includes('mark'), types.at(-1)]).toEqual([true, 'stay-ended']);
    expect(await kinds()).not.toContain('hole');
  });

  test('review shows the hole and the discharge where the gateway stopped first', async () => {
    expect(await (await endedWhileFull()).kinds()).toEqual(['hole', 'note']);
  });
});

test('the tail of zeros that a power cut left is cut off at the next start, with recording off too', async () => {
  const { folder, run, stop } = await openBed({ devices, recording: true });
  await run(2);
  await stop();
  const recordings = join(folder, 'stay-0001/recordings');
  const path = join(recordings, readdirSync(recordings)[0]);
  const whole = readFileSync(path);
  writeFileSync(path, Buffer.alloc(20_000), { flag: 'a' });
  await (await openBed({ devices }, { folder, wallMs: LATER })).stop();
  expect(readFileSync(path).equals(whole)).toBe(true);
});
