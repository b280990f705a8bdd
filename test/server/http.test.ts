import { expect, test } from 'vitest';
import { TWELVE_LEADS } from '../../calibration/leads.js';
import { LIMITS } from '../../src/server/limits.js';
import { openServer, request, socketClient, topicOf } from '../support/server.js';

const frame = (seq: number) => ({
  v: 1,
  seq,
  t: Date.UTC(2026, 0, 1) + seq * 40,
  rateHz: 500,
  source: 'personal',
  trusted: true,
  errorUv: 14,
  leads: Object.fromEntries(TWELVE_LEADS.map((lead) => [lead, Array(20).fill(1000)])),
});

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
