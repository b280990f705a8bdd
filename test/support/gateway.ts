import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { stringify } from 'yaml';
import { startLeadgate, startProcess } from './cli.js';
import { scratchFolder } from './scratch.js';

/** Writes a configuration on free ports. Its data folder lies beside it. */
export function writeConfig(keys, path = join(scratchFolder(), 'ward.yaml')) {
  writeFileSync(path, stringify({ gateway: 'ward', http: { port: 0 }, mqtt: { port: 0 }, ...keys }));
  return path;
}

/** Waits until a started gateway has printed its addresses. */
export async function whenServing(running) {
  const printed = () => running.output.stdout.includes('mosquitto_sub') || running.child.exitCode !== null;
  await expect.poll(printed).toBe(true);
  const [, dashboardUrl, mqttUrl] = /Dashboard +(\S+)\s+MQTT +(\S+)/.exec(running.output.stdout) ?? [];
  if (!mqttUrl) throw new Error(`The gateway did not start:\n${running.output.stderr}`);
  return { ...running, dashboardUrl, mqttUrl };
}

export const startServing = (...args: string[]) => whenServing(startLeadgate(args));

/** Mosquitto's own subscriber on every topic of ours. `on` gives the payloads of a patient's topic so far. */
export function mosquittoSub(mqttUrl: string) {
  const args = ['-h', '127.0.0.1', '-p', new URL(mqttUrl).port, '-v', '-q', '1'];
  const topics = [
    'status',
    ...['ecg', 'status', 'calibration', 'events', 'vitals'].map((leaf) => `patients/+/${leaf}`),
  ];
  const { child } = startProcess('mosquitto_sub', [
    ...args,
    ...topics.flatMap((topic) => ['-t', `leadgate/+/${topic}`]),
  ]);
  const payloads = new Map();
  let rest = '';
  child.stdout.on('data', (text) => {
    const lines = (rest + text).split('\n');
    rest = lines.pop();
    for (const line of lines) {
      const [, topic, json] = /^leadgate\/[^/]+\/(\S+) (.*)/.exec(line);
      if (!payloads.has(topic)) payloads.set(topic, []);
      payloads.get(topic).push(json === '(null)' ? null : JSON.parse(json));
    }
  });
  const on = (leaf: string, patient = 'p001') => payloads.get(`patients/${patient}/${leaf}`) ?? [];
  return { on, gatewayState: () => payloads.get('status')?.at(-1).state };
}
