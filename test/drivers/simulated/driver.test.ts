import { expect, test } from 'vitest';
import { createSimulatedDriver } from '../../../drivers/simulated/index.js';
import { RAIL_UV } from '../../../drivers/simulated/patient.js';
import { superviseDevice } from '../../../drivers/supervisor.js';
import { compare } from '../../support/bed.js';
import { VirtualTime } from '../../support/virtual-time.js';

function ward() {
  const [time, driver] = [new VirtualTime(), createSimulatedDriver()];
  const start = (keys) => {
    const device = superviseDevice(driver, driver.options.parse({ patient: 'a', channels: ['P2'], ...keys }), time);
    const values = [];
    device.blocks$.subscribe(({ data }) => values.push(...data));
    device.start();
    return { device, values };
  };
  return { time, driver, start };
}

test('a device that starts later reads the same instant of the same body, and another patient differs', async () => {
  const { time, start } = ward();
  const [first, stranger] = [start(), start({ patient: 'b' })];
  await time.run(333);
  const second = start();
  await time.run(3000);
  expect(compare(first.values.slice(-1000), second.values.slice(-1000)).rmseUv).toBeLessThan(0.01);
  expect(compare(first.values.slice(-1000), stranger.values.slice(-1000)).rmseUv).toBeGreaterThan(30);
});

test('a fast crystal gives more samples than its nominal rate', async () => {
  const { time, start } = ward();
  const [exact, fast] = [start(), start({ driftPpm: 10_000 })];
  await time.run(10_000, 500);
  expect(fast.values.length / exact.values.length).toBeCloseTo(1.01, 3);
});

test('a provocation reaches its own patient only', async () => {
  const { time, driver, start } = ward();
  const [own, other] = [start(), start({ patient: 'b' })];
  await time.run(100);
  driver.provoke('a', 'loose-patch', true);
  await time.run(1000);
  expect([own.values.at(-1) === RAIL_UV, other.values.at(-1) === RAIL_UV]).toEqual([true, false]);
  expect(() => driver.provoke('c', 'st-shift', true)).toThrow(/No simulated patient "c"/);
});

test('a ward shares a few timers, and leaves none behind', async () => {
  const { time, driver } = ward();
  const connections = await Promise.all(
    Array.from({ length: 100 }, (_, bed) =>
      driver.connect(driver.options.parse({ patient: `bed-${bed}`, channels: ['P1'] }), { time, samples() {} }),
    ),
  );
  time.advance(100);
  expect(time.pendingTimers).toBe(8);
  await Promise.all(connections.map((connection) => connection.close()));
  expect(time.pendingTimers).toBe(0);
});

test('an unknown channel and a second heart rate for one body are refused by name', async () => {
  const { time, driver, start } = ward();
  expect(driver.options.safeParse({ channels: ['V9'] }).error.issues[0].message).toMatch(/no channel "V9"/);
  start({ heartRateBpm: 60 });
  const { device } = start({ heartRateBpm: 90 });
  await time.run(100);
  expect(device.status.detail).toMatch(/already has another heartRateBpm/);
});
