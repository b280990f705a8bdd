import { describe, expect, test, vi } from 'vitest';
import { createCytonCodec } from '../../drivers/cyton/codec.js';
import { wiringOf } from '../../drivers/cyton/wiring.js';
import { GSP } from '../../drivers/movesense/codec.js';
import { PMD, START } from '../../drivers/polar-h10/codec.js';
import { decodeAll } from './collect.js';
import { createRig } from './rig.js';
import { configure } from './truth.js';

vi.mock('../../drivers/transports/serial.js', () => import('./wire.js'));
vi.mock('../../drivers/transports/ble.js', () => import('./wire.js'));

const port = '/not/opened';
const hex = (text: string) => Buffer.from(text, 'hex');
const written = ({ wire }, encoding = 'hex') => wire.written.map((bytes) => bytes.toString(encoding));

/** Why a device is lost that answers every command with the same bytes. */
async function refusal(keys, reply: Buffer | string, characteristic?: string) {
  const rig = createRig(keys);
  rig.wire.toDevice = () => rig.deliver(Buffer.from(reply), characteristic);
  rig.device.start();
  await rig.time.run(6000, 50);
  expect(rig.blocks).toEqual([]);
  return rig.statuses.find(({ state }) => state === 'lost').detail;
}

describe('the Cyton', () => {
  const cyton = { driver: 'cyton', port };

  /** Decodes two packets in which the pins read these µV. */
  function leadsOf(keys, pinsUv: number[]) {
    const packets = [0, 1].map((counter) => {
      const packet = Buffer.alloc(33, 0xc0).fill(0, 0, 32);
      packet.set([0xa0, counter]);
      for (const [pin, uv] of pinsUv.entries())
        packet.writeIntBE(Math.min(Math.round(uv / 0.0223517), 2 ** 23 - 1), 2 + 3 * pin, 3);
      return packet;
    });
    const wiring = wiringOf(configure({ ...cyton, ...keys }).options);
    return decodeAll(wiring.channels.length, (sink) => createCytonCodec(wiring, sink), packets).rows[0].map(Math.round);
  }

  const [ra, la, ll, ...chest] = [-200, 100, 700, 1200, -300, 50, 900, 2000, 400];
  const wilson = (ra + la + ll) / 3;
  const leads = [la - ra, ll - ra, ...chest.map((uv) => uv - wilson)];
  const electrodes = [la, ll, ...chest];

  test("gives upright chest leads against Wilson's terminal, on either common pin", () => {
    expect(
      leadsOf(
        { wiring: '12-lead' },
        electrodes.map((uv) => ra - uv),
      ),
    ).toEqual(leads);
    expect(
      leadsOf(
        { wiring: '12-lead', common: 'srb1' },
        electrodes.map((uv) => uv - ra),
      ),
    ).toEqual(leads);
  });

  test("moves a reduced set to Wilson's terminal too", () => {
    const keys = { wiring: 'custom', common: 'srb2', channels: ['V2', 'I', 'II'], pins: [3, 1, 2] };
    expect(leadsOf(keys, [ra - la, ra - ll, ra - chest[1]])).toEqual([leads[3], leads[0], leads[1]]);
    expect(() => configure({ ...cyton, ...keys, channels: ['V2', 'I', 'V5'] })).toThrow(/Wilson/);
  });

  test('gives ES, AS and AI with their signs', () => {
    const [e, a, s, i] = [500, 900, -100, 200];
    expect(leadsOf({ wiring: 'easi' }, [s - e, s - a, s - i])).toEqual([e - s, a - s, a - i]);
  });

  test('turns over only the pairs that it is told to', () => {
    expect(leadsOf({ wiring: 'custom', channels: ['P1', 'P2'], invert: ['P2'] }, [1000, 1000])).toEqual([1000, -1000]);
  });

  test('does not pass on chest leads that an open limb electrode has spoilt', () => {
    const row = leadsOf({ wiring: '12-lead' }, [1e9, 1, 2, 3, 4, 5, 6, 7]);
    expect(row).toEqual([-187_500, -1, ...Array(6).fill(Number.NaN)]);
  });

  test('is stopped, reset and set channel by channel, even when it was left streaming', async () => {
    const rig = createRig({ ...cyton, wiring: 'custom', channels: ['P1'] });
    rig.emulator.receive(Buffer.from('b'));
    await rig.streaming();
    const unused = [2, 3, 4, 5, 6, 7, 8].map((pin) => `x${pin}101000X`);
    expect(written(rig, 'latin1')).toEqual(['s', 'v', 'x1060100X', ...unused, 'b']);
  });

  test('has its Daisy switched off', async () => {
    const rig = createRig({ ...cyton, wiring: 'easi' });
    rig.carry = (bytes) =>
      rig.deliver(Buffer.from(bytes.toString('latin1').replace('LIS3DH', 'On Daisy\n$&'), 'latin1'));
    rig.wire.toDevice = (bytes) =>
      `${bytes}` === 'c' ? rig.deliver(Buffer.from('daisy removed$$$')) : rig.emulator.receive(bytes);
    await rig.streaming();
    expect(written(rig, 'latin1').slice(0, 3)).toEqual(['s', 'v', 'c']);
  });

  test('with firmware 1 is sent one character at a time', async () => {
    const rig = createRig({ ...cyton, wiring: 'easi', gain: 12 });
    rig.carry = (bytes) => rig.deliver(bytes.includes('Firmware') ? Buffer.from('OpenBCI V3 8bit Board\n$$$') : bytes);
    await rig.streaming();
    expect(Math.max(...rig.wire.written.map(({ length }) => length))).toBe(1);
    expect(rig.trueRows().length).toBeGreaterThan(0);
  });

  test.each([
    ['Failure: Communications timeout - Device failed to poll Host$$$', /cannot reach its Cyton/],
    ['Hello$$$', /is no Cyton/],
    ['', /No Cyton answers/],
  ])('that answers %j is reported with the cause', async (reply, cause) => {
    expect(await refusal({ ...cyton, wiring: 'easi' }, reply)).toMatch(cause);
  });
});

