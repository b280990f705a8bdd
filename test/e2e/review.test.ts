import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startLeadgate } from '../support/cli.js';
import { startServing, writeConfig } from '../support/gateway.js';
import { startMosquitto } from '../support/mosquitto.js';
import { describeWith, PYTHON } from '../support/needs.js';
import { alertAt, clockSignal, journal, markAt, record, stayFolder } from '../support/past-stay.js';
import { largestDifference, load, openWithEdflib, tool } from '../support/records.js';
import { scratchFolder } from '../support/scratch.js';
import { GUEST, twoUsers } from '../support/server.js';

const FROM = Date.parse('2026-03-01T03:12Z');

describeWith(['mosquitto', 'edflib'], 'a past stay', () => {
  test('is listed, read and downloaded across files by a viewer at a station', async () => {
    const dataDir = scratchFolder();
    const first = await stayFolder(dataDir, 1, { subject: 'S-1', from: FROM, to: FROM + 200_000_000 });
    const events = [...alertAt(FROM + 2000, 1000), markAt(FROM + 7000, 'pain')];
    await journal(first, FROM, FROM + 10_000, { events });
    await record(first, FROM, 10, { settings: { rotateMinutes: 0.1 } });
    await stayFolder(dataDir, 2, { subject: 'S-2', from: FROM + 300_000_000 });
    const { url } = await startMosquitto();
    const patients = [{ id: 'p001', devices: [{ driver: 'simulated', patient: 'p1', channels: ['P1'] }] }];
    const access = join(scratchFolder(), 'station.yaml');
    writeFileSync(access, JSON.stringify({ access: twoUsers() }));
    const station = startLeadgate(['station', '--mqtt-url', url, '--http-port', '0', '--config', access]);
    await startServing('run', writeConfig({ dataDir, mqtt: { url }, patients }));
    await expect.poll(() => station.output.stdout).toMatch(/http\S+\n/);
    const stays = `${/http\S+/.exec(station.output.stdout)[0].replace(/\/$/, '')}/api/patients/p001/stays`;
    const headers = { authorization: `Basic ${btoa(`${GUEST.username}:${GUEST.password}`)}` };
    const get = (path: string) => fetch(stays + path, { headers });
    const json = async (path: string) => (await get(path)).json();
    const saved = async (path: string) => {
      const response = await get(path);
      const file = join(scratchFolder(), /"(.+)"/.exec(response.headers.get('content-disposition'))[1]);
      writeFileSync(file, Buffer.from(await response.arrayBuffer()));
      return file;
    };

    await expect
      .poll(() => json(''), { interval: 200 })
      .toEqual([
        { stay: 1, subject: 'S-1', from: FROM, to: FROM + 200_000_000 },
        { stay: 2, subject: 'S-2', from: FROM + 300_000_000, to: null },
      ]);
    expect((await fetch(stays)).status).toBe(401);
    expect(await json('/1/events')).toEqual(events);
    expect(await json(`/1/events?from=${FROM + 2500}&to=${FROM + 5000}`)).toEqual([events[1]]);

    const span = `/1/ecg?from=${FROM + 4000}&to=${FROM + 8000}`;
    const [csv, edf, zip] = [await saved(span), await saved(`${span}&format=edf`), await saved(`${span}&format=wfdb`)];
    expect(csv).toMatch(/S-1_20260301T031204Z\.csv$/);
    expect(openWithEdflib(edf)).toBe('EDF+, 18 signals, 4 s');
    tool(PYTHON, '-m', 'zipfile', '-e', zip, join(zip, '..'));
    const expected = Array.from({ length: 2000 }, (_, row) => clockSignal(FROM + 4000 + 2 * row)[0]);
    for (const file of [csv, edf, zip.replace(/zip$/, 'hea')]) {
      expect(largestDifference((await load(file, { inputs: ['P1'] })).columns.P1, expected)).toBe(0);
    }

    const refusals = {
      [`/2/ecg?from=${FROM}&to=${FROM + 8000}`]: [404, /Nothing was recorded/],
      [`/1/ecg?from=${FROM}&to=${FROM + 100_000_000}`]: [413, /24 hours/],
      '/1/excerpt': [413, /60 s/],
      '/1/events?from=03:12': [400, /Unix time/],
      '/1/ecg?format=pdf': [400, /formats are/],
      '/1/ecg?channels=P9': [400, /^There is no channel P9/],
      '/3/events': [404, /no stay 3/],
    };
    for (const [path, [status, words]] of Object.entries(refusals)) {
      const response = await get(path);
      expect([response.status, (await response.json()).error]).toEqual([status, expect.stringMatching(words)]);
    }
  });
});
