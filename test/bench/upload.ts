// How long uploads hold the streams' thread, as its CPU time between two timer ticks. Linux only; build first.
// Usage: npx tsx test/bench/upload.ts
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseConfig } from '../../src/config/load.js';
import { simulatedPatients } from '../../src/gateway/demo.js';
import { startGateway } from '../../src/gateway/gateway.js';

const dataDir = mkdtempSync(join(tmpdir(), 'leadgate-'));
const patients = simulatedPatients(4).map((bed) => ({ ...bed, devices: bed.devices.slice(0, 3) }));
const gateway = await startGateway(
  parseConfig({ dataDir, logLevel: 'silent', http: { port: 0 }, mqtt: { port: 0 }, patients }),
);
const post = (path, body) => fetch(new URL(`api/patients/${path}`, gateway.dashboardUrl), { method: 'POST', body });
const threadMs = () => Number(readFileSync('/proc/thread-self/schedstat', 'utf8').split(' ')[0]) / 1e6;

async function measure(name, work) {
  let [lastMs, longestMs] = [threadMs(), 0];
  const timer = setInterval(() => {
    longestMs = Math.max(longestMs, threadMs() - lastMs);
    lastMs = threadMs();
  }, 1);
  const response = await work();
  await response?.arrayBuffer();
  clearInterval(timer);
  console.log(
    `${name}: at most ${longestMs.toFixed(0)} ms at a time${response ? `, answered ${response.status}` : ''}`,
  );
}

const file = await (await post('p001/simulated-ecg')).text();
const large = Buffer.alloc(15e6, '1,2,3\n');
await measure('No upload', () => sleep(5000));
await measure("Another person's file", () => post('p002/reference', file));
await measure("The wearer's file", () => post('p001/reference', file));
await measure('An earlier file', () => post('p001/reference?earlier=true', file));
await measure('15 MB that are no ECG', () => post('p001/reference', large));
await gateway.stop();
rmSync(dataDir, { recursive: true });
