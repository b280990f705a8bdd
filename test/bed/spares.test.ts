import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { EIGHT_LEADS, TWELVE_LEADS } from '../../calibration/leads.js';
import { createSimulatedDriver } from '../../drivers/simulated/index.js';
import { SIMULATED_SPARE, simulatedPatients } from '../../src/gateway/demo.js';
import { compare, openBed, REFERENCE, samplesOf, wear } from '../support/bed.js';

const spare = (name: string, keys = {}) => ({ name, driver: 'scripted', sites: ['P2'], ...keys });
const replace = ({ bed }, device = 'P2', name = 'S1') =>
  bed.command({ command: 'replace-device', device, with: name }, 'nurse');
const kinds = ({ bed }) => [...bed.status.alerts, ...bed.status.endedAlerts].map(({ kind }) => kind);
const refitted = (rig) => rig.until(() => rig.bed.status.calibrationMethod === 'refit' && rig.bed.status.trusted, 60);
const inputsOf = ({ messages }, channel: string, from = 0) =>
  messages.inputs.slice(from).flatMap(({ channels }) => channels[channel]);

/** A calibrated bed without its reference. */
async function calibratedBed(spares, keys = {}) {
  const rig = await openBed({ publish: ['inputs'], ...keys }, { ward: { spares } });
  await rig.calibrated();
  rig.unplugged.add('reference');
  await rig.run(3);
  return rig;
}

test('a spare of another rate, gain and sign takes over a dead patch with no break in the rest, and is refitted', async () => {
  const rig = await calibratedBed([spare('S1', { rateHz: 250, scale: 2 })]);
  rig.alter.S1 = (uv) => -2 * uv + 3000;
  rig.unplugged.add('P2');
  await rig.until(() => kinds(rig).includes('device-lost'));
  const [inputs, frames, vitals, events] = ['inputs', 'ecg', 'vitals', 'events'].map(
    (leaf) => rig.messages[leaf].length,
  );
  await replace(rig);
  await rig.until(() => rig.bed.status.calibrationMethod === 'refit');

  expect([...inputsOf(rig, 'P1', inputs), ...inputsOf(rig, 'P3', inputs)]).not.toContain(null);
  const meanwhile = rig.messages.ecg.slice(frames);
  expect(new Set(meanwhile.slice(1).map(({ t }, i) => t - meanwhile[i].t))).toEqual(new Set([40]));
  expect(meanwhile.filter(({ trusted, source }) => trusted || source !== 'personal')).toEqual([]);
  expect(rig.messages.vitals.slice(vitals).map(({ heartRateBpm }) => heartRateBpm)).not.toContain(null);

  await refitted(rig);
  rig.unplugged.delete('reference');
  await rig.until(() => rig.bed.status.trueErrorUv !== null);
  await rig.run(4);
  expect(rig.bed.status.trueErrorUv).toBeLessThan(40);
  expect(rig.messages.events.slice(events).map(({ type, by }) => [type, by])).toEqual([
    ['alert-acknowledged', 'nurse'],
    ['alert-end', undefined],
    ['device-replaced', 'nurse'],
    ['calibration', undefined],
  ]);
  expect(rig.bed.status.devices[1]).toMatchObject({ name: 'P2', spare: 'S1', nominalRateHz: 250, lostSamples: 0 });
  expect(rig.spares.list(rig.bed.patient.devices)).toMatchObject([
    { name: 'P2 of p1', state: 'lost', fits: ['P1', 'P2', 'P3'] },
  ]);
});

test.each([
  ['three patches', ['P1', 'P2', 'P3']],
  ['two patches, which have no majority', ['P1', 'P2']],
])(
  'no sample of a spare on the wrong person gets into a bed of %s, and it is refitted once it is moved',
  async (_, patches) => {
    const devices = [...patches.map((patch) => ({ driver: 'scripted', channels: [patch] })), REFERENCE];
    const rig = await calibratedBed([spare('S1')], { devices });
    wear(rig, ['S1'], 'neighbour', { S1: 'P2' });
    await replace(rig);
    await rig.run(1);
    const from = rig.messages.inputs.length;
    expect(rig.bed.status.detail).toMatch(/spare for P2 is being compared/);
    await rig.run(25);
    expect(rig.bed.status.alerts).toMatchObject([{ kind: 'mismatch', subject: 'P2' }]);
    expect(new Set(inputsOf(rig, 'P2', from))).toEqual(new Set([null]));
    expect(inputsOf(rig, 'P1', from)).not.toContain(null);
    expect([rig.events('other-person'), rig.events('calibration').length]).toEqual([[], 1]);
    expect(rig.messages.vitals.at(-1).heartRateBpm).toBeGreaterThan(40);

    rig.alter.S1 = () => 0;
    await rig.run(3);
    wear(rig, ['S1']);
    await refitted(rig);
  },
);

