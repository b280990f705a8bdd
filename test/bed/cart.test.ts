import { describe, expect, test } from 'vitest';
import { EIGHT_LEADS } from '../../calibration/leads.js';
import { SimulatedPatient } from '../../drivers/simulated/patient.js';
import { calibrationReportSchema } from '../../src/messages/status.js';
import { openBed, PATCHES } from '../support/bed.js';

const NO_REFERENCE = { devices: PATCHES };

const fileOf = (body, fromS, more = {}) => ({
  leads: { width: 8, data: body.reader(EIGHT_LEADS)(fromS, 500, 5000) },
  rateHz: 500,
  ...more,
});

/** Lets time pass only while the bed waits for signal, so that a slow disk changes nothing. */
async function upload(rig, file, earlier = false) {
  let isSettled = false;
  const result = rig.bed.present.calibration.fromFile(file, earlier, 'Ada');
  result.catch(() => {}).finally(() => (isSettled = true));
  while (!isSettled)
    await (rig.bed.status.calibrating?.phase === 'collecting' ? rig.run(0.1) : new Promise(setImmediate));
  return result;
}

async function calibratedFromCart(keys = NO_REFERENCE) {
  const rig = await openBed(keys);
  await rig.run(16);
  const report = await upload(rig, fileOf(rig.body, 4));
  await rig.run(3);
  return { ...rig, report };
}

const trustedShare = (frames) => frames.filter(({ trusted }) => trusted).length / frames.length;
const movePatch = ({ body, time }) => body.provoke('moved-patch', true, time.nowMs() / 1000);

async function refit(rig, keys = {}) {
  const before = rig.events('calibration').length;
  await rig.bed.command({ command: 'refit', ...keys }, 'Ada');
  await rig.until(() => rig.events('calibration').length > before, 70);
  return rig.events('calibration').at(-1);
}

