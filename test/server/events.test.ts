import { once } from 'node:events';
import { appendFileSync, copyFileSync, existsSync, readFileSync, statSync, writeFileSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { connect, createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { startMosquitto } from '../support/mosquitto.js';
import { describeWith } from '../support/needs.js';
import { scratchFolder } from '../support/scratch.js';
import { mqttClient, openServer, socketClient, topicOf } from '../support/server.js';
import { markOf, openStation } from '../support/station.js';

const STATUS = 'leadgate/ward/status';
const newFile = () => join(scratchFolder(), 'outbox.jsonl');
const textOf = (file) => (existsSync(file) ? readFileSync(file, 'utf8') : '');
const marks = (client) => client.on(topicOf('events')).map(({ text }) => text);

/** A way to a broker that can be cut for one client alone. */
async function wayTo({ port }) {
  let sockets = [];
  const server = createServer((near) => {
    if (!sockets) return near.destroy();
    const far = connect(port, '127.0.0.1');
    for (const socket of [near, far]) sockets.push(socket.on('error', () => near.destroy()));
    near.pipe(far).pipe(near);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const cut = () => {
    for (const socket of sockets ?? []) socket.destroy();
    sockets = undefined;
  };
  onTestFinished(() => void server.close() ?? cut());
  return { url: `mqtt://127.0.0.1:${server.address().port}`, cut, mend: () => (sockets = []) };
}

describeWith(['mosquitto'], 'events', () => {
  test('that wait for the broker outlast a kill in the middle of a write, and those that it had are not repeated', async () => {
    const mosquitto = await startMosquitto();
    const [spoolFile, atKill] = [newFile(), newFile()];
    const first = await openServer({ mqtt: { url: mosquitto.url }, spoolFile });
    await first.ready();
    first.publish('events', markOf('sent'));
    await expect.poll(() => textOf(spoolFile)).toMatch(/"sent":[1-9]/);
    await mosquitto.stop();
    for (const text of ['a', 'b\n"é"']) first.publish('events', markOf(text));
    await expect.poll(() => textOf(spoolFile)).toContain('é');
    expect(statSync(spoolFile).mode & 0o077).toBe(0);
    copyFileSync(spoolFile, atKill);
    appendFileSync(atKill, '{"n":9999999999999,"pati');
    await first.close();

    await mosquitto.start();
    const watcher = await mqttClient(mosquitto.url, [topicOf('events')]);
    const second = await openServer({ mqtt: { url: mosquitto.url }, spoolFile: atKill });
    second.publish('events', markOf('c'));
    await expect.poll(() => marks(watcher)).toEqual(['a', 'b\n"é"', 'c']);
  });

  test('reach a station once and in order, though it comes back after the gateway has sent them', async () => {
    const mosquitto = await startMosquitto();
    const way = await wayTo(mosquitto);
    const ward = await openServer({ mqtt: { url: mosquitto.url } });
    ward.publish('events', markOf('before the station'));
    await ward.ready();
    ward.time.advance(1000);
    const page = await socketClient((await openStation(way.url, { time: ward.time })).dashboardUrl, ['leadgate/#']);
    const expected = [];
    const mark = (text) => ward.publish('events', markOf(expected[expected.push(text) - 1]));

    for (const round of [1, 2]) {
      await expect.poll(() => page.last(STATUS)?.state).toBe('online');
      mark(`live ${round}`);
      await expect.poll(() => marks(page)).toEqual(expected);
      way.cut();
      await mosquitto.stop();
      await ward.connected(0);
      for (let n = 0; n < 300; n++) mark(`missed ${round} ${n}`);
      await mosquitto.start();
      await expect.poll(() => ward.count('mqtt_events_waiting')).toBe(0);
      way.mend();
    }
    await expect.poll(() => marks(page)).toEqual(expected);
  });
});

test.each(['ENOSPC', 'EROFS'])(
  'events go out while the disk says %s, and are stored once it does not',
  async (code) => {
    const spoolFile = newFile();
    const handle = await open(newFile(), 'w');
    const write = vi
      .spyOn(Object.getPrototypeOf(handle), 'writeFile')
      .mockRejectedValue(Object.assign(new Error(), { code }));
    onTestFinished(() => write.mockRestore());
    await handle.close();
    const ward = await openServer({ spoolFile });
    const watcher = await mqttClient(ward.mqttUrl, [topicOf('events')]);
    for (const text of ['a', 'b']) {
      ward.publish('events', markOf(text));
      await expect.poll(() => [marks(watcher).at(-1), ward.logged(/memory only/).length]).toEqual([text, 1]);
    }
    write.mockRestore();
    ward.time.advance(60_000);
    await expect.poll(() => textOf(spoolFile)).toMatch(/"text":"a".*"text":"b"/s);
  },
);

test("a patient's delivered events leave the file after an hour", async () => {
  const spoolFile = newFile();
  const ward = await openServer({ spoolFile });
  ward.publish('events', markOf('pain'));
  await expect.poll(() => textOf(spoolFile)).toMatch(/pain.*"sent":[1-9]/s);
  ward.time.advance(3_660_000);
  await expect.poll(() => textOf(spoolFile)).toMatch(/^{"format":"leadgate-events","version":1}\n{"sent":\d+}\n$/);
});

test('a file of events from a later release is left as it is', async () => {
  const spoolFile = newFile();
  const later = '{"format":"leadgate-events","version":2}\n';
  writeFileSync(spoolFile, later);
  const ward = await openServer({ spoolFile });
  ward.publish('events', markOf('a'));
  await ward.close();
  expect([textOf(spoolFile), ward.logged(/later release/).length]).toEqual([later, 1]);
});
