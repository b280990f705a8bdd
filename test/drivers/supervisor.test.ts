import { expect, test } from 'vitest';
import { z } from 'zod';
import type { Connection, Driver, Session } from '../../drivers/index.js';
import { VirtualTime } from '../support/virtual-time.js';
import { watch } from './truth.js';

const never = () => new Promise<never>(() => {});
const one = (firstIndex: number) => ({ firstIndex, data: Float32Array.of(firstIndex) });

function supervise(connect?: (session: Session) => Promise<Connection>, time = new VirtualTime()) {
  const sessions: (Session & { atMs: number })[] = [];
  const closed: Session[] = [];
  const driver: Driver = {
    name: 'probe',
    options: z.object({}),
    describe: () => ({ address: 'X', channels: ['P1'], rateHz: 100, rateTolerance: 0, packetMs: 10, counted: true }),
    connect(_, session) {
      sessions.push({ ...session, atMs: time.nowMs() });
      return connect?.(session) ?? Promise.resolve({ close: async () => void closed.push(session) });
    },
  };
  let index = 0;
  const stream = async (ms: number) => {
    const stop = time.every(10, () => sessions.at(-1).samples(one(index++)));
    await time.run(ms);
    stop();
  };
  const watched = watch(driver, {}, time);
  watched.device.start();
  return { ...watched, time, sessions, closed, stream };
}

test.each([0, 110, 240])('silence with no error is noticed within 2 s, at phase %i ms', async (phaseMs) => {
  const { device, time, closed, stream, statuses } = supervise();
  await stream(1000 + phaseMs);
  await time.run(1400);
  expect(device.status.state).toBe('streaming');
  await time.run(600);
  expect(closed).toHaveLength(1);
  await stream(500);
  expect(statuses.map(({ state }) => state)).toEqual(['connecting', 'streaming', 'lost', 'streaming']);
});

test('a stall of our own event loop is not blamed on the device', async () => {
  const time = new VirtualTime();
  const { statuses, stream } = supervise(undefined, time);
  await stream(1000);
  // The clock leaps, and each timer that fell due runs once, before any input is read.
  const nowMs = time.nowMs;
  time.nowMs = () => nowMs() + 30_000;
  time.advance(250);
  await stream(1000);
  expect(statuses.map(({ state }) => state)).toEqual(['connecting', 'streaming']);
});

test('a board that sends stale bytes and then boots is not reset for ever', async () => {
  const { device, time, sessions, stream, segments } = supervise();
  await stream(50);
  await time.run(2000);
  expect(device.status.state).toBe('lost');
  await time.run(3000);
  await stream(100);
  expect([device.status.state, sessions.length, segments()]).toEqual(['streaming', 1, 2]);
});

test('a port that never speaks says so within 2 s, and is opened anew later', async () => {
  const { device, time, sessions } = supervise();
  await time.run(2000);
  expect(device.status.detail).toMatch(/is silent/);
  await time.run(7000);
  expect([device.status.state, sessions.length]).toEqual(['lost', 2]);
});

test('unreadable data is not reported as silence', async () => {
  const { device, time, sessions } = supervise();
  sessions[0].rejected(3);
  await time.run(2000);
  expect(device.status).toMatchObject({ detail: expect.stringContaining('baudRate'), rejectedPackets: 3 });
});

test('retries back off, do not flood the status, and start quickly again after a steady run', async () => {
  let isThere = false;
  const { time, sessions, statuses, stream } = supervise(() => {
    if (!isThere) throw new Error('Not there.');
    return undefined;
  });
  await time.run(12_500, 10);
  const waits = sessions.slice(1).map(({ atMs }, before) => atMs - sessions[before].atMs);
  expect(waits).toEqual([250, 500, 1000, 2000, 4000, 4000]);
  expect(statuses.map(({ detail }) => detail)).toEqual([undefined, 'Not there.']);
  isThere = true;
  await stream(8000);
  sessions.at(-1).fail(new Error('Gone.'));
  await time.run(260, 10);
  expect(sessions).toHaveLength(9);
});

test('an attempt that hangs is abandoned, and what it does later is ignored and closed', async () => {
  const wake = [];
  const { device, time, sessions, blocks } = supervise(() => new Promise((resolve) => wake.push(resolve)));
  await time.run(43_000, 250);
  expect(sessions.map(({ signal }) => signal.aborted)).toEqual([true, false]);
  let closes = 0;
  wake[0]({ close: async () => closes++ });
  sessions[0].samples(one(0));
  sessions[0].battery(5);
  sessions[0].fail(new Error('Too late.'));
  await time.run(20);
  expect([closes, blocks.length, sessions[1].signal.aborted]).toEqual([1, 0, false]);
  expect(device.status).toMatchObject({
    detail: expect.stringContaining('did not connect'),
    batteryPercent: undefined,
  });
});

test.each([
  ['connect', never],
  ['close', async () => ({ close: never })],
])('a %s that never ends does not hold up a stop', async (_, connect) => {
  const { device, time } = supervise(connect);
  await time.run(100);
  let stopped = false;
  device.stop().then(() => (stopped = true));
  await time.run(2000);
  expect([stopped, device.status.state, time.pendingTimers]).toEqual([true, 'stopped', 0]);
});

test('a port is not opened again while it is still closing', async () => {
  let finishClosing = () => {};
  const close = () => new Promise<void>((resolve) => (finishClosing = resolve));
  const { device, time, sessions } = supervise(async () => ({ close }));
  for (let cycle = 0; cycle < 3; cycle++) {
    device.stop();
    device.start();
  }
  await time.run(1000);
  expect(sessions).toHaveLength(1);
  finishClosing();
  await time.run(20);
  expect(sessions).toHaveLength(2);
});

test('a driver cannot make time run backwards within a segment', () => {
  const { device, sessions, blocks } = supervise();
  for (const index of [5, 6, 6, 2, 9]) sessions[0].samples(one(index));
  sessions[0].restarted();
  sessions[0].samples(one(0));
  expect(blocks.map(({ segment, firstIndex }) => `${segment}:${firstIndex}`)).toEqual(['0:5', '0:6', '0:9', '1:0']);
  expect(device.status.rejectedPackets).toBe(2);
});

test('a driver that fails before it has returned is still closed', async () => {
  const { device, time, closed } = supervise((session) => void session.samples({ ...one(0), firstIndex: 0.5 }));
  await time.run(20);
  expect(device.status.detail).toMatch(/whole rows/);
  expect(closed).toHaveLength(1);
});
