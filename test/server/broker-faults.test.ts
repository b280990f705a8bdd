import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { statusOf } from '../dashboards/stage.js';
import { startMosquitto } from '../support/mosquitto.js';
import { describeWith, ROOT } from '../support/needs.js';
import { scratchFolder } from '../support/scratch.js';
import { mqttClient, openServer, request, topicOf } from '../support/server.js';
import { openStation } from '../support/station.js';

const STATUS = 'leadgate/ward/status';

function fileOf(text: string) {
  const path = join(scratchFolder(), 'file');
  writeFileSync(path, text);
  return path;
}

const notReady = ({ dashboardUrl }, cause: RegExp) =>
  expect
    .poll(() => request(`${dashboardUrl}/readyz`))
    .toMatchObject({ status: 503, text: expect.stringMatching(cause) });

test('a WebSocket upgrade that the broker refuses is named in the log', async () => {
  const proxy = createServer((_, response) => response.writeHead(403).end());
  await once(proxy.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => void proxy.close());
  const ward = await openServer({ mqtt: { url: `ws://127.0.0.1:${proxy.address().port}/mqtt` } });
  await notReady(ward, /refused the WebSocket upgrade \(HTTP 403\)/);
  expect(ward.logged(/WebSocket upgrade/)).toHaveLength(1);
});

describeWith(['mosquitto'], 'a broker that falls short', () => {
  test('messages over its packet size stop no others, and show until they cease', async () => {
    const { url } = await startMosquitto({ settings: ['max_packet_size 1024'] });
    const ward = await openServer({ mqtt: { url } });
    await ward.ready();
    const watcher = await mqttClient(url, ['leadgate/#']);
    for (let n = 0; n < 100; n++) {
      for (const leaf of ['status', 'ecg', 'events']) ward.publish(leaf, { n, padding: 'x'.repeat(1024) }, `p${n}`);
      ward.publish('events', { n });
    }
    // State goes out after the events. Once this has come, no refusal is still ahead.
    ward.publish('status', {}, 'last');
    await expect.poll(() => watcher.last(topicOf('status', 'last'))).toEqual({});
    expect(watcher.on(topicOf('events'))).toHaveLength(100);
    await notReady(ward, /no packet over 1024 bytes/);
    await expect.poll(() => watcher.last(STATUS).problem).toMatch(/max_packet_size/);
    expect([await ward.count('mqtt_connects_total'), ward.logged(/no packet over/).length]).toEqual([1, 1]);
    ward.time.advance(30_000);
    await ward.ready();
  });

  test('rules that refuse everything leave nobody ready, and lose no event once they are mended', async () => {
    const rules = fileOf('');
    const mosquitto = await startMosquitto({ settings: [`acl_file ${rules}`] });
    const ward = await openServer({ mqtt: { url: mosquitto.url } });
    for (const leaf of ['status', 'events']) ward.publish(leaf, { n: 1 });
    await notReady(ward, /Not authorized.*access rules/);
    await notReady(await openStation(mosquitto.url), /Not authorized.*access rules/);

    writeFileSync(rules, 'topic readwrite #\n');
    mosquitto.signal('SIGHUP');
    await expect.poll(mosquitto.log).toMatch(/Reloading/);
    const watcher = await mqttClient(mosquitto.url, [topicOf('+')]);
    ward.time.advance(10_000);
    await expect
      .poll(() => [watcher.last(topicOf('status')), watcher.on(topicOf('events'))])
      .toEqual([{ n: 1 }, [{ n: 1 }]]);
  });

  test('rules that swallow messages without a word leave nobody ready', async () => {
    const mosquitto = await startMosquitto({ settings: [`acl_file ${fileOf('topic write #\n')}`, 'log_type all'] });
    const [ward, station] = [await openServer({ mqtt: { url: mosquitto.url } }), await openStation(mosquitto.url)];
    await expect.poll(mosquitto.log).toMatch(/PUBACK to leadgate-ward/);
    await expect.poll(mosquitto.log).toMatch(/PUBACK to leadgate-station/);
    for (const each of [ward, station]) await notReady(each, /access rules/);
  });

  test('a station on a broker with no gateway is ready', async () => {
    const { dashboardUrl } = await openStation((await startMosquitto()).url);
    await expect.poll(async () => (await request(`${dashboardUrl}/readyz`)).status).toBe(200);
  });

  test.each([
    [7000, [...Array(10).keys(), ...Array.from({ length: 20 }, (_, i) => 155 + i)]],
    [1000, [...Array(25).keys()]],
  ])('frozen for %i ms, it gets only the frames that were on their way and the last second', async (frozenMs, kept) => {
    const mosquitto = await startMosquitto();
    const ward = await openServer({ mqtt: { url: mosquitto.url } });
    await ward.ready();
    const watcher = await mqttClient(mosquitto.url, [topicOf('ecg')]);
    mosquitto.signal('SIGSTOP');
    for (let seq = 0; seq < frozenMs / 40; seq++) {
      ward.publish('ecg', seq);
      ward.time.advance(40);
    }
    mosquitto.signal('SIGCONT');
    await expect.poll(() => watcher.on(topicOf('ecg'))).toEqual(kept);
    expect(await ward.count('mqtt_waveforms_dropped_total')).toBe(frozenMs / 40 - kept.length);
  });

  test("the manual's rules let each do their work, and no reader pose as a gateway, command or post", async () => {
    const rules = fileOf(readFileSync(join(ROOT, 'docs/access.md'), 'utf8').match(/user ward-a\n[^`]*/)[0]);
    const users = { 'ward-a': 'w', station: 's', research: 'r' };
    const { url } = await startMosquitto({ users, settings: [`acl_file ${rules}`] });
    const login = (username) => ({ url, username, passwordFile: fileOf(`\ufeff${users[username]}\r\n`) });
    const routes = ['GET', 'POST'].map((method) => ({ method, path: '/x', answer: () => Response.json(method) }));
    const ward = await openServer({ gateway: 'ward-a', mqtt: login('ward-a'), routes });
    ward.publish('status', statusOf('p1'));
    await ward.ready();
    for (const [name, posted] of [
      ['station', /^"POST"$/],
      ['research', /Not authorized/],
    ]) {
      const route = `${(await openStation(url, { mqtt: login(name) })).dashboardUrl}/api/patients/p1/x`;
      await expect.poll(async () => (await request(route)).text).toBe('"GET"');
      expect((await request(route, { body: 'x' })).text).toMatch(posted);
    }

    const connect = (username) => mqttClient(url, [], { username, password: users[username], protocolVersion: 5 });
    const [research, station] = [await connect('research'), await connect('station')];
    const command = topicOf('command', 'p1', 'ward-a');
    for (const topic of [command, 'leadgate/research/status', 'leadgate/ward-a/status', 'leadgate/ward-a/answers/x']) {
      await expect(research.send(topic, { command: 'end-stay' }), topic).rejects.toThrow('Not authorized');
    }
    await expect(station.send('leadgate/station/status', {})).rejects.toThrow('Not authorized');
    await station.send(command, { command: 'recalibrate' });
    await expect.poll(() => ward.commands).toMatchObject([{ command: 'recalibrate' }]);
  });
});
