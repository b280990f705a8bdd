import { mkdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test, vi } from 'vitest';
import { parse } from 'yaml';
import { toConfiguration } from '../../../src/workbench/diagnose/finding.js';
import { recogniseBytes } from '../../../src/workbench/diagnose/listen.js';
import { listSerial } from '../../../src/workbench/diagnose/scan-serial.js';
import { configure } from '../../drivers/truth.js';
import { scratchFolder } from '../../support/scratch.js';

// The system's list is replaced, so that the test does not look at this machine's ports.
const list = vi.hoisted(() => vi.fn());
vi.mock('serialport', () => ({ SerialPort: { list } }));

const place = { port: '/dev/ttyUSB0', baudRate: 57_600 };

function hear(keys) {
  const { driver, options, info } = configure({ ...place, ...keys });
  const chunks = [];
  const emulator = driver.emulate(options, (bytes) => chunks.push({ bytes, timeMs: 40 * chunks.length }));
  for (let chunk = 0; chunk < 50; chunk++) emulator.sample(new Float32Array(0.04 * info.rateHz * info.channels.length));
  return parse(toConfiguration([recogniseBytes(chunks, place)])).devices[0];
}

test("a sketch's rate, channels and counter are found, and its scale is not guessed", () => {
  const keys = { driver: 'text', rateHz: 500, channels: ['P1', 'P2'], counter: 256 };
  expect(hear({ ...keys, uvPerCount: 1 })).toEqual({ ...keys, ...place, uvPerCount: 'SET-ME' });
  expect(hear({ ...keys, uvPerCount: 1, counter: 65_536 }).counter).toBe('SET-ME');
  expect(hear({ ...keys, uvPerCount: 1, counter: undefined })).not.toHaveProperty('counter');
});

test('Olimex packets are recognised, and the junk of a wrong speed is not', () => {
  const keys = { driver: 'olimex', rateHz: 125, channels: ['P1'] };
  expect(hear(keys)).toEqual({ ...keys, ...place });
  expect(
    recogniseBytes([{ bytes: Buffer.alloc(2000, '\xf8\x00\n\x80x', 'latin1'), timeMs: 0 }], place),
  ).toBeUndefined();
});

test('ports are listed by their lasting names, also without udevadm', async () => {
  const folder = scratchFolder();
  const [port, lasting] = [join(folder, 'ttyUSB0'), join(folder, 'serial/by-id/usb-FTDI')];
  mkdirSync(join(folder, 'serial/by-id'), { recursive: true });
  writeFileSync(port, '');
  symlinkSync(port, lasting);
  list.mockRejectedValueOnce(new Error('spawn udevadm ENOENT'));
  expect(await listSerial(folder)).toEqual([{ note: expect.stringContaining(`leadgate scan ${lasting}`) }]);
  list.mockResolvedValueOnce([{ path: '/dev/ttyS4' }, { path: port, vendorId: '0403', productId: '6015' }]);
  const { devices } = parse(toConfiguration(await listSerial(folder)));
  expect(devices).toEqual([{ driver: 'cyton', port: lasting, wiring: '12-lead', role: 'reference' }]);
});
