import { createHash, randomBytes } from 'node:crypto';
import { connect } from 'node:net';
import { describe, expect, test } from 'vitest';
import { Refusal } from '../../src/refusal.js';
import { streamed } from '../../src/server/api/routes.js';
import { LIMITS } from '../../src/server/limits.js';
import { statusOf } from '../dashboards/stage.js';
import { startMosquitto } from '../support/mosquitto.js';
import { describeWith } from '../support/needs.js';
import { GUEST, mqttClient, NURSE, openServer, request, twoUsers } from '../support/server.js';
import { openStation } from '../support/station.js';

const hash = (bytes) => createHash('sha256').update(bytes).digest('hex');
const FILE = randomBytes(200_001);
const FILE_HEADERS = { 'Content-Type': 'text/csv', 'Content-Disposition': 'attachment; filename="a.csv"' };
const ERRORS = { refusal: new Refusal(409, 'No match.'), plain: new Error('No unit.'), bug: new TypeError('/secret') };

/** A gateway with one bed and a route of each kind. */
async function wardWithRoutes(settings = {}) {
  const seen = { posts: 0, waiting: [], writtenBytes: 0, ended: false };
  const get = (path, answer) => ({ method: 'GET', path, answer });
  const routes = [
    get('/stays/:stay', ({ patient, params, query }) => Response.json([settings.gateway, patient, params, `${query}`])),
    get('/fail/:how', ({ params }) => streamed({}, () => Promise.reject(ERRORS[params.how]))),
    get('/file', () =>
      streamed(FILE_HEADERS, (write) => write(FILE.subarray(0, 7)).then(() => write(FILE.subarray(7)))),
    ),
    get('/half', () => streamed({}, (write) => write(FILE).then(() => Promise.reject(ERRORS.plain)))),
    get('/wait', ({ signal }) => new Promise(() => seen.waiting.push(signal))),
    get('/endless', () =>
      streamed({}, async (write) => {
        try {
          for (; ; seen.writtenBytes += FILE.length) await write(FILE);
        } finally {
          seen.ended = true;
        }
      }),
    ),
    { method: 'POST', path: '/reference', answer: ({ body, by }) => Response.json([hash(body), by, ++seen.posts]) },
  ];
  const ward = await openServer({ routes, ...settings });
  ward.publish('status', statusOf('p1'));
  return { ...ward, seen };
}

async function stationFor(url, settings = {}) {
  const station = await openStation(url, settings);
  const probe = () => request(`${station.dashboardUrl}/api/patients/p1/stays/1?gateway=ward`, { login: NURSE });
  await expect.poll(async () => (await probe()).status).toBe(200);
  return station;
}

async function throughStation(access, settings = []) {
  const mosquitto = await startMosquitto({ settings });
  const ward = await wardWithRoutes({ mqtt: { url: mosquitto.url } });
  return { mosquitto, ward, url: `${(await stationFor(mosquitto.url, { access })).dashboardUrl}/api/patients` };
}

async function direct(access) {
  const ward = await wardWithRoutes({ access });
  return { ward, url: `${ward.dashboardUrl}/api/patients` };
}

const ask = async (url, options) => {
  const { status, text } = await request(url, options);
  return [status, JSON.parse(text)];
};
const refusal = (status, cause) => [status, { error: expect.stringMatching(cause) }];
const TOO_LARGE = [413, { error: 'The body may have 16 MiB.', cause: { kind: 'file-too-large', mostBytes: 2 ** 24 } }];