describe('the BITalino', () => {
  const bitalino = { driver: 'bitalino', port, channels: ['P1'] };

  test('is started safely, even when it was left streaming', async () => {
    const rig = createRig(bitalino, 3);
    rig.emulator.receive(hex('fd'));
    await rig.streaming();
    await rig.device.stop();
    expect(written(rig)).toEqual(['ff', '07', 'c3', '09', 'ff']);
  });

  test.each(['keeps', 'loses'])('is waited for while rfcomm connects and %s what was written', async (fate) => {
    const rig = createRig(bitalino, 3);
    const { toDevice } = rig.wire;
    const queued = [];
    rig.wire.toDevice = (bytes) => fate === 'keeps' && queued.push(bytes);
    rig.device.start();
    await rig.time.run(9000, 100);
    rig.wire.toDevice = toDevice;
    queued.forEach(toDevice);
    await rig.streaming();
    expect(rig.statuses.map(({ state }) => state)).toEqual(['connecting', 'streaming']);
  });

  test('loses one sample to a bit error, and keeps its time', async () => {
    const rig = createRig(bitalino, 3);
    await rig.steady();
    await rig.during(20, (bytes) => rig.deliver(bytes.fill(bytes[4] ^ 8, 4, 5)));
    await rig.time.run(100);
    const rows = rig.trueRows();
    expect([rig.segments(), rows.at(-1) - rows[0] + 1 - rows.length]).toEqual([1, 1]);
  });

  test('does not have 20 dropped frames taken for 4', async () => {
    const rig = createRig(bitalino, 3);
    await rig.steady();
    await rig.during(20, () => {});
    await rig.time.run(100);
    rig.trueRows();
    expect(rig.segments()).toBe(2);
  });

  test('is told from another device', async () => {
    expect(await refusal(bitalino, '512\n')).toMatch(/is no BITalino/);
  });
});

describe('the Polar H10', () => {
  const polar = { driver: 'polar-h10', ble: 'Polar H10 0000ABCD', channels: ['P1'] };

  test('that was left streaming is stopped and started', async () => {
    const rig = createRig(polar);
    rig.emulator.receive(START);
    await rig.streaming();
    expect(written(rig).map((command) => command.slice(0, 4))).toEqual(['0200', '0300', '0200']);
  });

  test('does not have its accelerometer or a compressed frame read as ECG', async () => {
    const rig = createRig(polar);
    await rig.streaming();
    rig.deliver(hex('02000000000000000000010203'), PMD.data);
    rig.deliver(hex('00000000000000000080010203'), PMD.data);
    expect([rig.blocks.length, rig.device.status.rejectedPackets]).toEqual([1, 1]);
  });

  test.each([
    ['f002000a', /MTU/],
    ['0100', /ended its stream/],
    ['', /does not answer/],
  ])('that answers %j is reported with the cause', async (reply, cause) => {
    expect(await refusal(polar, hex(reply), PMD.control)).toMatch(cause);
  });
});

describe('the Movesense', () => {
  const movesense = { driver: 'movesense', ble: 'Movesense 1', channels: ['P1'], rateHz: 250 };

  test('is sent nothing but subscribe and unsubscribe, and need not reply', async () => {
    const rig = createRig(movesense);
    rig.carry = (bytes, characteristic) => bytes[0] !== 1 && rig.deliver(bytes, characteristic);
    await rig.streaming();
    await rig.time.run(6000, 100);
    await rig.device.stop();
    expect(written(rig)).toEqual(['01632f4d6561732f4543472f32353000', '0263']);
  });

  test('is not restarted when its milliseconds wrap after 49 days', async () => {
    const rig = createRig({ ...movesense, rateHz: 512 });
    rig.carry = (bytes, characteristic) => {
      if (bytes[0] === 2) bytes.writeUInt32LE((bytes.readUInt32LE(2) - 1000) >>> 0, 2);
      rig.deliver(bytes, characteristic);
    };
    await rig.steady();
    expect([rig.trueRows().length > 900, rig.segments()]).toEqual([true, 1]);
  });

  test.each([
    ['0163f501', /status 501.*`rateHz`/],
    ['016301fb', /status 507.*battery out/],
    ['0263'.padEnd(40, '0'), /MTU/],
  ])('that answers %j is reported with the cause', async (reply, cause) => {
    expect(await refusal(movesense, hex(reply), GSP.notify)).toMatch(cause);
  });
});

test('a sketch that was still booting is sent its start text again, and not once it streams', async () => {
  const rig = createRig({ driver: 'text', port, rateHz: 250, uvPerCount: 1, channels: ['P1'], start: 'START\n' });
  rig.wire.toDevice = (bytes) => rig.time.nowMs() > 1500 && rig.emulator.receive(bytes);
  await rig.steady();
  expect(written(rig, 'latin1')).toEqual(['START\n', 'START\n', 'START\n']);
});
