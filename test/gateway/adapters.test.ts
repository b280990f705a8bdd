import { mkdirSync, readFileSync, rmSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { parseConfig } from '../../src/config/load.js';
import { Adapters } from '../../src/gateway/adapters.js';
import { describeWith } from '../support/needs.js';
import { startPty } from '../support/pty.js';
import { scratchFolder } from '../support/scratch.js';
import { VirtualTime } from '../support/virtual-time.js';

/** Beds a and b on ttyUSB0 and ttyUSB1. The ports are real, and `/dev` and `/sys` are laid out as Linux does. */
async function ward() {
  const [root, dataDir] = [scratchFolder(), scratchFolder()];
  const boards = { 1: await startPty(), 2: await startPty(), 3: await startPty() };
  const bedsOn = (...names) =>
    parseConfig({
      patients: names.map((name, i) => ({
        id: 'ab'[i],
        devices: [{ driver: 'text', port: join(root, 'dev', name), rateHz: 500, uvPerCount: 1, channels: ['P1'] }],
      })),
    }).patients;
  let adapters: Adapters;
  let patients = [];
  onTestFinished(() => adapters.flush());

  /** Only these are plugged in, and they get their names in this order. */
  function plug(...plugged: [board: number, socket: number, serial?: string][]) {
    for (const folder of ['dev', 'sys']) rmSync(join(root, folder), { recursive: true, force: true });
    for (const folder of ['dev', 'sys/dev/char']) mkdirSync(join(root, folder), { recursive: true });
    plugged.forEach(([board, socket, serial], i) => {
      const device = join(root, `sys/devices/pci0000:00/0000:00:14.0/usb1/1-2/1-2.${socket}`);
      const tty = join(device, `1-2.${socket}:1.0/ttyUSB${i}/tty/ttyUSB${i}`);
      mkdirSync(tty, { recursive: true });
      if (serial) writeFileSync(join(device, 'serial'), `${serial}\n`);
      const { rdev } = statSync(boards[board].port);
      symlinkSync(tty, join(root, `sys/dev/char/136:${(rdev % 256) + 256 * Math.floor(rdev / 2 ** 20)}`));
      symlinkSync(boards[board].port, join(root, `dev/ttyUSB${i}`));
    });
  }

  async function start(names = ['ttyUSB0', 'ttyUSB1']) {
    await adapters?.flush();
    adapters = await Adapters.open(dataDir, pino({ level: 'silent' }), join(root, 'sys'));
    patients = bedsOn(...names);
    adapters.keepOnly({ patients, spares: [] });
  }

  /** The board that a bed hears when it connects, each of which sends its own number. Or why it hears none. */
  async function heardBy(patient) {
    const [{ driver, options }] = adapters.follow({ patients: [patient], spares: [] }).patients[0].devices;
    const time = new VirtualTime();
    let heard: number | undefined;
    const samples = ({ data }) => {
      heard = data.find(Number.isFinite) ?? heard;
    };
    const session = { time, signal: new AbortController().signal, samples, restarted() {}, rejected() {}, fail() {} };
    const connection = await driver.connect(options, session).catch((error) => error);
    if (connection instanceof Error) return connection.message;
    const listen = () => {
      for (const [number, board] of Object.entries(boards)) board.write(`${number}\n`.repeat(50));
      time.advance(100);
      return heard;
    };
    await expect.poll(listen, { interval: 2 }).toBeDefined();
    await connection.close();
    return heard;
  }
  const heard = async () => [await heardBy(patients[0]), await heardBy(patients[1])];
  return { plug, start, heard, dataDir };
}

const ABSENT = expect.stringMatching(/adapter of .* is not plugged in/);

describeWith(['socat'], 'USB adapters that come back under each other’s names', () => {
  test.each([
    ['no serial numbers', undefined, undefined],
    ['the stock serial number', '0001', '0001'],
    ['one copied serial number', 'FT4XK9', 'FT4XK9'],
    ['serial numbers', 'FT4XK9', 'FT7ZZ2'],
  ])('stay with their beds, also over a reboot, with %s', async (_, ofA, ofB) => {
    const { plug, start, heard } = await ward();
    plug([1, 1, ofA], [2, 2, ofB]);
    await start();
    expect(await heard()).toEqual([1, 2]);
    plug([2, 2, ofB]);
    expect(await heard()).toEqual([ABSENT, 2]);
    plug([2, 2, ofB], [1, 1, ofA]);
    expect(await heard()).toEqual([1, 2]);
    await start();
    plug([2, 2, ofB]);
    expect(await heard()).toEqual([expect.stringMatching(/ttyUSB0 now leads to an adapter of b/), 2]);
    plug([2, 2, ofB], [1, 1, ofA]);
    expect(await heard()).toEqual([1, 2]);
  });

  test('follow their serial numbers into other sockets, and can be replaced in their own', async () => {
    const { plug, start, heard } = await ward();
    plug([1, 1, 'FT4XK9'], [2, 2, 'FT7ZZ2']);
    await start();
    await heard();
    plug([2, 1, 'FT7ZZ2'], [1, 2, 'FT4XK9']);
    expect(await heard()).toEqual([1, 2]);
    plug([3, 4, 'FT0NEW'], [2, 2, 'FT7ZZ2']);
    expect(await heard()).toEqual([ABSENT, 2]);
    plug([3, 4, 'FT0NEW'], [2, 1, 'FT7ZZ2'], [1, 2, 'FT4XK9']);
    expect(await heard()).toEqual([1, 2]);
    plug([2, 1, 'FT7ZZ2'], [3, 2, 'FT0NEW']);
    expect(await heard()).toEqual([3, 2]);
  });

  test('give way to a new configuration, and to sockets that were changed while the gateway was off', async () => {
    const { plug, start, heard, dataDir } = await ward();
    plug([1, 1], [2, 2]);
    await start();
    await heard();
    await start(['ttyUSB1', 'ttyUSB0']);
    expect(await heard()).toEqual([2, 1]);
    plug([1, 3], [2, 4]);
    await start(['ttyUSB1', 'ttyUSB0']);
    expect(await heard()).toEqual([2, 1]);
    expect(JSON.parse(readFileSync(join(dataDir, 'adapters.json'), 'utf8')).version).toBe(1);
  });
});