function behavesAlike(open, nurse) {
  test('a viewer reads, and only an operator posts', async () => {
    const { url, ward } = await open(twoUsers());
    expect((await request(`${url}/p1/stays/2`)).status).toBe(401);
    const read = await ask(`${url}/p1/stays/2?from=1&gateway=ward`, { login: GUEST });
    expect(read).toEqual([200, [null, 'p1', { stay: '2' }, 'from=1']]);
    expect(await ask(`${url}/p1/reference`, { login: GUEST, body: 'x' })).toEqual(refusal(403, /operator/));
    expect(await ask(`${url}/p1/reference`, { login: NURSE, body: FILE })).toEqual([200, [hash(FILE), nurse, 1]]);
    expect(ward.logged(/Post answered/)).toMatchObject([{ patient: 'p1', by: nurse }]);
  });

  test('each failure has its status and cause, and a fault of ours keeps its details to the log', async () => {
    const { url, ward } = await open();
    expect(await ask(`${url}/p1/fail/refusal`)).toEqual(refusal(409, 'No match.'));
    expect(await ask(`${url}/p1/fail/plain`)).toEqual(refusal(400, 'No unit.'));
    expect(await ask(`${url}/p1/fail/bug`)).toEqual(refusal(500, /^The request failed. The log/));
    expect(ward.logged(/request failed/)).toHaveLength(1);
    for (const path of ['p1/nothing', 'p1/reference', 'p1/stays/..%2f1', '..%2fp1/file', 'p1/file?gateway=other']) {
      expect(await ask(`${url}/${path}`), path).toEqual(refusal(404, /./));
    }
    const headers = { 'content-length': LIMITS.uploadBytes + 1 };
    expect(await ask(`${url}/p1/reference`, { headers, body: '' })).toEqual(TOO_LARGE);
  });

  test('a file arrives whole under its name, or is known not to have', async () => {
    const { url } = await open();
    const file = await fetch(`${url}/p1/file`);
    expect(hash(new Uint8Array(await file.arrayBuffer()))).toBe(hash(FILE));
    expect(Object.fromEntries(file.headers)).toMatchObject({
      'content-type': 'text/csv',
      'content-disposition': FILE_HEADERS['Content-Disposition'],
      'cache-control': 'no-store',
    });
    await expect(fetch(`${url}/p1/half`).then((half) => half.arrayBuffer())).rejects.toThrow();
  });

  test('a reader who stops holds the writer back, and one who leaves ends the work', async () => {
    const { url, ward } = await open();
    const { body } = await fetch(`${url}/p1/endless`);
    let before: number;
    do {
      before = ward.seen.writtenBytes;
      expect(before).toBeLessThan(64 * 2 ** 20);
      for (let i = 0; i < 5; i++) await request(`${url}/p1/stays/1`);
    } while (ward.seen.writtenBytes > before);
    await body.cancel();
    await expect.poll(() => ward.seen.ended).toBe(true);
  });

  test('one request too many is refused, and those who leave free their places', async () => {
    const { url, ward } = await open();
    const leave = new AbortController();
    for (let i = 0; i < LIMITS.openRequests.GET; i++) fetch(`${url}/p1/wait`, { signal: leave.signal }).catch(() => {});
    await expect.poll(() => ward.seen.waiting.length).toBe(LIMITS.openRequests.GET);
    expect(await ask(`${url}/p1/stays/1`)).toEqual(refusal(429, /under way/));
    leave.abort();
    await expect.poll(() => ward.seen.waiting.every(({ aborted }) => aborted)).toBe(true);
    expect((await request(`${url}/p1/stays/1`)).status).toBe(200);
  });
}

