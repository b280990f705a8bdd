import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openSerial } from '../../drivers/transports/serial.js';
import { describeWith } from '../support/needs.js';
import { startPty } from '../support/pty.js';
import { scratchFolder } from '../support/scratch.js';
import { VirtualTime } from '../support/virtual-time.js';
import { CASES } from './cases.js';
import { configure, expectTrue, feed, hurry, openDescriptors, retainedBytes, until, watch } from './truth.js';

const TEXT = { driver: 'text', rateHz: 500, uvPerCount: 1, channels: ['P1'] };

function watchText(port: string, time: VirtualTime) {
  const { driver, options } = configure({ ...TEXT, port });
  const watched = watch(driver, options, time);
  watched.device.start();
  return watched;
}

describeWith(['socat'], 'drivers on real pseudo-terminals', () => {
  test.each(CASES.filter(({ keys }) => keys.port))('$name comes back true after a replug', async ({ keys, stepUv }) => {
    const pty = await startPty();
    const time = new VirtualTime();
    const { driver, options, info } = configure({ ...keys, port: pty.port });
    const emulator = driver.emulate(options, pty.write);
    pty.onData(emulator.receive);
    const { device, blocks, rows } = watch(driver, options, time);
    const fed = feed(time, info, () => emulator);
    device.start();
    await hurry(time, () => rows() > 100);
    await pty.unplug();
    await hurry(time, () => device.status.state === 'lost');
    const before = rows();
    await pty.plug();
    await hurry(time, () => rows() > before + 100);
    expectTrue(blocks, info.channels.length, stepUv, fed.rows);
    expect(device.status.reconnects).toBeGreaterThan(0);
  });

  test('a port that is silent with no close event is closed and opened again', async () => {
    const pty = await startPty();
    const time = new VirtualTime();
    const { device, rows, statuses } = watchText(pty.port, time);
    const speak = () => {
      pty.write('1\n');
      return device.status.state === 'streaming';
    };
    await hurry(time, () => speak() && rows() > 100);
    await hurry(time, () => device.status.state === 'lost');
    await hurry(time, speak);
    expect(statuses.at(-2).detail).toMatch(/is silent/);
  });

  test('a locked port is named with the likely cause, and is taken once it is free', async () => {
    const pty = await startPty();
    const time = new VirtualTime();
    const other = await openSerial(pty.port, 9600, { time, fail() {} });
    const { device } = watchText(pty.port, time);
    await until(() => device.status.state === 'lost');
    expect(device.status.detail).toContain(`${pty.port} is in use. Close the other program`);
    await other.close();
    await hurry(time, () => pty.write('1\n') ?? device.status.state === 'streaming');
  });

  test.runIf(process.platform === 'linux').each([
    { bytesASecond: 8000, inOneTurn: true },
    { bytesASecond: 2000, inOneTurn: false },
  ])('a backlog of 9 kB at $bytesASecond bytes a second is read in one turn: $inOneTurn', async (each) => {
    const pty = await startPty();
    const time = new VirtualTime();
    const link = await openSerial(pty.port, 9600, { time, fail() {} });
    const chunks: Buffer[] = [];
    link.listen((chunk) => chunks.push(chunk));
    pty.write('x'.repeat(each.bytesASecond));
    await until(() => Buffer.concat(chunks).length === each.bytesASecond);
    time.advance(1000);
    chunks.length = 0;
    const sent = Array.from({ length: 2000 }, (_, i) => `${i}\n`).join('');
    pty.writeBlocking(sent);
    await until(() => chunks.join('') === sent);
    expect(chunks.length === 1).toBe(each.inOneTurn);
    await link.close();
  });

  test('a write that nobody takes, or to a closed port, does not wait for ever', async () => {
    const pty = await startPty();
    const time = new VirtualTime();
    const link = await openSerial(pty.port, 9600, { time, fail() {} });
    const refused = expect(link.write(Buffer.alloc(4_000_000))).rejects.toThrow(/does not accept data/);
    await time.run(1000);
    await refused;
    await pty.unplug();
    await link.close();
    await link.close();
    await expect(link.write(Buffer.of(1))).rejects.toThrow(/does not accept data/);
  });

  test('200 replugs leave handles, timers, listeners and memory flat', async () => {
    const pty = await startPty();
    const time = new VirtualTime();
    const { device, blocks, statuses } = watchText(pty.port, time);
    const reach = (state: string) =>
      until(() => {
        pty.write('1\n2\n3\n');
        if (device.status.state === state) return true;
        // Only the back-off or the watchdog can be waiting, and this is the quickest way through them.
        time.advance(1000);
        return false;
      });
    const cycles = async (count: number) => {
      for (let cycle = 0; cycle < count; cycle++) {
        await reach('streaming');
        await pty.unplug();
        await reach('lost');
        await pty.plug();
      }
      await device.stop();
      blocks.length = 0;
      statuses.length = 0;
      const bytes = await retainedBytes();
      const listeners = process.eventNames().reduce((sum, name) => sum + process.listenerCount(name), 0);
      const counts = { descriptors: openDescriptors(), timers: time.pendingTimers, listeners };
      device.start();
      return { bytes, counts };
    };
    const early = await cycles(20);
    const late = await cycles(180);
    expect(device.status.reconnects).toBeGreaterThanOrEqual(198);
    expect(late.counts).toEqual(early.counts);
    // One port's read buffer alone is 8 kB.
    expect((late.bytes - early.bytes) / 180).toBeLessThan(6000);
  }, 240_000);
});

test('a missing port says what to do', async () => {
  const { device } = watchText(join(scratchFolder(), 'ttyUSB9'), new VirtualTime());
  await until(() => device.status.state === 'lost');
  expect(device.status.detail).toMatch(/ttyUSB9 does not exist. Plug the device in/);
});