test('a spare that is put on minutes later is alerted for meanwhile, and still refitted, also across a restart', async () => {
  const ward = { spares: [spare('S1')] };
  const first = await calibratedBed(ward.spares);
  first.alter.S1 = () => 0;
  await replace(first);
  await first.run(70);
  expect(first.bed.status.alerts).toMatchObject([{ kind: 'lead-off', subject: 'P2' }]);
  await first.stop();

  const restart = () => openBed({}, { ward, folder: first.folder, unplugged: ['reference', 'P2'] });
  const second = await restart();
  expect(second.bed.status).toMatchObject({ awaitsRefit: ['P2'], refusal: undefined });
  await refitted(second);
  await second.stop();

  const third = await restart();
  await third.until(() => third.bed.status.trusted, 8);
  expect(third.events('calibration')).toEqual([]);
});

test("a restart just after a replacement does not take the spare's other beat for another person's", async () => {
  const ward = { spares: [spare('S1')] };
  const first = await calibratedBed(ward.spares);
  first.alter.S1 = (uv) => -uv;
  // So that the routine learning of the beat, every 30 s, falls before the spare has been on for long.
  await first.run(12);
  await replace(first);
  await refitted(first);
  await first.stop();
  const second = await openBed({}, { ward, folder: first.folder, unplugged: ['reference', 'P2'] });
  second.alter.S1 = first.alter.S1;
  await second.until(() => second.bed.status.trusted, 8);
});

test('a refit for a spare does not hide an ST shift that has begun meanwhile, and says that the leads need a new ECG', async () => {
  const rig = await calibratedBed([spare('S1')]);
  await rig.run(20);
  rig.body.provoke('st-shift', true, rig.time.nowMs() / 1000);
  await replace(rig);
  await rig.until(() => rig.events('calibration').length > 1);
  expect(rig.events('calibration')[1]).toMatchObject({
    accepted: false,
    text: expect.stringMatching(/new 12-lead ECG/),
  });
  await rig.until(() => kinds(rig).includes('st-shift'));
  expect(rig.bed.status).toMatchObject({ trusted: false, awaitsRefit: ['P2'], calibrationWanted: true });
  expect(rig.messages.vitals.at(-1).intervals.qrsMs).toBeGreaterThan(60);
});

test('a spare whose contact is never steady enough for its refit does not leave the leads untrusted with no alert', async () => {
  const rig = await calibratedBed([spare('S1')]);
  await replace(rig);
  await rig.until(() => rig.bed.status.calibrating);
  rig.alter.S1 = (uv, row) => (row % 3000 < 1300 ? Number.NaN : uv);
  await rig.until(() => kinds(rig).length > 0, 70);
  await rig.run(10);
  expect(rig.bed.status.alerts).toMatchObject([{ kind: 'recalibrate' }]);
});

test('replacing the reference acknowledges no alert about an input that has the name of one of its leads', async () => {
  const devices = [...['II', 'V2'].map((lead) => ({ driver: 'scripted', channels: [lead] })), REFERENCE];
  const rig = await openBed({ devices }, { ward: { spares: [{ ...REFERENCE, name: 'R', port: 'R' }] } });
  rig.unplugged.add('II');
  await rig.until(() => kinds(rig).includes('lead-off'));
  await replace(rig, 'reference', 'R');
  expect(rig.bed.status.alerts).toMatchObject([{ kind: 'lead-off', subject: 'II', acknowledged: false }]);
});