describe("a patient's routes on a gateway", () => {
  behavesAlike(direct, 'nurse');

  test('a body of no stated length is cut off at the limit', async () => {
    const { url, ward } = await direct();
    const chunked = { headers: { 'transfer-encoding': 'chunked' }, body: Buffer.alloc(LIMITS.uploadBytes + 1) };
    expect(await ask(`${url}/p1/reference`, chunked)).toEqual(TOO_LARGE);
    expect(ward.seen.posts).toBe(0);
  });

  test.each([
    [413, `Authorization: Basic ${btoa(`${NURSE.username}:${Buffer.from(NURSE.password).toString('latin1')}`)}\r\n`],
    [401, ''],
  ])('a client that sends all of its body before it reads gets its %i, not a broken pipe', async (status, login) => {
    const { hostname, port } = new URL((await direct(twoUsers())).url);
    const socket = connect(Number(port), hostname).pause();
    const body = Buffer.alloc(LIMITS.uploadBytes + 1);
    const head = `POST /api/patients/p1/reference HTTP/1.1\r\nHost: localhost\r\nConnection: close\r\n${login}`;
    socket.on('error', () => {}).write(`${head}Content-Length: ${body.length}\r\n\r\n`);
    expect(await new Promise((sent) => socket.write(body, sent))).toBeFalsy();
    expect(`${Buffer.concat(await socket.toArray())}`).toMatch(`HTTP/1.1 ${status}`);
  });

  test('a station with a viewer login at the embedded broker reads, and cannot post', async () => {
    const access = twoUsers();
    const ward = await wardWithRoutes({ access });
    const mqtt = { username: GUEST.username, passwordFile: access.users[1].passwordFile };
    const url = `${(await stationFor(ward.mqttUrl, { mqtt })).dashboardUrl}/api/patients/p1`;
    expect(hash(new Uint8Array(await (await fetch(`${url}/file`)).arrayBuffer()))).toBe(hash(FILE));
    expect((await request(`${url}/reference`, { body: 'x' })).status).not.toBe(200);
    expect(ward.seen.posts).toBe(0);
  });
});

describeWith(['mosquitto'], "a patient's routes through a station", () => {
  behavesAlike(throughStation, 'nurse (via the broker)');

  test('a broker that takes only small packets gets smaller chunks', async () => {
    const { url } = await throughStation(undefined, ['max_packet_size 2048']);
    expect((await ask(`${url}/p1/reference`, { body: FILE }))[1][0]).toBe(hash(FILE));
    expect(hash(new Uint8Array(await (await fetch(`${url}/p1/file`)).arrayBuffer()))).toBe(hash(FILE));
  });

  test('an id that two gateways have is never guessed at, even while one is offline', async () => {
    const { mosquitto, url } = await throughStation();
    const east = await wardWithRoutes({ gateway: 'east', mqtt: { url: mosquitto.url } });
    await expect.poll(async () => (await ask(`${url}/p1/stays/1?gateway=east`))[1][0]).toBe('east');
    const waiting = ask(`${url}/p1/wait?gateway=east`);
    await expect.poll(() => east.seen.waiting).toHaveLength(1);
    await east.close();
    expect(await waiting).toEqual(refusal(503, /east went offline/));
    expect(await ask(`${url}/p1/stays/1`)).toEqual(refusal(409, /east, ward.*\?gateway=/));
    expect(await ask(`${url}/p1/stays/1?gateway=east`)).toEqual(refusal(503, /east is offline/));
  });

  test('an upload that lacks a part, is retained, or is finished from `get` is never carried out', async () => {
    const { mosquitto, ward } = await throughStation();
    const asker = await mqttClient(mosquitto.url, ['leadgate/ward/answers/me']);
    const say = (leaf, id, fields, options) =>
      asker.send(`leadgate/ward/${leaf}`, { v: 1, asker: 'me', id, ...fields }, options);
    for (const id of [1, 2, 3, 4]) {
      await say('post', id, { seq: 0, head: { patient: 'p1', path: '/reference', query: '' } }, { retain: id === 2 });
      await say(id === 3 ? 'get' : 'post', id, { seq: id === 1 ? 2 : 1, end: true });
    }
    const answers = () => asker.on('leadgate/ward/answers/me').filter(({ head, abort }) => head || abort);
    await expect.poll(answers).toMatchObject([
      { id: 1, abort: /lost a part/ },
      { id: 4, head: { status: 200 } },
    ]);
    expect(ward.seen.posts).toBe(1);
  });
});
