import { mkdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { launchBrowser } from '../support/browser.js';
import { leadgate } from '../support/cli.js';
import { mosquittoSub, startServing, writeConfig } from '../support/gateway.js';
import { describeWith, shared } from '../support/needs.js';

const RECORD = shared('data/ptb/patient001/s0014lre.hea');

describeWith(['shared', 'mosquitto', 'chromium'], 'the demo on a real record', () => {
  test('goes through calibration to personal frames, in Chromium and mosquitto_sub', { timeout: 120_000 }, async () => {
    const demo = await startServing('demo', '--record', RECORD, '--http-port', '0', '--mqtt-port', '0');
    const heard = mosquittoSub(demo.mqttUrl);
    await expect.poll(() => heard.on('status').at(-1)?.devices.at(-1).state, { timeout: 90_000 }).toBe('detached');
    expect(heard.on('ecg')[0].source).toBe('measured');
    expect(heard.on('ecg').at(-1)).toMatchObject({
      source: 'personal',
      leads: { V6: expect.not.arrayContaining([null]) },
    });
    expect(heard.on('calibration').at(-1).r).toBeGreaterThan(0.95);
    expect(heard.on('events')).toMatchObject([{ type: 'calibration', accepted: true }]);

    const browser = await launchBrowser();
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    await page.goto(demo.dashboardUrl);
    await expect.poll(() => page.locator('body').innerText()).toMatch(/derived/i);
    const picture = () => page.locator('canvas').first().screenshot();
    const first = await picture();
    await expect.poll(async () => (await picture()).equals(first)).toBe(false);
  });

  test('names what a record lacks', async () => {
    const { code, stderr } = await leadgate('demo', '--record', shared('data/mitdb/100.hea'));
    expect([code, stderr]).toEqual([1, expect.stringMatching(/lacks I, .*V1/)]);
  });
});

describeWith(['shared', 'mosquitto'], 'a matrix from leadgate train', () => {
  test('streams population leads live, with its held-out error', async () => {
    const device = { driver: 'replay', file: RECORD, rateHz: 1000, channels: ['X', 'Y', 'Z'] };
    const config = writeConfig({ patients: [{ id: 'p001', matrix: 'own/frank.json', devices: [device] }] });
    const matrix = join(dirname(config), 'own/frank.json');
    mkdirSync(dirname(matrix));
    const folders = ['104', '116', '121', '150'].map((patient) => shared(`data/ptb/patient${patient}`));
    expect(
      await leadgate('train', ...folders, '--inputs', 'X,Y,Z', '--outputs', '12-lead', '--out', matrix),
    ).toMatchObject({ code: 0 });
    const heard = mosquittoSub((await startServing('run', config)).mqttUrl);
    const { errorUv } = JSON.parse(readFileSync(matrix, 'utf8'));
    await expect
      .poll(() => heard.on('ecg').at(-1))
      .toMatchObject({ source: 'population', errorUv: Math.round(errorUv) });
  });
});
