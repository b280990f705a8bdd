/** The CPU time of encoding and publishing a frame, beside a bare client that does the same with JSON.stringify. */
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import mqtt from 'mqtt';
import { pino } from 'pino';
import { Registry } from 'prom-client';
import { columnOf } from '../../calibration/block.js';
import { TWELVE_LEADS } from '../../calibration/leads.js';
import { SimulatedPatient } from '../../drivers/simulated/patient.js';
import { systemTime } from '../../drivers/time.js';
import { encodeBinaryFrame } from '../../src/messages/binary.js';
import { encodeFrame } from '../../src/messages/encode.js';
import { PATIENT_TOPICS, patientTopic } from '../../src/messages/topics.js';
import { startOutputs } from '../../src/outputs/index.js';
import { httpSchema } from '../../src/outputs/settings.js';
import { launchMosquitto } from '../support/mosquitto.js';

const BEDS = 50;
const TURNS = 100;
const ROUNDS = 21;

const read = new SimulatedPatient({ seed: 1 }).reader([...TWELVE_LEADS]);
const blocks = Array.from({ length: 101 }, (_, i) => ({ width: 12, data: read(i * 0.04, 500, 20) }));
const leads = blocks.map((block) =>
  Object.fromEntries(TWELVE_LEADS.map((lead, i) => [lead, Array.from(columnOf(block, i), (uv) => Math.round(uv) | 0)])),
);
const header = (seq) => ({ seq, t: 1.8e12 + seq * 40, rateHz: 500, source: 'personal', trusted: true, errorUv: 14 });
const stringified = (n) => {
  const { seq, t, rateHz, source, trusted, errorUv } = header(n);
  return JSON.stringify({ v: 1, seq, t, rateHz, source, trusted, errorUv, leads: leads[n % blocks.length] });
};
const encoded = (n) => encodeFrame(header(n), TWELVE_LEADS, blocks[n % blocks.length]);
const binary = (n) => encodeBinaryFrame(header(n), TWELVE_LEADS, blocks[n % blocks.length]);

const mosquitto = await launchMosquitto();
const bare = await mqtt.connectAsync(mosquitto.url);
const metrics = new Registry();
const outputs = await startOutputs({
  gateway: 'bench',
  version: '0',
  installationId: 'bench',
  http: httpSchema.parse({ port: 0 }),
  mqtt: { url: mosquitto.url },
  access: { users: [] },
  baseDir: '.',
  log: pino({ level: 'warn' }),
  time: systemTime,
  metrics,
  onCommand: async () => {},
  isReady: () => true,
});
const count = async (name) => (await metrics.getSingleMetric(`leadgate_${name}`).get()).values[0].value;
while (!(await count('mqtt_connected'))) await sleep(10);

const topics = Array.from({ length: BEDS }, (_, bed) => patientTopic('bench', `p${bed}`, 'ecg'));
const outlets = topics.map((_, bed) => outputs.outlet(`p${bed}`, 'ecg'));
const cases = {
  'JSON.stringify': stringified,
  'JSON encoder': encoded,
  'binary encoder': binary,
  'bare client: stringify and publish': (n) => bare.publish(topics[n % BEDS], stringified(n)),
  'leadgate: encode and publish': (n) => outlets[n % BEDS].publish(encoded(n)),
};

const costsUs = Object.fromEntries(Object.keys(cases).map((name) => [name, []]));
for (let round = 0; round < ROUNDS; round++) {
  for (const [name, work] of Object.entries(cases)) {
    const before = process.cpuUsage();
    for (let n = 0; n < TURNS * BEDS; n++) {
      work(n);
      if (n % BEDS === BEDS - 1) await nextTurn();
    }
    if (name.includes('publish')) await sleep(400);
    const { user, system } = process.cpuUsage(before);
    costsUs[name].push((user + system) / (TURNS * BEDS));
  }
}
const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];
for (const [name, costs] of Object.entries(costsUs))
  console.log(`${name.padEnd(36)}${median(costs).toFixed(2)} µs a frame`);
console.log(`Frames dropped: ${await count('mqtt_waveforms_dropped_total')} (any makes the last figure too low)`);
console.log(`A frame has ${encoded(0).length} bytes as JSON and ${binary(0).length} as binary.`);

setFlagsFromString('--expose-gc');
const heapBytes = () => runInNewContext('gc')() ?? getHeapStatistics().used_heap_size;
const emptyBytes = heapBytes();
for (let bed = 0; bed < 1000; bed++) for (const leaf of Object.keys(PATIENT_TOPICS)) outputs.outlet(`idle${bed}`, leaf);
console.log(`A bed's outlets take ${((heapBytes() - emptyBytes) / 1e6).toFixed(1)} kB, beside its retained messages.`);

await Promise.all([outputs.close(), bare.endAsync()]);
await mosquitto.close();
