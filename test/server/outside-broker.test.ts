import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { LIMITS } from '../../src/server/limits.js';
import { makeCertificates } from '../support/certificates.js';
import { startMosquitto } from '../support/mosquitto.js';
import { describeWith } from '../support/needs.js';
import { json, mqttClient, openServer, request, socketClient, topicOf } from '../support/server.js';

const STATUS = 'leadgate/ward/status';
const on = (mosquitto, options = {}) => openServer({ mqtt: { url: mosquitto.url }, ...options });
const health = async (ward) => JSON.parse((await request(`${ward.dashboardUrl}/healthz`)).text).broker;
const readiness = async (ward) => (await request(`${ward.dashboardUrl}/readyz`)).status;

/** A subscriber to everything, once the gateway has said that it is online. */
async function onlineWatcher(mosquitto, options = {}) {
  const watcher = await mqttClient(mosquitto.url, ['leadgate/#'], options);
  await expect.poll(() => watcher.last(STATUS)?.state).toBe('online');
  return watcher;
}

/** A ready gateway, and its payloads from now on in the order in which they arrive. */
async function overhear(isWanted = (_topic) => true) {
  const mosquitto = await startMosquitto();
  const ward = await on(mosquitto);
  const watcher = await onlineWatcher(mosquitto);
  await ward.ready();
  const heard = [];
  watcher.client.on('message', (topic, payload) => isWanted(topic) && heard.push(JSON.parse(payload)));
  return { ward, heard };
}

