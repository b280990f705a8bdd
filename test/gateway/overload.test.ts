import { expect, it } from 'vitest';
import { Overload } from '../../src/gateway/overload.js';
import { GatewayTime } from '../../src/pipeline/clock/index.js';
import { EventLoop } from '../support/event-loop.js';
import { VirtualTime } from '../support/virtual-time.js';

function watch() {
  const time = new VirtualTime();
  const loop = new EventLoop(time);
  const gatewayTime = new GatewayTime(loop);
  const overload = new Overload(gatewayTime);
  gatewayTime.start();
  overload.start();
  const changes: number[] = [];
  overload.shed$.subscribe((shed) => changes.push(shed.length));
  return { time, loop, overload, changes };
}

it('sheds nothing for single stalls, however long', () => {
  const { time, loop, changes } = watch();
  for (const ms of [300, 5000, 60_000]) {
    loop.stall(ms);
    time.advance(2500);
  }
  expect(changes).toEqual([0]);
});

it('sheds no more than it must, and tries ever less often to take back what it cannot carry', () => {
  const { time, loop, overload, changes } = watch();
  loop.overload(() => (overload.shed.length < 2 ? 200 : 10));
  time.advance(600_000);
  expect(overload.latenessMs).toBeLessThan(15);
  expect(new Set(changes.slice(2))).toEqual(new Set([1, 2]));
  expect(changes.length).toBeLessThan(20);
  loop.overload();
  time.advance(330_000);
  expect(overload.shed).toEqual([]);
});

it('forgets its relapses once it has been well for a while', () => {
  const { time, loop, overload } = watch();
  loop.overload(() => (overload.shed.length < 1 ? 200 : 10));
  time.advance(200_000);
  loop.overload();
  time.advance(300_000);
  loop.overload(() => 200);
  time.advance(4000);
  loop.overload();
  expect(overload.shed).toEqual(['optional-topics']);
  time.advance(8000);
  expect(overload.shed).toEqual([]);
});
