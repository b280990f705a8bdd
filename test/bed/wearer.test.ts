import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { EIGHT_LEADS } from '../../calibration/leads.js';
import { findStays } from '../../src/workbench/review/archive.js';
import { overviewOf } from '../../src/workbench/review/overview.js';
import { openBed, PATCHES, wear } from '../support/bed.js';

const XYZ = ['X', 'Y', 'Z'];
const FRANK = { devices: [{ driver: 'scripted', channels: XYZ }] };
const CONFIRM = { command: 'confirm-wearer' };

function stopHeart({ alter }, channels) {
  for (const [i, channel] of channels.entries()) alter[channel] = (_, index) => 8 * Math.sin((i + 1) * index ** 2);
}

/** The board is gone for 2 s, and comes back on that person. */
async function replug(rig, seed?: string) {
  rig.unplugged.add('X');
  await rig.run(2);
  wear(rig, XYZ, seed);
  rig.unplugged.clear();
}

const alertsOf = ({ bed }, kind: string) => bed.status.alerts.filter((alert) => alert.kind === kind);
const rateOf = ({ messages }) => messages.vitals.at(-1).heartRateBpm;

describe('devices that disagree', () => {
  test("a bed's own reference on another person is neither streamed nor recorded, whatever the operator says", async () => {
    const rig = await openBed({ publish: ['reference'] });
    wear(rig, EIGHT_LEADS, 'neighbour');
    await rig.run(14);
    expect([rig.messages.ecg, rig.messages.reference, rig.events('calibration')]).toEqual([[], [], []]);
    expect(rig.bed.status).toMatchObject({
      referenceMatch: 'mismatched',
      calibrating: null,
      alerts: [{ kind: 'mismatch', subject: 'reference' }],
    });
    await expect(rig.bed.command(CONFIRM, 'nurse')).rejects.toThrow(/cannot all be on this wearer/);
  });

  test("a bed's own reference is not withheld for want of inputs to compare it with", async () => {
    const { frames } = await openBed({}, { unplugged: ['P1', 'P2', 'P3'] });
    expect((await frames(7)).at(-1)).toMatchObject({ source: 'measured', trusted: true });
  });

  test('a reference that changes patient with no gap is shut out within 3 s, and what leaked is marked', async () => {
    const rig = await openBed({ calibration: { seconds: 30 } });
    await rig.until(() => rig.bed.status.source === 'measured');
    const changedMs = rig.time.wallMs();
    wear(rig, EIGHT_LEADS, 'neighbour');
    await rig.until(() => alertsOf(rig, 'mismatch').length > 0, 12);
    const lastMs = rig.messages.ecg.findLast(({ leads }) => leads.I.some((uv) => uv !== null)).t;
    expect(lastMs - changedMs).toBeLessThan(3000);
    const [{ device, fromMs, toMs }] = rig.events('other-person');
    expect([device, fromMs <= changedMs, toMs >= lastMs]).toEqual(['reference', true, true]);
  });

  test("a strayed patch is named and left out, cannot be refitted, and hides neither the wearer's rate nor standstill", async () => {
    const rig = await openBed();
    await rig.calibrated();
    rig.unplugged.add('reference');
    const usualBpm = rateOf(rig);
    const refit = () => rig.bed.command({ command: 'refit', inputs: ['P3'] }, 'nurse');
    wear(rig, ['P3'], 'neighbour');
    await refit();
    await rig.until(() => alertsOf(rig, 'mismatch').length > 0, 20);
    expect(rig.events('calibration').at(-1)).toMatchObject({
      accepted: false,
      text: expect.stringMatching(/P3 shows other/),
    });
    await expect(refit()).rejects.toThrow(/P3 shows other heartbeats/);
    expect(rig.events('other-person')).toMatchObject([{ device: 'P3' }]);

    expect((await rig.frames(10)).some(({ trusted }) => trusted)).toBe(false);
    expect(rig.bed.status.alerts).toMatchObject([{ kind: 'mismatch', subject: 'P3' }]);
    expect(Math.abs(rateOf(rig) / usualBpm - 1)).toBeLessThan(0.15);
    stopHeart(rig, ['P1', 'P2']);
    await rig.until(() => alertsOf(rig, 'pause').length > 0, 10);

    wear(rig, ['P1', 'P2', 'P3']);
    await rig.until(() => alertsOf(rig, 'mismatch').length === 0, 25);
  });

  test('two patches on two hearts give no rate until one is taken off', async () => {
    const rig = await openBed({ devices: PATCHES.slice(0, 2) });
    await rig.run(10);
    wear(rig, ['P2'], 'neighbour');
    await rig.until(() => alertsOf(rig, 'mismatch').length > 0, 20);
    await rig.run(6);
    expect(rateOf(rig)).toBeNull();
    expect(rig.bed.status.alerts.map(({ subject }) => subject)).toEqual(['P1', 'P2']);
    expect(rig.bed.status.detail).toMatch(/not known which is this wearer's/);
    rig.unplugged.add('P2');
    await rig.until(() => rateOf(rig) && alertsOf(rig, 'mismatch').length === 0, 12);
  });
});

describe('devices that all change', () => {
  test("another bed's heart is named and untrusted, and its standstill doubtful, until the wearer's beat is back", async () => {
    const ownBeats = new Map();
    const [rig, other] = await Promise.all(['p1', 'p2'].map((id) => openBed({ id, ...FRANK }, { ownBeats })));
    wear(other, XYZ, 'neighbour');
    await Promise.all([rig.run(11), other.run(11)]);
    await replug(rig, 'neighbour');
    expect((await rig.frames(16)).some(({ trusted }) => trusted)).toBe(false);
    expect(alertsOf(rig, 'mismatch')).toMatchObject([{ confirmable: true, text: expect.stringMatching(/bed p2/) }]);
    stopHeart(rig, XYZ);
    await rig.until(() => alertsOf(rig, 'pause').length > 0, 10);
    expect(alertsOf(rig, 'pause')).toMatchObject([{ priority: 'high', doubtful: true }]);
    await replug(rig);
    await rig.until(() => rig.bed.status.trusted && alertsOf(rig, 'mismatch').length === 0, 16);
    await rig.stop();
    expect(rig.events('episode-end')).toMatchObject([{ episode: { kind: 'pause' } }]);
    const [stay] = await findStays(rig.folder);
    const { holter } = await overviewOf({ stay, fromMs: -Infinity, toMs: Infinity });
    expect(holter.episodes).toEqual({});
  });

  test('a restart forgets neither the beat nor that the operator confirmed another', async () => {
    const first = await openBed(FRANK);
    await first.run(11);
    await first.stop();
    const reopen = async () => {
      const rig = await openBed(FRANK, { folder: first.folder });
      wear(rig, XYZ, 'neighbour');
      return rig;
    };
    const second = await reopen();
    await second.until(() => alertsOf(second, 'mismatch').length > 0, 16);
    expect(second.messages.ecg.some(({ trusted }) => trusted)).toBe(false);
    await second.bed.command(CONFIRM, 'nurse');
    await second.run(3);
    expect([alertsOf(second, 'mismatch'), second.messages.ecg.at(-1).trusted]).toEqual([[], true]);
    expect(second.events('stay-changed')).toMatchObject([{ by: 'nurse', wearerConfirmed: true }]);
    await second.stop();
    const third = await reopen();
    await third.until(() => third.messages.ecg.at(-1)?.trusted, 3);
  });

  test("a later release's file of the beat costs no trust, and is left as it is", async () => {
    const first = await openBed(FRANK);
    await first.run(1);
    await first.stop();
    const [path, later] = [join(first.bed.stays.folder, 'own-beat.json'), '{"version":2}'];
    writeFileSync(path, later);
    const second = await openBed(FRANK, { folder: first.folder });
    expect((await second.frames(11)).at(-1).trusted).toBe(true);
    await second.stop();
    expect(readFileSync(path, 'utf8')).toBe(later);
  });

  test('a heart that changes while the devices stay on is no mismatch, then or after a reconnect', async () => {
    const rig = await openBed(FRANK);
    await rig.run(11);
    wear(rig, XYZ, 'neighbour');
    expect((await rig.frames(16)).some(({ trusted }) => !trusted)).toBe(false);
    await replug(rig, 'neighbour');
    expect((await rig.frames(3)).at(-1).trusted).toBe(true);
    expect(rig.events('alert-start').filter(({ alert }) => alert.kind === 'mismatch')).toEqual([]);
  });
});
