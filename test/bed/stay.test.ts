import { cpSync, mkdirSync, readdirSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { commandSchema } from '../../src/messages/commands.js';
import { listStays, readStay } from '../../src/store/stays.js';
import { openBed } from '../support/bed.js';
import { scratchFolder } from '../support/scratch.js';

const send = ({ bed }, command: string, more = {}) => bed.command(commandSchema.parse({ command, ...more }), 'nurse');

describe('a subject', () => {
  test('names the present stay once, can be corrected, and outlasts a restart', async () => {
    const first = await openBed();
    await send(first, 'admit', { subject: ' S-01 ', name: 'First' });
    await expect(send(first, 'admit', { subject: 'S-02' })).rejects.toThrow(/S-01 has not ended/);
    await send(first, 'amend', { subject: 'S-10' });
    expect(first.events('stay-changed').map(({ text }) => text)).toEqual([
      'Admitted: subject S-01.',
      'Corrected: S-01 is subject S-10.',
    ]);
    await first.stop();
    const { bed } = await openBed({}, { folder: first.folder });
    expect(bed.status).toMatchObject({ stay: 'stay-0001', subject: 'S-10', name: undefined });
  });

  test('is not shown under the next wearer, nor are their inputs, limits or configured name', async () => {
    const rig = await openBed({ name: 'First', publish: ['inputs'] });
    await send(rig, 'set-limits', { limits: { rateHighBpm: 150 } });
    await rig.run(3);
    await send(rig, 'end-stay');
    const inputs = rig.messages.inputs.length;
    await rig.run(2);
    expect(rig.messages.inputs).toHaveLength(inputs);
    expect(rig.messages.status.at(-1)).not.toHaveProperty('name');
    await send(rig, 'admit', { subject: 'S-02' });
    expect(rig.bed.status).toMatchObject({ stay: 'stay-0002', name: undefined, limits: { rateHighBpm: 120 } });
    const startMs = rig.time.wallOffsetMs;
    expect(await listStays(rig.folder)).toMatchObject([
      { stay: 1, name: 'First', from: startMs, to: startMs + 3000 },
      { stay: 2, subject: 'S-02', from: startMs + 5000, to: null },
    ]);
  });

  test("leaves the next wearer's calibration in use when the configured name is put right", async () => {
    const before = await openBed({ name: 'First' });
    await send(before, 'end-stay');
    await before.stop();
    // An earlier release could begin a stay without a subject.
    mkdirSync(join(before.folder, 'stay-0002'));
    const first = await openBed({ name: 'First' }, { folder: before.folder });
    await first.calibrated();
    await first.stop();
    const { bed, calibrated } = await openBed({ name: 'Second' }, { folder: first.folder, unplugged: ['reference'] });
    await calibrated();
    expect(bed.status.name).toBe('Second');
  });

  test("does not give one configured name's calibration to another", async () => {
    const first = await openBed({ name: 'First' });
    await first.calibrated();
    await first.stop();
    const { bed } = await openBed({ name: 'Second' }, { folder: first.folder, unplugged: ['reference'] });
    expect(bed.status.refusal).toMatch(/name was First and is now Second/);
  });
});

test("a wearer's link delays and beat lock do not reach the next", async () => {
  const rig = await openBed();
  const late = rig.body.reader(['P2'])(-0.02, 500, 500 * 30);
  rig.alter.P2 = (_, index) => late[index];
  await rig.calibrated();
  const offsetsMs = () => rig.bed.status.devices.map(({ offsetMs }) => Math.round(offsetMs));
  expect(offsetsMs()).toEqual([0, 20, 0, 0]);
  await send(rig, 'end-stay');
  await send(rig, 'admit', { subject: 'S-02' });
  expect((await rig.frames(6)).at(-1)).toMatchObject({ source: 'measured' });
  expect(offsetsMs()).toEqual([0, 0, 0, 0]);
});

test("a stay's limits and recording are logged and outlast a restart, and bad ones change nothing", async () => {
  const first = await openBed();
  await send(first, 'set-limits', { limits: { rateHighBpm: 50, pauseSeconds: null } });
  await send(first, 'set-recording', { on: true });
  await expect(send(first, 'set-limits', { limits: { rateLowBpm: 60 } })).rejects.toThrow(/below rateHighBpm/);
  await expect(send(first, 'set-limits', { limits: { high: 60 } })).rejects.toThrow(/no limit high.*rateHighBpm/);
  expect(first.logs.map(({ msg }) => msg)).toContain(
    'Alert limits: “Rate above” from 120 bpm to 50 bpm, “Pause” from 3 s to off.',
  );
  await first.stop();
  const { bed, until } = await openBed({}, { folder: first.folder });
  expect(bed.status).toMatchObject({
    recording: true,
    limits: { rateHighBpm: 50, rateLowBpm: 45, pauseSeconds: null },
  });
  await until(() => bed.status.alerts.some(({ kind }) => kind === 'rate-high'));
});

test('a recalibration that was asked for is still wanted after a restart, until it is made', async () => {
  const first = await openBed();
  await first.calibrated();
  await send(first, 'recalibrate');
  await first.stop();
  const second = await openBed({}, { folder: first.folder });
  await second.until(() => second.events('calibration').length > 0);
  await second.stop();
  const third = await openBed({}, { folder: first.folder });
  await third.run(5);
  expect(third.bed.status).toMatchObject({ state: 'streaming', calibrating: null });
});

test('a stay whose end cannot be stored is not shown as ended', async () => {
  const rig = await openBed();
  const obstacle = join(rig.folder, 'stay-0001/ended');
  mkdirSync(obstacle, { recursive: true });
  await expect(send(rig, 'end-stay')).rejects.toThrow(/has not ended/);
  expect([rig.bed.status.state === 'ended', rig.events('stay-ended')]).toEqual([false, []]);
  rmSync(obstacle, { recursive: true });
  await send(rig, 'end-stay');
  expect(rig.bed.status.state).toBe('ended');
});

test('an admission that the disk refuses leaves no stay for a restart to take up', async () => {
  const first = await openBed();
  await send(first, 'end-stay');
  // The folder is there, as on a full disk, and its file cannot be written.
  mkdirSync(join(first.folder, 'stay-0002.partial/stay.json'), { recursive: true });
  await expect(send(first, 'admit', { subject: 'S-02' })).rejects.toThrow(/Nobody has been admitted/);
  expect(readdirSync(first.folder)).toEqual(['stay-0001']);
  await first.stop();
  const { bed } = await openBed({}, { folder: first.folder });
  expect(bed.status).toMatchObject({ state: 'ended', stay: 'stay-0001' });
});

test("every message names its stay, and no wearer's rate or mark outlasts it", async () => {
  const rig = await openBed({ publish: ['inputs', 'reference', 'vcg', 'beats', 'ecg-binary'] });
  const hasRate = () => rig.messages.vitals.at(-1)?.heartRateBpm > 0 && rig.bed.status.source === 'measured';
  await rig.until(hasRate);
  await send(rig, 'end-stay');
  expect(rig.messages.vitals.at(-1)).toMatchObject({ stay: 'stay-0001', heartRateBpm: null, st: null });
  await expect(send(rig, 'mark', { text: 'Pain' })).rejects.toThrow(/stay has ended/);
  await send(rig, 'admit', { subject: 'S-02' });
  await rig.until(hasRate);
  await rig.stop();
  expect(rig.messages.vitals.at(-1)).toMatchObject({ stay: 'stay-0002', heartRateBpm: null, st: null });
  for (const topic of ['ecg', 'ecg-binary', 'inputs', 'reference', 'vcg', 'beats', 'vitals', 'events']) {
    const stays = rig.messages[topic].map(({ stay }) => stay);
    expect([topic, ...stays.filter((stay, i) => stay !== stays[i - 1] || i === 0)]).toEqual([
      topic,
      'stay-0001',
      'stay-0002',
    ]);
  }
});

test('a copy of a stay under another name still knows its number and its gateway', async () => {
  const rig = await openBed();
  await send(rig, 'end-stay');
  await send(rig, 'admit', { subject: 'S-02' });
  await rig.stop();
  const copy = join(scratchFolder(), 'for the study');
  cpSync(join(rig.folder, 'stay-0002'), copy, { recursive: true });
  expect(await readStay(copy)).toMatchObject({ stay: 2, gateway: 'ward', patient: 'p1' });
});
