import { readdirSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect, onTestFinished } from 'vitest';
import type { DeviceBlock, Driver, LinkStatus } from '../../drivers/driver.js';
import type { EmulatedDriver, Emulator } from '../../drivers/emulator.js';
import { DRIVERS } from '../../drivers/registry.js';
import { superviseDevice } from '../../drivers/supervisor.js';
import type { Time } from '../../drivers/time.js';
import { VirtualTime } from '../support/virtual-time.js';

/** A signal in which no stretch resembles another, so that a sample in the wrong place shows. Within ±600 µV. */
function truthAt(row: number, channel: number) {
  const mixed = Math.imul(row * 37 + channel + 1, 0x9e3779b1);
  return ((Math.imul(mixed ^ (mixed >>> 15), 0x85ebca6b) >>> 8) % 1201) - 600;
}

export function configure({ driver: name, ...keys }: Record<string, unknown>) {
  const driver = DRIVERS.find((each) => each.name === name) as EmulatedDriver;
  const options = driver.options.parse(keys);
  return { driver, options, info: driver.describe(options) };
}

/** Feeds the truth to an emulator at its rate. */
export function feed(time: Time, { rateHz, channels }, emulator: () => Emulator | undefined) {
  const width = channels.length;
  const fed = { rows: 0, stop: () => {} };
  const startMs = time.nowMs();
  fed.stop = time.every(20, () => {
    const rows = Math.floor(((time.nowMs() - startMs) * rateHz) / 1000) - fed.rows;
    const data = Float32Array.from({ length: rows * width }, (_, i) =>
      truthAt(fed.rows + Math.floor(i / width), i % width),
    );
    fed.rows += rows;
    if (rows > 0) emulator()?.sample(data);
  });
  onTestFinished(fed.stop);
  return fed;
}

/** A supervised device with all that it reports. It is stopped when the test ends. */
export function watch(driver: Driver, options: unknown, time: Time) {
  const device = superviseDevice(driver, options, time);
  const blocks: DeviceBlock[] = [];
  const statuses: LinkStatus[] = [];
  device.blocks$.subscribe((block) => blocks.push(block));
  device.status$.subscribe((status) => statuses.push(status));
  onTestFinished(async () => {
    const stopped = device.stop();
    if (time instanceof VirtualTime) await time.run(2000, 250);
    await stopped;
  });
  const rows = () => blocks.reduce((sum, { data }) => sum + data.length, 0) / device.info.channels.length;
  const segments = () => new Set(blocks.map(({ segment }) => segment)).size;
  return { device, blocks, statuses, rows, segments };
}

/**
 * Checks that within each segment every index holds the truth of one and the same origin, and returns the rows of the
 * truth that were delivered, in order.
 */
export function expectTrue(blocks: DeviceBlock[], width: number, stepUv: number, fedRows: number) {
  const delivered: number[] = [];
  for (const segment of new Set(blocks.map((block) => block.segment))) {
    const own = blocks.filter((block) => block.segment === segment);
    const fits = (origin: number) =>
      own.every(({ firstIndex, data }) =>
        data.every((uv, i) => Math.abs(uv - truthAt(origin + firstIndex + Math.floor(i / width), i % width)) <= stepUv),
      );
    const first = own[0].firstIndex;
    // The search begins where the last segment ended, as a very short one fits in many places.
    const from = (delivered.at(-1) ?? -1) + 1;
    let tries = 0;
    while (tries < fedRows && !fits(((from + tries) % fedRows) - first)) tries++;
    expect(tries, `segment ${segment} is true to the signal`).toBeLessThan(fedRows);
    for (const { firstIndex, data } of own) {
      for (let row = 0; row < data.length / width; row++)
        delivered.push(((from + tries) % fedRows) - first + firstIndex + row);
    }
  }
  return delivered;
}

/** The memory that is still in use after a full collection. */
export async function retainedBytes() {
  setFlagsFromString('--expose-gc');
  const collect = runInNewContext('gc');
  for (let pass = 0; pass < 2; pass++) {
    await new Promise(setImmediate);
    collect();
  }
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

/** Waits for real input and output, with time standing still. Unlike `expect.poll`, it keeps no memory afterwards. */
export async function until(condition: () => unknown, everyMs = 1) {
  const deadlineMs = performance.now() + 60_000;
  while (!condition()) {
    if (performance.now() > deadlineMs) throw new Error(`Never true: ${condition}`);
    await sleep(everyMs);
  }
}

/** Likewise, with virtual time running at up to ten times real time. */
export const hurry = (time: VirtualTime, condition: () => unknown) => until(() => time.advance(20) ?? condition(), 2);

export const openDescriptors = () => readdirSync('/dev/fd').length;
