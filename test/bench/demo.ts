// npx tsx test/bench/demo.ts [beds]
// Whether `leadgate demo` keeps real time: a subscriber takes every frame until 30 s after the last bed has calibrated.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import mqtt from 'mqtt';

const beds = Number(process.argv[2] ?? 200);
const args = ['dist/src/cli/main.js', 'demo', '--beds', `${beds}`, '--http-port', '0', '--mqtt-port', '0'];
const demo = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] });
const [banner] = await once(demo.stdout, 'data');
const client = await mqtt.connectAsync(/mqtt:\S+/.exec(banner)[0]);
await client.subscribeAsync('leadgate/demo/patients/+/ecg');

const lastSeq = new Map();
const personal = new Set();
const agesMs = [];
const counts = { lost: 0, withGaps: 0 };
client.on('message', (topic, payload) => {
  const [, seq, t] = /"seq":(\d+),"t":([\d.]+)/.exec(payload.toString('latin1', 0, 80)).map(Number);
  counts.lost += seq - (lastSeq.get(topic) ?? seq - 1) - 1;
  lastSeq.set(topic, seq);
  if (seq > 50 && payload.includes('null', payload.indexOf('"leads"'))) counts.withGaps++;
  if (payload.includes('"personal"')) personal.add(topic);
  agesMs.push(Date.now() - t);
});

const startMs = Date.now();
while (personal.size < beds && Date.now() - startMs < 300_000) await sleep(500);
const calibratedS = Math.round((Date.now() - startMs) / 1000);
await sleep(30_000);
await client.endAsync();
demo.kill();

const ages = Float64Array.from(agesMs).sort();
const age = (share) => ages[Math.floor(share * (ages.length - 1))];
console.log(`${personal.size} of ${beds} beds calibrated after ${calibratedS} s.`);
console.log(`${ages.length} frames received, ${counts.lost} lost, ${counts.withGaps} with missing samples.`);
console.log(
  `Age of a frame's first sample on receipt: median ${age(0.5)} ms, p99 ${age(0.99)} ms, worst ${age(1)} ms.`,
);
