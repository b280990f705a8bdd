import mqtt from 'mqtt';
import { pino } from 'pino';
import { expect, it, onTestFinished } from 'vitest';
import { parseConfig } from '../../src/config/load.js';
import { startGateway } from '../../src/gateway/gateway.js';
import { Overload } from '../../src/gateway/overload.js';
import { GatewayTime } from '../../src/pipeline/clock/index.js';
import { EventLoop } from '../support/event-loop.js';
import { scratchFolder } from '../support/scratch.js';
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

it('sheds a step each turn where turns are long, before the backlog is too large to work off', () => {
  const { time, loop, changes } = watch();
  loop.overload(() => 3000);
  time.advance(15_100);
  expect(changes).toEqual([0, 1, 2, 3]);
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

it("says that it is overloaded in its status, its patients' and its metrics, and then that it no longer is", async () => {
  const time = new VirtualTime();
  const loop = new EventLoop(time);
  const patients = [{ id: 'p1', devices: [{ driver: 'simulated', channels: ['P1'] }] }];
  const config = parseConfig({ dataDir: scratchFolder(), http: { port: 0 }, mqtt: { port: 0 }, patients });
  const gateway = await startGateway(config, { time: loop, log: pino({ level: 'silent' }) });
  const client = await mqtt.connectAsync(gateway.mqttUrl);
  onTestFinished(async () => {
    await client.endAsync();
    await Promise.all([gateway.stop(), time.run(3000)]);
  });
  let status = {};
  client.on('message', (_, payload) => (status = JSON.parse(`${payload}`)));
  await client.subscribeAsync('leadgate/+/status');
  const metrics = async () => (await fetch(new URL('metrics', gateway.dashboardUrl))).text();

  loop.overload(() => 520);
  await time.run(7500, 500);
  const load = { overloaded: true, shed: ['optional-topics', 'fits'] };
  await expect.poll(() => status).toMatchObject({ state: 'online', ...load });
  expect(gateway.status('p1')).toMatchObject(load);
  expect((await metrics()).match(/^leadgate_(overloaded|shed|lateness).*/gm)).toEqual([
    'leadgate_lateness_seconds 0.5',
    'leadgate_overloaded 1',
    'leadgate_shed{work="optional-topics"} 1',
    'leadgate_shed{work="fits"} 1',
    'leadgate_shed{work="correction"} 0',
  ]);

  loop.overload();
  await time.run(13_000, 500);
  await expect.poll(() => status).not.toHaveProperty('overloaded');
  expect(await metrics()).toContain('leadgate_overloaded 0');
});
