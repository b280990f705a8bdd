import { expect, onTestFinished, test, vi } from 'vitest';
import { LIMITS } from '../../src/server/limits.js';
import { NURSE, openServer, request, socketClient, topicOf, twoUsers } from '../support/server.js';
import { frameOf as frame } from '../support/station.js';

test('the dashboard and its scripts are served under a policy that allows nothing inline or foreign', async () => {
  const { dashboardUrl } = await openServer();
  const page = await request(dashboardUrl);
  expect(page.status).toBe(200);
  expect(page.headers['content-security-policy']).toMatch(/^default-src 'self';.*frame-ancestors 'none'/);
  expect(page.headers['content-security-policy']).not.toMatch(/unsafe|\*/);
  expect(page.headers['cache-control']).toBe('no-store');
  const script = await request(new URL(page.text.match(/src="(.*?\.js)"/)[1], dashboardUrl).href);
  expect(script.headers['content-type']).toMatch(/javascript/);
});

test("no path leads out of the dashboard's folder", async () => {
  const { dashboardUrl } = await openServer();
  for (const up of ['../', '%2e%2e/', '..%2f', '..%5c', '%00/../']) {
    const path = `/${up}${up}package.json`;
    expect((await request(dashboardUrl, { path })).status, path).toBeOneOf([400, 404]);
  }
});

test('a gateway that is alive but not ready says so', async () => {
  let ready = false;
  const { dashboardUrl } = await openServer({ isReady: () => ready });
  const statuses = () =>
    Promise.all(['healthz', 'readyz'].map(async (p) => (await request(`${dashboardUrl}/${p}`)).status));
  expect(await statuses()).toEqual([200, 503]);
  ready = true;
  expect(await statuses()).toEqual([200, 200]);
});

test('scraping the metrics twice does not count a message twice', async () => {
  const ward = await openServer();
  await socketClient(ward.dashboardUrl, [topicOf('ecg')]);
  for (let n = 0; n < 3; n++) ward.publish('ecg', { n });
  await request(`${ward.dashboardUrl}/metrics`);
  const { text, headers } = await request(`${ward.dashboardUrl}/metrics`);
  expect(headers['content-type']).toMatch(/^text\/plain; version=0.0.4/);
  expect(text).toMatch(/_messages_total counter\nleadgate_websocket_messages_total 3\n/);
  expect(text).toMatch(/_clients gauge\nleadgate_websocket_clients 1\n/);
});

test('an export of 10 s comes back as a download in which 1 mV reads 1 mV', async () => {
  const { dashboardUrl } = await openServer();
  const body = JSON.stringify({
    patient: 'p1',
    filter: 'monitor',
    frames: Array.from({ length: 250 }, (_, i) => frame(i)),
  });
  const { status, headers, text } = await request(`${dashboardUrl}/api/export/csv`, { body });
  expect([status, headers['content-disposition']]).toEqual([200, expect.stringMatching(/^attachment; .*p1.*\.csv"$/)]);
  expect(text.match(/(,1000(\.0+)?){12}/g)).toHaveLength(5000);
});

test('an export that is malformed, too large or too frequent gets the reason', async () => {
  const { dashboardUrl } = await openServer();
  const post = async (format, body) => (await request(`${dashboardUrl}/api/export/${format}`, { body })).status;
  const strip = (fields) => JSON.stringify({ patient: 'p1', frames: [frame(0)], ...fields });
  expect(await post('pdf', strip({}))).toBe(404);
  expect(await post('csv', '{')).toBe(400);
  expect(await post('csv', strip({ patient: '../p1' }))).toBe(400);
  // Two frames a year apart must not become a year of empty samples.
  expect(await post('csv', strip({ frames: [frame(0), frame(8e8)] }))).toBe(400);
  const headers = { 'content-length': LIMITS.exportBytes + 1 };
  expect((await request(`${dashboardUrl}/api/export/csv`, { headers, body: '' })).status).toBe(413);
  const statuses = await Promise.all(Array.from({ length: LIMITS.exports.burst }, () => post('csv', strip({}))));
  expect(new Set(statuses)).toEqual(new Set([200, 429]));
});

test.each([
  ['690,000 empty frames', Array(690_000).fill({}), /Send JSON/],
  ['half a million samples that are no numbers', [{ ...frame(0), leads: { I: Array(500_000).fill('') } }], /Send JSON/],
  ['two frames at 1 Hz, 16 hours apart', [0, 1_440_000].map((seq) => ({ ...frame(seq), rateHz: 1 })), /at most 600 s/],
])('an export of %s is refused without being parsed where the streams run', async (_, frames, cause) => {
  const { dashboardUrl } = await openServer();
  const body = JSON.stringify({ patient: 'p1', frames });
  const parse = vi.spyOn(JSON, 'parse');
  onTestFinished(() => parse.mockRestore());
  // Listing each fault would run out of the thread's memory, which is a 413.
  expect(await request(`${dashboardUrl}/api/export/edf`, { body })).toMatchObject({
    status: 400,
    text: expect.stringMatching(cause),
  });
  expect(parse.mock.calls.filter(([text]) => text.length >= body.length)).toEqual([]);
});

test('a flood of long WebSocket messages is refused before it is parsed', async () => {
  const page = await socketClient((await openServer()).dashboardUrl);
  for (let i = 0; i < 20; i++) await page.send({ subscribe: Array(60_000).fill(1) });
  expect(page.errors().map((error) => error.slice(0, 4))).toEqual([
    ...Array(16).fill('Send'),
    ...Array(4).fill('Too '),
  ]);
});

test('a refused WebSocket is logged with its cure, and a flood of them is not', async () => {
  const ward = await openServer({ access: twoUsers() });
  await expect(socketClient(ward.dashboardUrl)).rejects.toThrow('401');
  await expect(socketClient(`${ward.dashboardUrl}/ecg`, [], { login: NURSE })).rejects.toThrow('404');
  expect((await request(`${ward.dashboardUrl}/ws`, { login: NURSE })).status).toBe(426);
  for (let i = 0; i < 15; i++) {
    await expect(socketClient(ward.dashboardUrl, [], { origin: 'http://localhost:1' })).rejects.toThrow('403');
  }
  expect(ward.logged(/refused/).map(({ msg }) => msg)).toEqual(
    [/access.users/, /at \/ws/, /Upgrade/, ...Array(10).fill(/http.allowedOrigins/)].map((cure) =>
      expect.stringMatching(cure),
    ),
  );
});
