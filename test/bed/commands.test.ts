import { expect, test } from 'vitest';
import { EIGHT_LEADS } from '../../calibration/leads.js';
import { commandSchema, eventSchema } from '../../src/messages/index.js';
import { findStays } from '../../src/workbench/review/archive.js';
import { overviewOf } from '../../src/workbench/review/overview.js';
import { openBed, PATCHES, REFERENCE, wear } from '../support/bed.js';

const send = ({ bed }, command: string, keys = {}, by = 'nurse') =>
  bed.command(commandSchema.parse({ command, ...keys }), by);

test('every command leaves an event with its sender, in the journal and in review', async () => {
  const ward = { reference: REFERENCE, spares: [{ name: 'S1', driver: 'scripted', sites: ['P2'] }] };
  const rig = await openBed({ devices: PATCHES }, { ward });
  const senders = [];
  async function sendOwn(command: string, keys = {}) {
    const by = `sender ${senders.length} of ${command}`;
    senders.push(by);
    await send(rig, command, keys, by);
  }
  await sendOwn('admit', { subject: 'S-01' });
  await sendOwn('take-reference');
  await rig.calibrated();
  await sendOwn('take-reference', { on: false });
  rig.unplugged.add('P2');
  await rig.until(() => rig.bed.status.alerts.length > 0);
  for (const command of ['acknowledge', 'acknowledge', 'recalibrate', 'refit', 'confirm-wearer'])
    await sendOwn(command);
  await sendOwn('recalibrate', { on: false });
  await sendOwn('replace-device', { device: 'P2', with: 'S1' });
  await sendOwn('mark', { text: 'Pain' });
  await sendOwn('amend', { subject: 'S-02' });
  await sendOwn('set-limits', { limits: { stShiftUv: 150 } });
  await sendOwn('set-recording', { on: false });
  await sendOwn('standby', { minutes: 5 });
  await sendOwn('standby', { on: false });
  await sendOwn('end-stay');
  await rig.stop();

  expect(rig.messages.events.flatMap((event) => eventSchema.parse(event).by ?? [])).toEqual(senders);
  const [stay] = await findStays(`${rig.folder}/stay-0001`);
  const { entries } = await overviewOf({ stay, fromMs: -Infinity, toMs: Infinity });
  expect(entries.flatMap(({ by }) => by ?? []).sort()).toEqual(senders.toSorted());
  expect(entries.find(({ alert }) => alert).alert.acknowledgedBy).toBe('sender 3 of acknowledge');
  expect(entries.map(({ text }) => text)).toContain('Alert limits: “ST shift” from 0.1 mV to 0.15 mV.');
});

test('a calibration that waits for the reference to be on the right wearer says so, and stays cancelled after a restart', async () => {
  const first = await openBed();
  expect(first.bed.status.canRefit).toBe(false);
  await expect(send(first, 'recalibrate', { on: false })).rejects.toThrow(/no calibration to go back to/);
  await first.calibrated();
  wear(first, EIGHT_LEADS, 'neighbour');
  await send(first, 'recalibrate');
  await first.until(() => first.bed.status.referenceMatch === 'mismatched');
  expect(first.bed.status).toMatchObject({
    canRefit: true,
    calibrationWanted: true,
    detail: expect.stringMatching(/waits for the reference to be on this wearer/),
  });
  await send(first, 'recalibrate', { on: false });
  await first.stop();

  const second = await openBed({}, { folder: first.folder });
  await second.run(6);
  expect(second.bed.status).toMatchObject({ calibrationWanted: false, calibrating: null, source: 'personal' });
});

test('an extreme rate limit that could never fire is refused, and one left at its default follows the ordinary limit', async () => {
  const rig = await openBed({ devices: PATCHES });
  const set = (limits) => send(rig, 'set-limits', { limits }).catch(({ cause }) => cause);
  expect(await set({ rateExtremeHighBpm: 100 })).toMatchObject({
    kind: 'limit-order',
    other: 'rateHighBpm',
    otherValue: 120,
  });
  expect(await set({ rateExtremeLowBpm: 50 })).toMatchObject({ kind: 'limit-order', mustBe: 'at most' });
  expect(await set({ stShiftUv: 10 })).toEqual({ kind: 'limit-range', key: 'stShiftUv', least: 30, most: 2000 });
  for (const [rateHighBpm, rateExtremeHighBpm] of [
    [190, 190],
    [200, 200],
    [120, 180],
  ]) {
    await set({ rateHighBpm });
    expect(rig.bed.status.limits).toMatchObject({ rateHighBpm, rateExtremeHighBpm });
  }
});

test('a stay that was stored with extreme limits within the ordinary ones opens, and keeps all its other limits', async () => {
  const first = await openBed({ devices: PATCHES });
  const limits = { rateHighBpm: 150, rateExtremeHighBpm: 130, rateExtremeLowBpm: 50, pauseSeconds: 2 };
  await first.bed.stays.update({ limits });
  await first.stop();
  const second = await openBed({ devices: PATCHES }, { folder: first.folder });
  expect(second.bed.status.limits).toMatchObject({ ...limits, rateExtremeHighBpm: 150, rateExtremeLowBpm: 45 });
  expect(second.events('stay-changed')).toMatchObject([{ text: expect.stringContaining('from 130 bpm to 150 bpm') }]);
});

test.each([
  ['ventricular-run', 'ventricular-run'],
  ['ventricular-fibrillation', 'no-rhythm'],
])('an acknowledged %s that goes on does not call again after a restart', async (provocation, kind) => {
  const first = await openBed({ devices: PATCHES });
  const active = ({ bed }) => bed.status.alerts.find((alert) => alert.kind === kind);
  await first.run(15);
  first.body.provoke(provocation, true, first.time.nowMs() / 1000);
  await first.until(() => active(first));
  await send(first, 'acknowledge');
  await first.stop();

  const second = await openBed({ devices: PATCHES }, { folder: first.folder, wallMs: first.time.wallMs() + 3000 });
  second.body.provoke(provocation, true, 0);
  await second.until(() => active(second));
  expect(active(second)).toMatchObject({ acknowledged: true, acknowledgedBy: 'nurse' });
});
