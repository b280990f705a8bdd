import { setImmediate as nextTurn } from 'node:timers/promises';
import { pino } from 'pino';
import { expect, it, onTestFinished } from 'vitest';
import { parseConfig } from '../../src/config/load.js';
import { startGateway } from '../../src/gateway/gateway.js';
import { scratchFolder } from '../support/scratch.js';
import { VirtualTime } from '../support/virtual-time.js';

it('adds many beds a few in each turn of the event loop, so that the others keep streaming', async () => {
  const time = new VirtualTime();
  const keys = { dataDir: scratchFolder(), http: { port: 0 }, mqtt: { port: 0 } };
  const ids = Array.from({ length: 31 }, (_, i) => `p${i}`);
  const patients = ids.map((id) => ({ id, devices: [{ driver: 'simulated', channels: ['P1'] }] }));
  const first = parseConfig({ ...keys, patients: patients.slice(0, 1) });
  const gateway = await startGateway(first, { time, log: pino({ level: 'silent' }) });
  onTestFinished(() => Promise.all([gateway.stop(), time.run(3000)]));
  const isRunning = (id: string) => {
    try {
      return Boolean(gateway.status(id));
    } catch {
      return false;
    }
  };

  const reloaded = gateway.reload(parseConfig({ ...keys, patients }));
  const counts = new Set<number>();
  while (!counts.has(ids.length)) counts.add(await nextTurn().then(() => ids.filter(isRunning).length));
  const steps = [...counts].slice(1).map((count, i) => count - [...counts][i]);
  expect(Math.max(...steps)).toBeLessThanOrEqual(8);
  expect((await reloaded).added).toEqual(ids.slice(1));
});