test("the demo's spare mends its loose patch", async () => {
  const [{ id, devices }] = simulatedPatients(1);
  const rig = await openBed({ id, devices }, { ward: { spares: [SIMULATED_SPARE] }, driverFor: createSimulatedDriver });
  await rig.calibrated();
  await rig.bed.command({ command: 'provoke', what: 'reference', on: false }, 'nurse');
  await rig.bed.command({ command: 'provoke', what: 'loose-patch', on: true }, 'nurse');
  await rig.until(() => kinds(rig).includes('lead-off'));
  await replace(rig, 'P2', SIMULATED_SPARE.name);
  await refitted(rig);
  expect(kinds(rig)).toEqual([]);
});

test("a spare's refit does not call off the new calibration that was asked for meanwhile", async () => {
  const ward = { spares: [spare('S1')] };
  const first = await calibratedBed(ward.spares);
  await replace(first);
  await first.bed.command({ command: 'recalibrate' }, 'nurse');
  await refitted(first);
  expect(first.bed.status.calibrationWanted).toBe(true);
  await first.stop();
  const second = await openBed({}, { ward, folder: first.folder });
  expect(second.bed.status).toMatchObject({ calibrationWanted: true, awaitsRefit: undefined });
});

test('a board that carries all inputs is replaced, and its calibration is back once the beat is seen to be the same', async () => {
  const sites = ['P1', 'P2', 'P3'];
  const rig = await calibratedBed([spare('B', { channels: ['A', 'B', 'C'], sites })], {
    devices: [{ driver: 'scripted', channels: sites }, REFERENCE],
  });
  await replace(rig, 'P1+P2+P3', 'B');
  await rig.run(3);
  expect([rig.bed.status.source, rig.messages.calibration.at(-1)]).toEqual([null, null]);
  await refitted(rig);
  expect(kinds(rig)).toEqual([]);
});

test("a 12-lead front end is replaced only by one with the same leads, and the wearer's ECG goes on", async () => {
  const leads = (name: string, channels) => ({ name, driver: 'scripted', channels, port: name });
  const spares = [leads('same', EIGHT_LEADS), leads('turned', EIGHT_LEADS.toReversed()), leads('all', TWELVE_LEADS)];
  const rig = await openBed({ devices: [REFERENCE] }, { ward: { spares } });
  await rig.run(10);
  await expect(replace(rig, 'reference', 'turned')).rejects.toThrow(/turned gives V6, V5.*Nothing was replaced/);
  await expect(replace(rig, 'reference', 'all')).rejects.toThrow('all has 12 channels, and reference has 8 channels.');
  await replace(rig, 'reference', 'same');
  await rig.run(4);
  const frames = await rig.frames(2);
  expect(frames.every(({ trusted, source }) => trusted && source === 'measured')).toBe(true);
  expect(compare(samplesOf(frames, 'II'), samplesOf(frames, 'aVF')).r).toBeGreaterThan(0.5);
  expect(kinds(rig)).toEqual([]);
});

test("a spare's own range decides when it is clipped", async () => {
  const rig = await openBed({}, { ward: { spares: [spare('S1', { rangeUv: 100_000 })] }, unplugged: ['reference'] });
  rig.alter.S1 = (uv) => uv + 50_000;
  await rig.run(3);
  await replace(rig);
  await rig.run(20);
  expect([rig.bed.status.devices[1].channels, kinds(rig)]).toEqual([[{ name: 'P2', contact: 'good' }], []]);
});

test('a spare stays in its bed for the next wearer, and the first device can come back to an empty bed', async () => {
  const rig = await openBed({}, { ward: { spares: [spare('S1')] } });
  await replace(rig);
  await rig.bed.command({ command: 'end-stay' }, 'nurse');
  await rig.bed.command({ command: 'admit', subject: 'next' }, 'nurse');
  rig.unplugged.add('P2');
  await rig.calibrated();
  await rig.bed.command({ command: 'end-stay' }, 'nurse');
  await replace(rig, 'S1', 'P2');
  expect(rig.bed.status.devices[1].spare).toBeUndefined();
  expect(rig.spares.list([]).map(({ name }) => name)).toEqual(['S1']);
});

test('a replacement that the disk refuses is made all the same, and its sender is told', async () => {
  const rig = await openBed({}, { ward: { spares: [spare('S1')] } });
  mkdirSync(join(rig.folder, 'spares.json', 'in the way'), { recursive: true });
  await expect(replace(rig)).rejects.toThrow(/in use, but that could not be stored/);
  expect(rig.bed.status.devices[1].spare).toBe('S1');
});
