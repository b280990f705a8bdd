// node --expose-gc --import tsx test/bench/soak.ts [hours]
// One simulated bed with the default pipeline, in virtual time. Prints the live memory as the hours pass.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { simulatedPatients } from '../../dist/src/gateway/demo.js';
import { parseConfig, startGateway } from '../../dist/src/index.js';
import { VirtualTime } from '../support/virtual-time.js';

const hours = Number(process.argv[2] ?? 24);
const dataDir = mkdtempSync(join(tmpdir(), 'leadgate-soak-'));
const time = new VirtualTime();
const keys = { dataDir, logLevel: 'error', http: { port: 0 }, mqtt: { port: 0 }, patients: simulatedPatients(1) };
const gateway = await startGateway(parseConfig(keys), { time });
const provoke = (what, on = true) => gateway.command('p001', { command: 'provoke', what, on });

while (gateway.status('p001').source !== 'personal') await Promise.all([time.run(200), sleep(20)]);
await provoke('reference', false);

const rows = [];
for (let hour = 1; hour <= hours; hour++) {
  // Each hour has its ventricular beat and its loose patch, so that alerts and events come and go too.
  await provoke('ventricular-beat');
  await provoke('loose-patch');
  await time.run(20_000, 400);
  await provoke('loose-patch', false);
  await time.run(3_580_000, 400);
  for (let pass = 0; pass < 3; pass++) await sleep(20, globalThis.gc());
  const { heapUsed, external, rss } = process.memoryUsage();
  const { state, source } = gateway.status('p001');
  rows.push({
    hour,
    state,
    source,
    'live MB': ((heapUsed + external) / 1e6).toFixed(2),
    'RSS MB': Math.round(rss / 1e6),
  });
}
console.table(rows);
await Promise.all([gateway.stop(), time.run(3000)]);
rmSync(dataDir, { recursive: true });
