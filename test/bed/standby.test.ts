import { mkdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { withoutTechnical } from '../../calibration/technical.js';
import { draw } from '../../drivers/simulated/random.js';
import { findStays } from '../../src/workbench/review/archive.js';
import { overviewOf } from '../../src/workbench/review/overview.js';
import { summaryCsv } from '../../src/workbench/review/summary-csv.js';
import { openBed, PATCHES } from '../support/bed.js';

const KEYS = { devices: PATCHES };
const ALL = ['P1', 'P2', 'P3'];
const standby = ({ bed }, keys) => bed.command({ command: 'standby', ...keys }, 'nurse');
const kinds = ({ bed }) => [...bed.status.alerts, ...bed.status.endedAlerts].map(({ kind }) => kind).sort();
const leave = ({ unplugged }) => ALL.map((patch) => unplugged.add(patch));

async function worn() {
  const rig = await openBed(KEYS);
  await rig.run(8);
  return rig;
}

test('a standby waits for the wearer to leave, is quiet across a restart, ends at their return, and is in the report', async () => {
  const first = await worn();
  await standby(first, { minutes: 5 });
  await first.run(10);
  const { until } = first.bed.status.standby;
  leave(first);
  await first.run(30);
  expect(first.events('alert-start')).toEqual([]);
  await first.stop();

  const second = await openBed(KEYS, { folder: first.folder, unplugged: ALL, wallMs: first.time.wallMs() + 2000 });
  await second.run(30);
  expect(second.bed.status).toMatchObject({ standby: { until }, detail: expect.stringMatching(/^On standby/) });
  second.unplugged.clear();
  await second.until(() => !second.bed.status.standby, 12);
  expect(second.messages.events).toMatchObject([
    { type: 'standby', on: false, text: expect.stringMatching(/signal is back/) },
  ]);
  second.unplugged.add('P2');
  await second.until(() => kinds(second).includes('device-lost'), 6);
  await second.stop();

  const [stay] = await findStays(`${first.folder}/stay-0001`);
  const overview = await overviewOf({ stay, fromMs: -Infinity, toMs: Infinity });
  const lastedMs = second.events('standby')[0].t - first.events('standby')[0].t;
  expect(overview.entries.filter(({ kind }) => kind === 'standby')).toMatchObject([
    { by: 'nurse', endMs: second.events('standby')[0].t },
  ]);
  expect(overview.summary.standbyMs).toBe(lastedMs);
  expect(overview.span.toMs - overview.span.fromMs - overview.holter.analysedMs).toBeGreaterThan(60_000);
  expect(summaryCsv(overview, { patient: 'p1' })).toMatch(/^Standby,.* By nurse\./m);
});

test('a standby set after the wearer has left ends their alerts, and alerts when its time is up, however the clock is set', async () => {
  const rig = await worn();
  leave(rig);
  await rig.until(() => kinds(rig).includes('device-lost'));
  await standby(rig, { minutes: 0.5 });
  rig.time.wallOffsetMs += 3_600_000;
  await rig.run(28);
  expect(kinds(rig)).toEqual([]);
  await rig.run(5);
  expect([kinds(rig), rig.bed.status.standby]).toEqual([['device-lost', 'standby-over'], undefined]);
  await standby(rig, { minutes: 1 });
  expect(kinds(rig)).toEqual([]);
  await standby(rig, { on: false });
  await rig.run(3);
  expect(kinds(rig)).toEqual(['device-lost']);
});

test('a patch that is still off when the wearer is back is alerted for, long before the time is up', async () => {
  const rig = await worn();
  await standby(rig, { minutes: 60 });
  leave(rig);
  await rig.run(10);
  for (const patch of ['P1', 'P3']) rig.unplugged.delete(patch);
  await rig.until(() => kinds(rig).includes('device-lost'), 45);
});

test('a standby silences no alert about the heart, and does not pass to the next wearer', async () => {
  const rig = await worn();
  await expect(standby(rig, {})).rejects.toThrow(/needs "minutes"/);
  await standby(rig, { minutes: 10 });
  for (const channel of ALL) rig.alter[channel] = (_, row) => 16 * draw(1, row);
  await rig.until(() => kinds(rig).includes('pause'), 10);
  await rig.bed.command({ command: 'end-stay' }, 'nurse');
  await rig.bed.command({ command: 'admit', subject: 'next' }, 'nurse');
  expect(rig.bed.status.standby).toBeUndefined();
});

test('a standby that the disk refuses does not begin, and the nurse is told so without a path', async () => {
  const rig = await openBed(KEYS);
  const path = join(rig.bed.stays.folder, 'stay.json');
  await rig.bed.stays.flush();
  rmSync(path);
  mkdirSync(path);
  const message = await standby(rig, { minutes: 5 }).catch((error) => withoutTechnical(error.message));
  expect([message, rig.bed.status.standby]).toEqual([
    'Nothing was changed. The gateway cannot write to its disk.',
    undefined,
  ]);
});