describe('a bed without a reference device', () => {
  test("says what to do, refuses a stranger's file, and goes on keeping the inputs for the right one", async () => {
    const rig = await openBed(NO_REFERENCE);
    await rig.run(16);
    await rig.bed.command({ command: 'recalibrate' }, 'Ada');
    expect(rig.bed.status).toMatchObject({ state: 'needs-reference', calibrationWanted: true });
    expect(rig.bed.status.detail).toContain('Take a 12-lead ECG now');
    await expect(upload(rig, fileOf(new SimulatedPatient({ seed: 'other' }), 4))).rejects.toMatchObject({
      status: 422,
      message: expect.stringContaining("another person's file"),
    });
    expect(rig.events('calibration')).toMatchObject([{ accepted: false }]);

    const report = await upload(rig, fileOf(rig.body, 4, { startMs: 0 }));
    expect(calibrationReportSchema.parse(report)).toMatchObject({
      method: 'cart',
      r: expect.toSatisfy((r) => r > 0.9),
    });
    expect(report.referenceAt - (rig.time.wallMs() - rig.time.nowMs())).toSatisfy((ms) => Math.abs(ms - 4000) < 100);
    await rig.run(3);
    expect(rig.bed.status).toMatchObject({ state: 'streaming', calibrationWanted: false, refusal: undefined });
    expect(trustedShare(await rig.frames(2))).toBeGreaterThan(0.9);
    await expect(upload(rig, fileOf(rig.body, 6))).rejects.toThrow('Ask to recalibrate first, and then take the ECG');
  });

  test('a comparison shows the error of the calibration in use, and does not replace it', async () => {
    const rig = await calibratedFromCart();
    await rig.bed.command({ command: 'recalibrate' }, 'Ada');
    await rig.run(13);
    const { present } = rig.bed;
    const { inUse } = present.calibration.standing;
    const file = fileOf(rig.body, rig.time.nowMs() / 1000 - 12);
    // A fit would follow a V6 of twice the size.
    file.leads.data = file.leads.data.map((uv, i) => (i % 8 === 7 ? 2 * uv : uv));
    const { leads, intervals, stErrorsUv } = await present.compare(file, 'Ada');
    expect([leads.V5.r > 0.98, leads.V6.rmseUv > 4 * leads.V5.rmseUv]).toEqual([true, true]);
    expect(Math.abs(stErrorsUv.V5)).toBeLessThan(20);
    expect(intervals.qtMs.measured).toBeGreaterThan(300);
    expect(Math.abs(intervals.qtMs.derived - intervals.qtMs.measured)).toBeLessThan(15);
    await expect(present.compare(fileOf(new SimulatedPatient({ seed: 'other' }), 4), 'Ada')).rejects.toThrow(/another/);
    expect(present.calibration.standing.inUse).toBe(inUse);
    expect(rig.events('comparison')).toMatchObject([{ by: 'Ada', comparison: { leads } }]);
  });

  test('finds a file in its recording after a restart, and refuses one from before a patch was moved', async () => {
    const keys = { ...NO_REFERENCE, recording: {} };
    const first = await calibratedFromCart(keys);
    await first.stop();
    const rig = await openBed(keys, { folder: first.folder });
    expect((await upload(rig, fileOf(rig.body, 7))).method).toBe('cart');
    rig.alter.P2 = (uv) => -uv;
    await rig.run(1);
    await expect(upload(rig, fileOf(rig.body, 7))).rejects.toThrow('P2 no longer looks as it did');
  });

  test("fits and scores no file against the recording of a device that has been replaced, whose gain is not the spare's", async () => {
    const keys = { ...NO_REFERENCE, recording: {} };
    const ward = { spares: [{ name: 'S1', driver: 'scripted', sites: ['P2'] }] };
    const first = await openBed(keys, { ward });
    await first.run(16);
    await first.bed.command({ command: 'replace-device', device: 'P2', with: 'S1' }, 'Ada');
    first.alter.S1 = (uv) => 2 * uv;
    await first.run(25);
    await first.stop();
    const rig = await openBed(keys, { ward, folder: first.folder, wallMs: first.time.wallMs() + 2000 });
    rig.alter.S1 = first.alter.S1;
    await rig.run(1);
    await expect(upload(rig, fileOf(rig.body, 4))).rejects.toThrow('since a device was replaced');
    expect((await upload(rig, fileOf(rig.body, 27))).method).toBe('cart');
    await expect(rig.bed.present.compare(fileOf(rig.body, 4), 'Ada')).rejects.toThrow('since a device was replaced');
  });

  test('fits no file against what was recorded before a gain was changed in the configuration', async () => {
    const first = await openBed({ devices: PATCHES, recording: {} });
    await first.run(16);
    await first.stop();
    const keys = { devices: PATCHES.with(1, { ...PATCHES[1], scale: 2 }), recording: {} };
    let rig = first;
    for (const _ of ['at once', 'after another restart']) {
      rig = await openBed(keys, { folder: first.folder, wallMs: rig.time.wallMs() + 2000 });
      rig.alter.P2 = (uv) => 2 * uv;
      await rig.run(1);
      await expect(upload(rig, fileOf(rig.body, 4))).rejects.toThrow('since a device was replaced');
      await rig.stop();
    }
  });

  test('takes an earlier file without a score, and still says so after a restart', async () => {
    const first = await openBed(NO_REFERENCE);
    await first.bed.command({ command: 'admit', subject: 'S-1' }, 'Ada');
    const startMs = first.time.wallMs() - 600_000;
    await upload(first, fileOf(first.body, 300, { startMs, patientId: 'S-2' }), true);
    expect(first.events('calibration')[0].text).toMatch(/no held-out score.*confirmed as this wearer's by Ada/);
    await first.stop();
    const rig = await openBed(NO_REFERENCE, { folder: first.folder });
    await rig.calibrated();
    expect(rig.messages.calibration.at(-1)).toMatchObject({
      method: 'earlier',
      referenceAt: startMs,
      r: null,
      rmseUv: null,
      leads: null,
      warnings: [expect.stringContaining("not this stay's subject")],
    });
    expect(rig.bed.status.detail).toContain('Calibrated from an earlier 12-lead file of ');

    const warningsAs = async (subject: string) => {
      await rig.bed.command({ command: 'amend', subject }, 'Ada');
      return [rig.messages.calibration.at(-1).warnings.length, /not this stay's subject/.test(rig.bed.status.detail)];
    };
    expect([await warningsAs('S-2'), await warningsAs('S-3')]).toEqual([
      [0, false],
      [1, true],
    ]);
  });

  test('does not let a file that is being worked on reach the next wearer, nor take a second meanwhile', async () => {
    const rig = await openBed(NO_REFERENCE);
    const { calibration } = rig.bed.present;
    const waiting = calibration.fromFile(fileOf(rig.body, 300), true, 'Ada').catch((error) => error);
    await expect(calibration.fromFile(fileOf(rig.body, 300), true, 'Ada')).rejects.toThrow('Wait for its result');
    await rig.bed.command({ command: 'end-stay' }, 'Ada');
    await rig.bed.command({ command: 'admit', subject: 'next' }, 'Ada');
    await rig.run(16);
    expect((await waiting).status).toBe(409);
    await expect(calibration.fromFile(fileOf(rig.body, 4), false, 'Ada')).rejects.toThrow('The stay ended');
    expect(rig.bed.status.source).toBe(null);
    await expect(rig.bed.command({ command: 'refit' }, 'Ada')).rejects.toThrow('no stored beat');
  });
});

test('a file pauses the attempt beside a wired reference, which goes on once the file is refused', async () => {
  const rig = await openBed();
  await rig.until(() => rig.bed.status.calibrating?.phase === 'scoring');
  const stranger = fileOf(new SimulatedPatient({ seed: 'other' }), 4);
  const refusal = rig.bed.present.calibration.fromFile(stranger, false, 'Ada').catch((error) => error);
  await rig.bed.command({ command: 'recalibrate' }, 'Ada');
  expect((await refusal).status).toBe(422);
  expect(rig.bed.status).toMatchObject({ calibrating: null, calibrationWanted: true });
  await rig.calibrated();
  expect(rig.events('calibration').map(({ accepted }) => accepted)).toEqual([false, true]);
});

describe('refit', () => {
  test('brings trust back after a move, and then refuses an ST shift and keeps the inputs for an ECG', async () => {
    const rig = await calibratedFromCart();
    movePatch(rig);
    await rig.run(2);
    expect(trustedShare(await rig.frames(2))).toBeLessThan(0.2);
    await expect(rig.bed.command({ command: 'refit', inputs: ['P9'] }, 'Ada')).rejects.toThrow('no input P9');
    expect(await refit(rig)).toMatchObject({ accepted: true, text: expect.stringContaining('no held-out score') });
    await rig.run(3);
    expect(trustedShare(await rig.frames(2))).toBeGreaterThan(0.9);
    expect(rig.messages.calibration.at(-1)).toMatchObject({
      method: 'refit',
      r: null,
      referenceAt: rig.report.referenceAt,
    });

    rig.body.provoke('st-shift', true, rig.time.nowMs() / 1000);
    expect(await refit(rig)).toMatchObject({ accepted: false, text: expect.stringMatching(/ST segment.*12-lead ECG/) });
    expect(rig.bed.status).toMatchObject({ source: 'personal', calibrationWanted: true });
  });

  test("uses a wired calibration's beat for a replacement that has another address, after a restart", async () => {
    const first = await openBed();
    await first.calibrated();
    await first.stop();
    const devices = PATCHES.map((patch, i) => (i === 0 ? { ...patch, port: 'new' } : patch));
    const rig = await openBed({ devices }, { folder: first.folder });
    movePatch(rig);
    expect(rig.bed.status.refusal).toMatch(/Refit.*address of P1/);
    expect((await refit(rig)).accepted).toBe(true);
    await rig.calibrated();
  });

  test('gives up, with the cause, while a patch is off', async () => {
    const rig = await calibratedFromCart();
    rig.unplugged.add('P3');
    expect((await refit(rig)).text).toContain('no steady signal within 60 s');
  });
});
