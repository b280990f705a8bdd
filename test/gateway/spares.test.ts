import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { z } from 'zod';
import { parseConfig } from '../../src/config/load.js';
import { startGateway } from '../../src/gateway/gateway.js';
import { scratchFolder } from '../support/scratch.js';
import { VirtualTime } from '../support/virtual-time.js';

/** Two beds of two silent devices, on ports that only one device can have open. */
function ward() {
  const [dataDir, open, clashes] = [scratchFolder(), new Set<string>(), []];
  const driver = {
    name: 'port',
    options: z.strictObject({ at: z.string(), channels: z.array(z.string()) }),
    describe: ({ at, channels }) => ({
      address: at,
      channels,
      rateHz: 500,
      rateTolerance: 0.01,
      packetMs: 20,
      counted: true,
    }),
    async connect({ at }, session) {
      if (open.has(at)) clashes.push(at);
      open.add(at);
      session.battery(64);
      return { close: async () => void open.delete(at) };
    },
  };
  const bed = (id: string, ports) => ({
    id,
    recording: false,
    devices: ['P1', 'P2'].map((name) => ({
      driver: 'port',
      at: ports[`${id}/${name}`] ?? `${id}/${name}`,
      channels: [name],
    })),
  });
  const configOf = (spares = ['S1'], ids = ['a', 'b'], ports = {}) =>
    parseConfig(
      {
        dataDir,
        http: { port: 0 },
        mqtt: { port: 0 },
        spares: spares.map((name) => ({ name, driver: 'port', at: name })),
        patients: ids.map((id) => bed(id, ports)),
      },
      { drivers: [driver] },
    );
  async function start(...keys) {
    const time = new VirtualTime();
    const gateway = await startGateway(configOf(...keys), { time, log: pino({ level: 'silent' }) });
    const stop = () => Promise.all([gateway.stop(), time.run(200)]);
    onTestFinished(stop);
    return {
      stop,
      status: gateway.status,
      reload: (...next) => gateway.reload(configOf(...next)),
      replace: (id: string, device: string, spare: string) =>
        gateway.command(id, { command: 'replace-device', device, with: spare }),
      serving: (id: string) => gateway.status(id).devices.map(({ name, spare }) => spare ?? name),
      free: async () => (await fetch(`${gateway.dashboardUrl}/api/patients/a/spares`)).json(),
      ports: () => time.run(100).then(() => [...open].sort()),
    };
  }
  onTestFinished(() => expect(clashes).toEqual([]));
  return { start, dataDir };
}

const names = (spares) => spares.map(({ name }) => name);

test('of two beds that ask at once only one gets the spare, and keeps it through a reload and a restart', async () => {
  const { start } = ward();
  const first = await start();
  expect(await first.free()).toMatchObject([{ name: 'S1', batteryPercent: 64, fits: ['P1', 'P2'] }]);
  const [one, other, reload] = await Promise.allSettled([
    first.replace('a', 'P2', 'S1'),
    first.replace('b', 'P1', 'S1'),
    first.reload(),
  ]);
  expect([one.status, other.reason.message]).toEqual(['fulfilled', 'S1 is in use as P2 in bed a. Free now: P2 of a.']);
  expect(reload.value).toEqual({ added: [], restarted: [], removed: [] });
  await first.replace('b', 'P1', 'P2 of a');
  expect((await first.reload(['S1', 'S2'])).restarted).toEqual([]);
  await first.stop();
  expect(await first.ports()).toEqual([]);

  const second = await start();
  expect([second.serving('a'), second.serving('b'), names(await second.free())]).toEqual([
    ['P1', 'S1'],
    ['P2 of a', 'P2'],
    ['P1 of b'],
  ]);
  expect(await second.ports()).toEqual(['S1', 'a/P1', 'a/P2', 'b/P1', 'b/P2']);
});

test("a bed whose spare leaves the configuration gets its own device back, but never from another bed's wearer", async () => {
  const gateway = await ward().start(['S1', 'S2']);
  await gateway.replace('a', 'P1', 'S1');
  await gateway.replace('a', 'P2', 'S2');
  await gateway.replace('b', 'P2', 'P2 of a');
  expect((await gateway.reload([])).restarted).toEqual(['a']);
  expect(await gateway.ports()).toEqual(['a/P1', 'a/P2', 'b/P1', 'b/P2']);
  expect(gateway.serving('b')).toEqual(['P1', 'P2 of a']);
  expect(gateway.status('a').devices[1]).toMatchObject({
    state: 'lost',
    detail: expect.stringMatching(/in use elsewhere/),
  });
  await gateway.replace('a', 'P2', 'P2 of b');
  expect([gateway.serving('a'), await gateway.free()]).toEqual([['P1', 'P2 of b'], []]);
});

test("a spare that is written into its bed for good does not pass to the bed that has that bed's old device", async () => {
  const gateway = await ward().start();
  await gateway.replace('a', 'P2', 'S1');
  await gateway.replace('b', 'P1', 'P2 of a');
  await gateway.reload([], ['a', 'b'], { 'a/P2': 'S1' });
  expect([gateway.serving('b'), await gateway.ports()]).toEqual([
    ['P1', 'P2'],
    ['S1', 'a/P1', 'b/P1', 'b/P2'],
  ]);
});

test('a bed that is removed frees its spare, and a damaged file costs only the replacements', async () => {
  const { start, dataDir } = ward();
  const first = await start();
  await first.replace('b', 'P1', 'S1');
  await first.reload(['S1'], ['a']);
  expect([names(await first.free()), await first.ports()]).toEqual([['S1'], ['S1', 'a/P1', 'a/P2']]);
  await first.replace('a', 'P1', 'S1');
  await first.stop();
  writeFileSync(join(dataDir, 'spares.json'), '{"format":"leadgate-sp');
  expect((await start()).serving('a')).toEqual(['P1', 'P2']);
});

test.each([
  [[{ driver: 'text', port: '/dev/b', rateHz: 500, uvPerCount: 1 }], /spares\[0\]\.name: expected text/],
  [
    [{ name: 'S1', driver: 'text', port: '/dev/a', rateHz: 500, uvPerCount: 1 }],
    /spares\[0\]: two devices use \/dev\/a/,
  ],
  [[{ name: 'S1', driver: 'text', port: '/dev/b', ratehz: 500, uvPerCount: 1 }], /Write it as rateHz/],
  [
    ['/dev/b', '/dev/c'].map((port) => ({ name: 'S1', driver: 'text', port, rateHz: 500, uvPerCount: 1 })),
    /spares\[1\]\.name: two devices are named S1/,
  ],
])('a mistake among the spares is named', (spares, message) => {
  const devices = [{ driver: 'text', port: '/dev/a', rateHz: 500, uvPerCount: 1, channels: ['P1'] }];
  expect(() => parseConfig({ spares, patients: [{ id: 'a', devices }] })).toThrow(message);
});
