import { EventEmitter } from 'node:events';
import Noble from '@stoprocent/noble/lib/noble.js';
import { afterEach, expect, test, vi } from 'vitest';
import { PMD } from '../../drivers/polar-h10/codec.js';
import { shortUuid } from '../../drivers/transports/noble.js';
import { scanBle } from '../../src/workbench/diagnose/scan-ble.js';
import { VirtualTime } from '../support/virtual-time.js';
import { configure, expectTrue, feed, watch } from './truth.js';

// The real noble on a stand-in for its native code, with the habits of its lib/mac, lib/win and lib/common.
const native = vi.hoisted(() => ({ create: undefined }));
vi.mock('@stoprocent/noble', () => ({ default: { withBindings: () => native.create() } }));

const STRAP = 'a0b1c2d3e4f5';
const POLAR = { driver: 'polar-h10', ble: 'A0:B1:C2:D3:E4:F5', channels: ['P1'] };
const time = new VirtualTime();
const { platform: realPlatform } = process;

afterEach(() => void Object.defineProperty(process, 'platform', { value: realPlatform }));

function useSystem(platform: 'darwin' | 'win32', { pairs = true } = {}) {
  Object.defineProperty(process, 'platform', { value: platform });
  const { driver, options, info } = configure(POLAR);
  const seen = { starts: 0, stops: 0, isPaired: platform === 'darwin', drop: () => {} };
  const [service, control, data] = [PMD.service, PMD.control, PMD.data].map(shortUuid);
  let emulator: ReturnType<typeof driver.emulate> | undefined;

  native.create = () => {
    const bindings = new EventEmitter();
    const say = (...event) => void queueMicrotask(() => bindings.emit(...event));
    let pendingRead = false;
    const value = (owner: string, uuid: string, bytes: Buffer) => {
      say('read', STRAP, owner, uuid, bytes, uuid !== '2a19' && !(platform === 'darwin' && pendingRead));
      pendingRead = false;
    };
    const advertise = (id: string, localName: string | null) =>
      say(
        'discover',
        id,
        platform === 'darwin' ? '' : id.replace(/..(?!$)/g, '$&:'),
        'random',
        true,
        { localName, serviceUuids: [] },
        -60,
      );
    seen.drop = () => {
      emulator = undefined;
      say('disconnect', STRAP);
    };
    return new Noble(
      Object.assign(bindings, {
        start: () => ++seen.starts && say('stateChange', 'poweredOn'),
        stop: () => seen.stops++,
        startScanning() {
          say('scanStart');
          advertise('0123456789ab', null);
          for (const name of [null, 'Polar H10 0000ABCD', null]) advertise(STRAP, name);
        },
        stopScanning: () => say('scanStop'),
        connect() {
          emulator = driver.emulate(options, (bytes, uuid) => value(service, shortUuid(uuid), bytes));
          say('connect', STRAP);
        },
        disconnect: seen.drop,
        discoverServices: () => say('servicesDiscover', STRAP, [service, '180f']),
        discoverCharacteristics(_, owner: string) {
          const uuids = owner === service ? [control, data] : ['2a19'];
          say(
            'characteristicsDiscover',
            STRAP,
            owner,
            uuids.map((uuid) => ({ uuid, properties: ['write'] })),
          );
        },
        notify: (_, owner, uuid) => say('notify', STRAP, owner, uuid, true),
        read(_, owner, uuid) {
          pendingRead = true;
          // Slow enough for an ECG packet to come first.
          time.after(700, () => value(owner, uuid, Buffer.of(80)));
        },
        write(_, owner, uuid, bytes) {
          say('write', STRAP, owner, uuid, seen.isPaired ? undefined : new Error('Protocol error'));
          if (seen.isPaired) emulator?.receive(bytes);
        },
        ...(platform === 'win32' && {
          pair() {
            seen.isPaired = pairs;
            say('pair', STRAP, pairs, pairs ? undefined : new Error('RejectedByHandler'));
          },
        }),
      }),
    );
  };
  return { seen, fed: feed(time, info, () => emulator), ...watch(driver, options, time) };
}

async function runUntil(condition: () => unknown) {
  await vi.waitUntil(async () => (await time.run(20)) ?? condition(), { timeout: 60_000, interval: 1 });
}

async function finish({ device, seen }) {
  await device.stop();
  await time.run(6000, 500);
  expect([seen.starts, seen.stops]).toEqual([1, 1]);
}

test('a device without a name does not end a scan, and a packet without one does not wipe a name', async () => {
  const system = useSystem('darwin');
  let findings: unknown;
  scanBle(0.1, { time }).then((found) => (findings = found));
  await runUntil(() => findings);
  expect(findings).toMatchObject([
    { note: expect.stringMatching(/^No name at 0123456789ab/) },
    { device: { driver: 'polar-h10', ble: 'Polar H10 0000ABCD' } },
  ]);
  await finish(system);
});

test('on macOS a patch is found by its id, and a battery read costs no packet', async () => {
  const system = useSystem('darwin');
  system.device.start();
  await runUntil(() => system.rows() > 0);
  await time.run(125_000, 250);
  const rows = expectTrue(system.blocks, 1, 1, system.fed.rows);
  expect([rows.length, system.device.status.batteryPercent]).toEqual([rows.at(-1) - rows[0] + 1, 80]);
  await finish(system);
});

test('on Windows a strap is paired, and the manager is not freed between attempts', async () => {
  const system = useSystem('win32');
  system.device.start();
  for (let drops = 0; drops < 3; drops++) {
    await runUntil(() => system.device.status.state === 'streaming');
    system.seen.drop();
    await runUntil(() => system.device.status.state === 'lost');
    expect(system.device.status.detail).toMatch(/dropped the link at once.*pairing/);
  }
  expect(system.seen.stops).toBe(0);
  await finish(system);
});

test('on Windows a pairing that fails is named', async () => {
  const system = useSystem('win32', { pairs: false });
  system.device.start();
  await runUntil(() => system.device.status.state === 'lost');
  expect(system.device.status.detail).toMatch(/needs pairing, which failed \(RejectedByHandler\).*Bluetooth settings/);
  await finish(system);
});
