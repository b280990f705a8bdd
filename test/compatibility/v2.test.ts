// The fixture was written by the release that brought version 2, from the simulated patient. Never make it anew.
import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startServing, writeConfig } from '../support/gateway.js';
import { ROOT } from '../support/needs.js';
import { scratchFolder } from '../support/scratch.js';
import { socketClient } from '../support/server.js';

test('a data folder resumes its stay: subject, limits, calibration, unseen alert, journal and recording', async () => {
  const dataDir = scratchFolder();
  cpSync(join(ROOT, 'test/compatibility/fixtures/v2/data'), dataDir, { recursive: true });
  const devices = ['P1', 'P2', 'P3'].map((name) => ({
    driver: 'simulated',
    patient: 'v2',
    rateHz: 250,
    channels: [name],
  }));
  const { dashboardUrl } = await startServing(
    'run',
    writeConfig({ dataDir, patients: [{ id: 'p001', rateHz: 250, devices }] }),
  );
  const topic = 'leadgate/ward/patients/p001/status';
  const client = await socketClient(dashboardUrl, [topic]);
  await expect
    .poll(() => client.last(topic))
    .toMatchObject({
      subject: 'S-01',
      limits: { rateHighBpm: 150 },
      source: 'personal',
      trusted: true,
      endedAlerts: [{ kind: 'rate-high' }],
    });
  const get = (path: string) => fetch(`${dashboardUrl}/api/patients/p001/stays/1/${path}`);
  const mark = (await (await get('events')).json()).find(({ type }) => type === 'mark');
  expect(mark.text).toBe('Sat up');
  const rows = (await (await get(`ecg?from=${mark.t - 400}&to=${mark.t}&format=csv`)).text()).trim().split('\n');
  expect(rows[0]).toMatch(/P1.*V6/);
  expect(rows.slice(1).filter((row) => !row.includes(',,'))).toHaveLength(100);
});
