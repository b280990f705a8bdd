import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { defineJob } from '../../src/jobs/index.js';
import { Lane } from '../../src/jobs/lane.js';
import { Refusal } from '../../src/refusal.js';
import * as work from './fixtures/work.mjs';

const { MODULE_URL: WORK, scheduling } = work;
const SCHED_IDLE = 5;
const laneOf = (limits = {}) =>
  new Lane({ noun: 'a job', threads: 1, mostWaiting: 1, deadlineMs: 60_000, heapMiB: 16, nice: 0, ...limits });
const counter = (upTo) => ({ upTo, reached: new Int32Array(new SharedArrayBuffer(4)) });
const never = () => new Promise(() => {});

test('exports that fill their lane hold up neither a fit nor a read, and one too many is refused', async () => {
  const stop = new AbortController();
  const startExport = () => defineJob('export', work, 'count')(counter(1), { signal: stop.signal, onPart: never });
  const exports = Promise.allSettled(Array.from({ length: 6 }, startExport));
  await expect(startExport()).rejects.toMatchObject({ status: 429 });
  expect(await Promise.all(['fit', 'read'].map((lane) => defineJob(lane, work, 'double')(21)))).toEqual([42, 42]);
  stop.abort(new Error('Stopped'));
  expect((await exports).map(({ reason }) => reason.message)).toEqual(Array(6).fill('Stopped'));
});

test('a job that never ends is given up', async () => {
  await expect(laneOf({ deadlineMs: 200 }).run(WORK, 'spin', 0)).rejects.toThrow('Gave up on a job after 0.2 s');
});

test('a job that eats memory ends alone, and the one behind it runs', async () => {
  const lane = laneOf();
  const [hoard, next] = [lane.run(WORK, 'hoard', 0), lane.run(WORK, 'double', 2)];
  await expect(hoard).rejects.toMatchObject({ status: 413, message: expect.stringContaining('16 MiB') });
  expect(await next).toBe(4);
});

test('a job runs no further ahead than its parts are taken', async () => {
  const input = counter(50);
  const parts = [];
  async function onPart(n) {
    await new Promise((resolve) => setTimeout(resolve, 1));
    parts.push([n, input.reached[0]]);
  }
  expect(await laneOf().run(WORK, 'count', input, { onPart })).toBe('done');
  expect(parts).toEqual(Array.from({ length: 50 }, (_, i) => [i + 1, i + 1]));
});

test('a short job that is called off, as when a reader turns the page, does not cost its thread', async () => {
  const [lane, stop, threads] = [laneOf({ graceMs: 60_000 }), new AbortController(), []];
  const onPart = (thread) => threads.push(thread) && stop.abort(new Error('Called off'));
  await expect(lane.run(WORK, 'tellThread', 0, { signal: stop.signal, onPart })).rejects.toThrow('Called off');
  expect([await lane.run(WORK, 'tellThread', 0)]).toEqual(threads);
});

test('a job whose part cannot be taken ends with the cause', async () => {
  const onPart = () => Promise.reject(new Error('The client has gone'));
  await expect(laneOf().run(WORK, 'count', counter(2), { onPart })).rejects.toThrow('The client has gone');
});

test("a refusal's status and a system error's code cross the threads", async () => {
  const lane = laneOf();
  await expect(lane.run(WORK, 'fail', { status: 404 })).rejects.toStrictEqual(new Refusal(404, 'No good'));
  await expect(lane.run(WORK, 'fail', { code: 'EIO' })).rejects.toMatchObject({ code: 'EIO' });
});

describe.runIf(process.platform === 'linux' && scheduling().nice < 19)('a job that gives way', () => {
  test('runs only on an idle core, and neither the streams nor other jobs do', async () => {
    const usual = scheduling();
    const lane = laneOf({ deadlineMs: 3_600_000 });
    expect(await lane.run(WORK, 'scheduling', 0, { givesWay: true })).toEqual({ nice: 19, policy: SCHED_IDLE });
    expect([scheduling(), await laneOf().run(WORK, 'scheduling')]).toEqual([usual, usual]);
  });

  test('is begun again at the usual priority if it gets no core, and the next does not wait again', async () => {
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    onTestFinished(() => vi.useRealTimers());
    const lane = laneOf();
    const jobs = Promise.all([0, 1].map(() => lane.run(WORK, 'starve', 0, { givesWay: true })));
    await vi.advanceTimersByTimeAsync(10_000);
    expect(await jobs).toEqual([scheduling(), scheduling()]);
  });
});
