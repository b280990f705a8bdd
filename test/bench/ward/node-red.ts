// Node-RED with the smallest flow that derives 12 leads: MQTT in, a function with plain regression, MQTT out.
// It is spared all else that a gateway does. Its three inputs come in one message, already on one clock.

import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { TWELVE_LEADS, twelveLeadRows } from '../../../calibration/leads.js';
import { reportUsage } from './wire.js';

const { url, home, weights } = JSON.parse(process.argv[2]);
const RED = createRequire(join(home, 'package.json'))('node-red');
const { hostname, port } = new URL(url);
const count = { frames: 0 };

const regression = `
  const names = ${JSON.stringify(TWELVE_LEADS)};
  const weights = ${JSON.stringify(twelveLeadRows(weights))};
  const rows = msg.payload.trim().split('\\n').map((line) => line.split(',').map(Number));
  const leads = {};
  weights.forEach(([a, b, c], lead) => {
    leads[names[lead]] = rows.map((row) => a * row[0] + b * row[1] + c * row[2] | 0);
  });
  global.get('count').frames++;
  return { topic: msg.topic.replace('inputs', 'leads'), payload: { t: Date.now(), rateHz: 500, leads } };`;

const flow = [
  { id: 'tab', type: 'tab' },
  { id: 'broker', type: 'mqtt-broker', broker: hostname, port, protocolVersion: 4, keepalive: 60 },
  {
    id: 'in',
    z: 'tab',
    type: 'mqtt in',
    broker: 'broker',
    topic: 'peer/inputs/+',
    qos: '0',
    datatype: 'utf8',
    wires: [['fit']],
  },
  { id: 'fit', z: 'tab', type: 'function', func: regression, outputs: 1, wires: [['out']] },
  { id: 'out', z: 'tab', type: 'mqtt out', broker: 'broker', qos: '0', wires: [] },
];

const userDir = mkdtempSync(join(tmpdir(), 'leadgate-node-red-'));
process.on('exit', () => rmSync(userDir, { recursive: true }));
writeFileSync(join(userDir, 'flows.json'), JSON.stringify(flow));
// The server never listens: there is no editor.
RED.init(createServer(), {
  userDir,
  flowFile: 'flows.json',
  httpAdminRoot: false,
  httpNodeRoot: false,
  telemetry: { enabled: false },
  functionGlobalContext: { count },
  logging: { console: { level: 'error' } },
});
await RED.start();
reportUsage({ frames: () => count.frames });
