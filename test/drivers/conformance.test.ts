import fc from 'fast-check';
import { describe, expect, test, vi } from 'vitest';
import { DRIVERS } from '../../drivers/registry.js';
import { CASES } from './cases.js';
import { split } from './collect.js';
import { createRig } from './rig.js';
import { configure, retainedBytes } from './truth.js';

vi.mock('../../drivers/transports/serial.js', () => import('./wire.js'));
vi.mock('../../drivers/transports/ble.js', () => import('./wire.js'));
vi.mock('../../drivers/mqtt/handshake.js', () => import('./wire.js'));

const steps = (rows: number[]) => rows.slice(1).map((row, before) => row - rows[before]);
const lose = () => {};

test('no driver escapes the conformance suite', () => {
  expect(new Set(CASES.map(({ keys }) => keys.driver))).toEqual(new Set(DRIVERS.map(({ name }) => name)));
});

describe.each(CASES)('$name', ({ keys, stepUv }) => {
  const { info } = configure(keys);
  // Its counter turns in 16 ms, too fast for any gap to be measured.
  const measuresGaps = info.counted && keys.driver !== 'bitalino';
  const isByteStream = ['text', 'cyton', 'bitalino', 'olimex', 'protocentral'].includes(keys.driver as string);

  test('a misspelt key is not ignored', () => {
    expect(() => configure({ ...keys, chanels: [] })).toThrow(/chanels/);
  });

  test('every sample arrives once, in µV and in its place, across wraps of the counter', async () => {
    const rig = createRig(keys, stepUv);
    await rig.streaming();
    await rig.time.run(9000);
    const rows = rig.trueRows();
    expect(new Set(steps(rows))).toEqual(new Set([1]));
    expect(rig.fed.rows - rows[rows.length - 1]).toBeLessThanOrEqual(2 + (info.packetMs * info.rateHz) / 1000);
    expect(rig.segments()).toBe(1);
    expect(rig.device.status).toMatchObject({ reconnects: 0, rejectedPackets: 0 });
  });

  test.each([580, 1020, 1200])('a loss of %i ms does not shift the samples after it', async (lossMs) => {
    const rig = createRig(keys, stepUv);
    await rig.steady();
    let lost = 0;
    // A strap that loses two packets has been silent for too long, and is connected anew.
    await rig.during(keys.driver === 'polar-h10' ? 580 : lossMs, () => lost++);
    await rig.time.run(2000);
    expect(lost).toBeGreaterThan(0);
    expect(Math.max(...steps(rig.trueRows()))).toBeGreaterThan(0.5 * info.rateHz);
    expect(rig.segments()).toBe(measuresGaps ? 1 : 2);
  });

  test('a backlog after a stall is not mistaken for a loss', async () => {
    const rig = createRig(keys, stepUv);
    await rig.steady();
    const backlog = [];
    await rig.during(keys.driver === 'polar-h10' ? 700 : 1100, (...sent) => backlog.push(sent));
    // It drains at eight times the usual pace.
    const share = Math.ceil(backlog.length / 7);
    rig.carry = (...sent) => backlog.push(sent);
    for (let step = 0; step < 100; step++) {
      for (const sent of backlog.splice(0, share + 1)) rig.deliver(...sent);
      await rig.time.run(20);
    }
    expect(new Set(steps(rig.trueRows()))).toEqual(new Set([1]));
    expect(rig.segments()).toBe(1);
  });

  // A notification of Nordic UART is a piece of a line, not a packet.
  if (measuresGaps && keys.ble !== 'Patch')
    test('a repeated packet is dropped and counted', async () => {
      const rig = createRig(keys, stepUv);
      await rig.steady();
      await rig.during(600, (...sent) => {
        rig.deliver(...sent);
        rig.deliver(...sent);
      });
      await rig.time.run(1200);
      expect(new Set(steps(rig.trueRows()))).toEqual(new Set([1]));
      expect(rig.segments()).toBe(1);
      expect(rig.device.status.rejectedPackets).toBeGreaterThan(0);
    });

  test('a device that goes quiet is reported within 2 s, and is started again after it reboots', async () => {
    const rig = createRig(keys, stepUv);
    await rig.steady();
    await rig.during(2000, lose);
    expect(rig.statuses.at(-1)).toMatchObject({ state: 'lost', detail: expect.stringContaining('is silent') });
    rig.reboot();
    await rig.steady();
    expect(Math.min(...steps(rig.trueRows()))).toBe(1);
    expect(rig.segments()).toBe(2);
    expect(rig.device.status.reconnects).toBe(1);
  });

  test('100 stops and starts repeat no sample, and leave no link or timer', async () => {
    const rig = createRig(keys, stepUv);
    for (let cycle = 0; cycle < 100; cycle++) {
      rig.device.start();
      await rig.streaming();
      await rig.time.run(40, 40);
      await Promise.all([rig.device.stop(), rig.device.stop()]);
    }
    expect(Math.min(...steps(rig.trueRows()))).toBe(1);
    expect(rig.segments()).toBe(100);
    rig.fed.stop();
    expect([rig.wire.openLinks, rig.time.pendingTimers]).toEqual([0, 0]);
  });

  test('a device that can be told to stop does not stream on', async () => {
    const rig = createRig(keys, stepUv);
    await rig.streaming();
    const takesCommands = rig.wire.written.length > 0;
    await rig.device.stop();
    let sent = 0;
    await rig.during(1200, () => sent++);
    expect(sent === 0).toBe(takesCommands);
  });

  if (isByteStream)
    test('the way that bytes are split changes nothing', async () => {
      const sizes = fc.array(fc.integer({ min: 1, max: 90 }), { minLength: 1, maxLength: 20 });
      const property = fc.asyncProperty(sizes, async (cuts) => {
        const rig = createRig(keys, stepUv);
        rig.carry = (bytes, characteristic) => {
          for (const piece of split(bytes, cuts)) rig.deliver(piece, characteristic);
        };
        await rig.streaming();
        await rig.time.run(400);
        expect(new Set(steps(rig.trueRows()))).toEqual(new Set([1]));
        expect([rig.segments(), rig.device.status.rejectedPackets]).toEqual([1, 0]);
      });
      await fc.assert(property, { numRuns: 10 });
    });

  test('garbage, cuts and bit errors throw nothing, and the stream is true again afterwards', async () => {
    const fault = fc.record({
      kind: fc.constantFrom('insert', 'cut', 'flip', 'replace'),
      place: fc.nat(4000),
      junk: fc.uint8Array({ minLength: 1, maxLength: 300, size: 'max' }),
    });
    const property = fc.asyncProperty(fc.array(fault, { minLength: 1, maxLength: 8 }), async (faults) => {
      const rig = createRig(keys, stepUv);
      await rig.streaming();
      const left = [...faults];
      await rig.during(600, (sound, characteristic) => {
        const { kind, place = 0, junk } = left.pop() ?? {};
        const at = place % sound.length;
        let bytes = Buffer.from(sound);
        if (kind === 'flip') bytes[at] ^= 1 << (place % 8);
        if (kind === 'cut') bytes = bytes.subarray(0, at);
        if (kind === 'insert') bytes = Buffer.concat([bytes.subarray(0, at), junk, bytes.subarray(at)]);
        rig.deliver(kind === 'replace' ? Buffer.from(junk) : bytes, characteristic);
      });
      await rig.time.run(1800, 100);
      const recovered = rig.blocks.length;
      await rig.time.run(1200, 100);
      const rows = rig.trueRows(rig.blocks.slice(recovered));
      expect(rows.length).toBeGreaterThan(info.rateHz);
      expect(new Set(steps(rows))).toEqual(new Set([1]));
    });
    await fc.assert(property, { numRuns: 12 });
  });
});

test('no driver keeps a flood of junk that has no line end or packet in it', async () => {
  const floods = [];
  for (const { keys } of CASES) {
    const rig = createRig(keys);
    let characteristic: string | undefined;
    rig.carry = (bytes, used) => {
      characteristic = used;
      rig.deliver(bytes, used);
    };
    await rig.streaming();
    floods.push(() => rig.deliver(Buffer.alloc(8192, 'U7'), characteristic));
  }
  const before = await retainedBytes();
  for (const flood of floods) for (let chunk = 0; chunk < 256; chunk++) flood();
  // Each was sent 2 MB.
  expect((await retainedBytes()) - before).toBeLessThan(1_000_000);
});