describeWith(['mosquitto'], 'with Mosquitto as the broker', () => {
  test('frames of every size arrive whole and in order, and none is retained', async () => {
    const mosquitto = await startMosquitto();
    const ward = await on(mosquitto);
    const watcher = await onlineWatcher(mosquitto);
    await ward.ready();
    // Around each size at which a packet's length takes one more byte.
    const sizes = [80, 16_336].flatMap((from) => Array.from({ length: 24 }, (_, i) => from + i)).concat(2 ** 21);
    for (const size of sizes) ward.publish('ecg', 'x'.repeat(size));
    await expect.poll(() => watcher.on(topicOf('ecg')).map(({ length }) => length)).toEqual(sizes);
    expect((await onlineWatcher(mosquitto)).on(topicOf('ecg'))).toEqual([]);
  });

  test('a broker that is down at the start costs waveforms, and no event or state', async () => {
    const mosquitto = await startMosquitto();
    await mosquitto.stop();
    const ward = await on(mosquitto);
    const page = await socketClient(ward.dashboardUrl, [topicOf('ecg')]);
    for (let n = 0; n < 100; n++) for (const leaf of ['ecg', 'status', 'events']) ward.publish(leaf, { n });
    await page.settle();
    expect(page.messages).toHaveLength(100);
    expect(await ward.count('mqtt_waveforms_dropped_total')).toBe(100);
    await expect.poll(async () => (await health(ward)).problem).toMatch(/cannot be reached/);
    expect(await readiness(ward)).toBe(503);

    await mosquitto.start({ settings: ['log_type all'] });
    const received = (leaf) => mosquitto.log().split(`'${topicOf(leaf)}', ...`).length - 1;
    await expect.poll(() => [received('ecg'), received('events')]).toEqual([0, 100]);
    expect((await onlineWatcher(mosquitto)).on(topicOf('status'))).toEqual([{ n: 99 }]);
    expect(await readiness(ward)).toBe(200);
  });

  test('after a restart of the broker, state is published again and unconfirmed events are not lost', async () => {
    const mosquitto = await startMosquitto();
    const ward = await on(mosquitto);
    ward.publish('calibration', { n: 1 });
    await onlineWatcher(mosquitto);
    mosquitto.signal('SIGSTOP');
    ward.publish('events', { n: 1 });
    ward.publish('status', { n: 1 });
    await mosquitto.stop();
    await ward.connected(0);
    ward.publish('events', { n: 22 });
    ward.publish('status', { n: 22 });

    await mosquitto.start({ settings: ['log_type all'] });
    await expect.poll(mosquitto.log).toMatch(/p1\/events', \.\.\. \(8 bytes/);
    const received = [...mosquitto.log().matchAll(/Received PUBLISH .*p1\/(\w+)', \.\.\. \((\d+) bytes/g)];
    expect(received.map(([, leaf, bytes]) => `${leaf} ${bytes}`)).toEqual([
      'calibration 7',
      'status 8',
      'events 7',
      'events 8',
    ]);
    const watcher = await onlineWatcher(mosquitto);
    await watcher.send(topicOf('command'), { id: 1, command: 'recalibrate' });
    await expect.poll(() => watcher.on(topicOf('reply'))).toEqual([{ v: 1, id: 1, ok: true }]);
  });

  test('word of an overload overtakes the events that wait for the broker', async () => {
    const { ward, heard } = await overhear();
    for (let n = 0; n < 300; n++) ward.publish('events', { n });
    ward.reportShed(['optional-topics']);
    await expect.poll(() => heard.filter(({ n }) => n >= 0).length).toBe(300);
    expect(heard.slice(0, 100)).toContainEqual(expect.objectContaining({ overloaded: true }));
  });

  test('a changed status overtakes those that are only repeated, and no older one follows it', async () => {
    const { ward, heard } = await overhear((topic) => topic !== STATUS);
    const say = (bed, text, isRepeat) =>
      ward.writer(`p${bed}`, 'status').publish(Buffer.from(JSON.stringify(text)), isRepeat);
    for (let bed = 0; bed < 300; bed++) say(bed, `calm ${bed}`, true);
    say(250, 'alert', false);
    say(250, 'still an alert', true);
    await expect.poll(() => heard.length).toBe(300);
    expect(heard.slice(0, 100)).toContain('still an alert');
    expect(heard).not.toContain('calm 250');
  });

  test('a frozen broker makes no queue grow without bound, and cannot hold up a stop', async () => {
    const mosquitto = await startMosquitto();
    const ward = await on(mosquitto);
    await ward.ready();
    mosquitto.signal('SIGSTOP');
    const megabyte = Buffer.alloc(2 ** 20);
    for (let i = 0; i < 64; i++) ward.writer('p1', 'ecg').publish(megabyte);
    for (let n = 0; n < LIMITS.keptEvents + 100; n++) ward.publish('events', { n });
    expect(await ward.count('mqtt_waveforms_dropped_total')).toBeGreaterThan(30);
    expect(await ward.count('mqtt_events_waiting')).toBe(LIMITS.keptEvents);
    expect(await ward.count('mqtt_events_dropped_total')).toBeGreaterThan(0);
    await ward.close();
    expect(ward.logged(/not reached the broker/)).toHaveLength(1);
  });

  test("a subscriber frozen at the broker delays neither the gateway nor the broker's other subscribers", async () => {
    const mosquitto = await startMosquitto();
    const ward = await on(mosquitto);
    const [frozen, healthy] = [await onlineWatcher(mosquitto), await onlineWatcher(mosquitto)];
    await ward.ready();
    frozen.client.stream.unpipe().pause();
    for (let sent = 1; sent <= 30; sent++) {
      ward.publish('ecg', 'x'.repeat(500_000));
      await expect.poll(() => healthy.on(topicOf('ecg')).length, { interval: 1 }).toBe(sent);
    }
    expect(await ward.count('mqtt_waveforms_dropped_total')).toBe(0);
  });

  test('one refused login does not end the attempts, shows in the health report, and logs no password', async () => {
    const mosquitto = await startMosquitto({ users: { gateway: 'another' } });
    vi.stubEnv('BROKER_PASSWORD', 'hunter2');
    onTestFinished(() => vi.unstubAllEnvs());
    const ward = await openServer({
      mqtt: { url: mosquitto.url, username: 'gateway', passwordEnv: 'BROKER_PASSWORD' },
    });
    ward.publish('events', { n: 1 });
    await expect.poll(() => mosquitto.log().match(/not authorised/g)?.length).toBeGreaterThan(1);
    expect(await health(ward)).toEqual({ connected: false, problem: expect.stringMatching(/refused the login/) });
    expect(ward.logged(/refused the login/)).toHaveLength(1);

    await mosquitto.stop();
    await mosquitto.start({ users: { gateway: 'hunter2' }, settings: ['log_type all'] });
    await expect.poll(mosquitto.log).toContain(topicOf('events'));
    expect(JSON.stringify([ward.logs, ward.mqttUrl])).not.toContain('hunter2');
  });

  test('a retained end-stay is carried out neither when it is published nor after a restart', async () => {
    const mosquitto = await startMosquitto();
    const first = await on(mosquitto);
    const watcher = await onlineWatcher(mosquitto);
    await watcher.send(topicOf('command'), { command: 'end-stay' }, { retain: true });
    await expect.poll(() => watcher.on(topicOf('reply'))).toHaveLength(1);
    await first.close();
    await expect.poll(() => watcher.last(STATUS).state).toBe('offline');
    await watcher.send(topicOf('command', 'p2'), { command: 'end-stay' });

    const second = await on(mosquitto);
    await expect.poll(() => watcher.last(STATUS).state).toBe('online');
    await expect.poll(() => watcher.on(topicOf('reply')).map(({ ok }) => ok)).toEqual([false, false]);
    expect([...first.commands, ...second.commands]).toEqual([]);
  });

  test('state that an earlier run left is gone before the gateway says online', async () => {
    const mosquitto = await startMosquitto();
    const watcher = await mqttClient(mosquitto.url, ['leadgate/#']);
    const neighbour = topicOf('status', 'p1', 'other');
    for (const topic of [topicOf('status', 'gone'), topicOf('calibration'), topicOf('status'), neighbour]) {
      await watcher.send(topic, 'old', { retain: true });
    }
    const ward = await on(mosquitto);
    ward.publish('status', 'new');
    await expect.poll(() => watcher.last(STATUS)?.state).toBe('online');
    const atOnline = watcher.messages.slice(
      0,
      watcher.messages.findIndex(({ topic }) => topic === STATUS),
    );
    expect(Object.fromEntries(atOnline.map(({ topic, payload }) => [topic, payload]))).toEqual({
      [topicOf('status', 'gone')]: null,
      [topicOf('calibration')]: null,
      [topicOf('status')]: 'new',
      [neighbour]: 'old',
    });
  });

  test('online runs out unless it is renewed, and the late will of an earlier run is put right', async () => {
    const mosquitto = await startMosquitto();
    const ward = await on(mosquitto);
    const watcher = await onlineWatcher(mosquitto, { protocolVersion: 5 });
    await ward.ready();
    const expiries = [];
    watcher.client.on('message', (_topic, _payload, { properties }) =>
      expiries.push(properties?.messageExpiryInterval),
    );
    ward.time.advance(10_000);
    await expect.poll(() => watcher.last(STATUS).t).toBe(ward.time.wallMs());
    expect(expiries.at(-1)).toBeLessThanOrEqual(35);

    await watcher.send(STATUS, { state: 'offline', v: 1 }, { retain: true });
    await expect.poll(() => watcher.on(STATUS).slice(-2)).toMatchObject([{ state: 'offline' }, { state: 'online' }]);
  });

  test('a lease keeps a waveform watched until it runs out, and a retained one counts for nothing', async () => {
    const mosquitto = await startMosquitto();
    const ward = await on(mosquitto);
    const [inputs, vcg] = [ward.writer('p1', 'inputs'), ward.writer('p1', 'vcg')];
    const watcher = await onlineWatcher(mosquitto);
    await watcher.send(topicOf('watch'), { topics: ['vcg'] }, { retain: true });
    await watcher.send(topicOf('watch'), { topics: ['inputs'] });
    await expect.poll(() => inputs.watched).toBe(true);
    ward.time.advance(14_999);
    expect([inputs.watched, vcg.watched]).toEqual([true, false]);
    ward.time.advance(1);
    expect(inputs.watched).toBe(false);
  });
});

describeWith(['mosquitto', 'openssl'], 'with Mosquitto behind TLS', () => {
  test('the gateway shows its client certificate, and trusts only the authority it was given', async () => {
    const { ca, server, client } = makeCertificates();
    const settings = [`cafile ${ca}`, `certfile ${server.cert}`, `keyfile ${server.key}`, 'require_certificate true'];
    const url = (await startMosquitto({ settings })).url.replace('mqtt', 'mqtts');

    const doubter = await openServer({ gateway: 'doubter', mqtt: { url, tls: client } });
    await expect.poll(async () => (await health(doubter)).problem).toMatch(/TLS .* failed/);

    const ward = await openServer({ mqtt: { url, tls: { ca, ...client } } });
    const pem = { ca: readFileSync(ca), cert: readFileSync(client.cert), key: readFileSync(client.key) };
    const watcher = await onlineWatcher({ url }, pem);
    await ward.ready();
    ward.writer('p1', 'ecg').publish(json({ n: 1 }));
    await expect.poll(() => watcher.on(topicOf('ecg'))).toEqual([{ n: 1 }]);
  });
});
