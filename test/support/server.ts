import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import http from 'node:http';
import https from 'node:https';
import { join } from 'node:path';
import mqtt from 'mqtt';
import { pino } from 'pino';
import { Registry } from 'prom-client';
import { expect, onTestFinished } from 'vitest';
import WebSocket from 'ws';
import { startServer } from '../../src/server/index.js';
import { accessSchema, httpSchema, mqttSchema } from '../../src/server/settings.js';
import { scratchFolder } from './scratch.js';
import { VirtualTime } from './virtual-time.js';

export const json = (value: unknown) => Buffer.from(JSON.stringify(value));
export const topicOf = (leaf: string, patient = 'p1', gateway = 'ward') =>
  `leadgate/${gateway}/patients/${patient}/${leaf}`;

export const NURSE = { username: 'nurse', password: 'operator:sécret' };
export const GUEST = { username: 'guest', password: 'viewer-secret' };

/** An `access:` with NURSE as operator and GUEST as viewer. */
export function twoUsers() {
  const folder = scratchFolder();
  const user = ({ username, password }, role) => {
    writeFileSync(join(folder, username), `${password}\n`);
    return { name: username, role, passwordFile: join(folder, username) };
  };
  return { users: [user(NURSE, 'operator'), user(GUEST, 'viewer')] };
}

/** The settings that a gateway and a station share, with a log and metrics that a test can read. */
export function surroundings({ http = {}, mqtt = { port: 0 }, access = {}, time = new VirtualTime() }) {
  const logs = [];
  const metrics = new Registry();
  return {
    http: httpSchema.parse({ port: 0, ...http }),
    mqtt: mqttSchema.parse(mqtt),
    access: accessSchema.parse(access),
    baseDir: '.',
    log: pino({}, { write: (line) => logs.push(JSON.parse(line)) }),
    time,
    metrics,
    logs,
    logged: (pattern: RegExp) => logs.filter((entry) => pattern.test(entry.msg)),
    count: async (name: string) => (await metrics.getSingleMetric(`leadgate_${name}`).get()).values[0].value,
  };
}

/** A gateway's server with no pipeline behind them. They close when the running test ends. */
export async function openServer({ gateway = 'ward', installationId = randomUUID(), ...rest } = {}) {
  const around = surroundings(rest);
  const commands = [];
  const server = await startServer({
    ...around,
    gateway,
    version: '1.2.3',
    installationId,
    portHints: rest.portHints,
    routes: rest.routes,
    spoolFile: rest.spoolFile,
    isReady: rest.isReady ?? (() => true),
    async onCommand(patient, command, by) {
      if (patient === 'nobody') throw new Error('There is no patient nobody.');
      commands.push({ patient, ...command, by });
    },
  });
  onTestFinished(server.close);
  return {
    ...around,
    ...server,
    commands,
    publish: (leaf, payload, patient = 'p1') => server.writer(patient, leaf).publish(json(payload)),
    ready: () => expect.poll(async () => (await request(`${server.dashboardUrl}/readyz`)).status).toBe(200),
    connected: (state = 1) => expect.poll(() => around.count('mqtt_connected')).toBe(state),
  };
}

function inbox() {
  const messages = [];
  const on = (topic: string) => messages.filter((message) => message.topic === topic).map(({ payload }) => payload);
  return { messages, on, last: (topic: string) => on(topic).at(-1) };
}

/** An MQTT client that is subscribed by the time it is returned. */
export async function mqttClient(url: string, filters: string[] = [], options = {}) {
  const client = await mqtt.connectAsync(url, { reconnectPeriod: 0, writeCache: false, ...options }, false);
  onTestFinished(() => void client.end(true));
  const box = inbox();
  client.on('message', (topic, bytes, { retain, qos }) => {
    const payload = bytes.length === 0 ? null : topic.endsWith('binary') ? bytes : JSON.parse(bytes.toString());
    box.messages.push({ topic, payload, retain, qos });
  });
  if (filters.length > 0) await client.subscribeAsync(filters, { qos: 1 });
  const send = (topic, payload, options = {}) => client.publishAsync(topic, json(payload), { qos: 1, ...options });
  return { client, send, ...box };
}

const authorization = (login) =>
  login ? { authorization: `Basic ${Buffer.from(`${login.username}:${login.password}`).toString('base64')}` } : {};

/** A WebSocket client that is subscribed by the time it is returned. */
export async function socketClient(url: string, subscribe: string[] = [], { login, headers, ...options } = {}) {
  const socket = new WebSocket(`${url.replace('http', 'ws')}/ws`, {
    headers: { ...authorization(login), ...headers },
    ...options,
  });
  onTestFinished(() => socket.terminate());
  const box = inbox();
  socket.on('message', (bytes: Buffer, isBinary) => {
    const end = bytes.indexOf(0);
    box.messages.push(
      isBinary ? { topic: `${bytes.subarray(0, end)}`, payload: bytes.subarray(end + 1) } : JSON.parse(`${bytes}`),
    );
  });
  await once(socket, 'open');
  /** Resolves once the server has handled everything sent so far, and all that it sent before then is here. */
  const settle = async () => {
    socket.ping();
    await once(socket, 'pong');
  };
  const send = (message) => {
    socket.send(JSON.stringify(message));
    return settle();
  };
  await send({ subscribe });
  const command = async (payload, patient = 'p1', gateway = 'ward') => {
    const replies = () => box.on(topicOf('reply', patient, gateway));
    const before = replies().length;
    await send({ topic: topicOf('command', patient, gateway), payload });
    await expect.poll(() => replies().length).toBeGreaterThan(before);
    return replies()[before];
  };
  const errors = () => box.messages.flatMap(({ error }) => error ?? []);
  return { socket, send, settle, command, errors, ...box };
}

/** The two ways to subscribe to a gateway that has its own broker, for `describe.each`. */
export const SUBSCRIBERS = [
  ['MQTT', (ward, filters) => mqttClient(ward.mqttUrl, filters)],
  ['WebSocket', (ward, filters) => socketClient(ward.dashboardUrl, filters)],
];

/** Unlike `fetch`, this can set Host and trust a test's certificate. */
export async function request(url: string, { login, headers, body, ...options } = {}) {
  const sent = (url.startsWith('https') ? https : http).request(url, {
    agent: false,
    method: body === undefined ? 'GET' : 'POST',
    headers: { ...authorization(login), ...headers },
    ...options,
  });
  const [response] = await once(sent.on('error', () => {}).end(body), 'response');
  const text = Buffer.concat(await response.toArray()).toString();
  return { status: response.statusCode, headers: response.headers, text };
}
