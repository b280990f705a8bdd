// The fixtures were written by the release that brought version 1, from the simulated patient. Never make them anew.
import { cpSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { openRecord, readAll } from '../../src/records/open.js';
import { loadTransform } from '../../src/store/matrix-file.js';
import { startServing, writeConfig } from '../support/gateway.js';
import { ROOT } from '../support/needs.js';
import { scratchFolder } from '../support/scratch.js';
import { socketClient } from '../support/server.js';

const V1 = join(ROOT, 'test/compatibility/fixtures/v1');

test('a data folder resumes its calibration without a reference', async () => {
  const dataDir = scratchFolder();
  cpSync(join(V1, 'data'), dataDir, { recursive: true });
  const devices = ['P1', 'P2', 'P3'].map((name) => ({
    driver: 'simulated',
    patient: 'v1',
    rateHz: 250,
    channels: [name],
  }));
  const { dashboardUrl } = await startServing(
    'run',
    writeConfig({ dataDir, patients: [{ id: 'p001', rateHz: 250, devices }] }),
  );
  const topic = 'leadgate/ward/patients/p001/ecg';
  const client = await socketClient(dashboardUrl, [topic]);
  await expect.poll(() => client.last(topic)).toMatchObject({ source: 'personal', trusted: true });
});

test('a recording gives its inputs and its output leads', async () => {
  const folder = join(V1, 'data/patients/p001/recordings');
  const record = await openRecord(join(folder, readdirSync(folder)[0]));
  const { data } = await readAll(record, ['P1', 'V5']);
  expect([record.rateHz, data.length / 2, record.describe('V5').role]).toEqual([250, 810, 'output']);
  expect([...data.subarray(1000, 1002)].map(Math.round)).toEqual([13, -101]);
});

test('a trained matrix keeps its weights and its error', async () => {
  const { inputs, outputs, weights, errorUv } = await loadTransform(join(V1, 'matrix.json'));
  expect([inputs, outputs]).toEqual([
    ['X', 'Y', 'Z'],
    ['I', 'II'],
  ]);
  expect([weights[1][1], errorUv]).toEqual([1.0781922122549128, 76.5129515130217]);
});
