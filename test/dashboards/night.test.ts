import { writeFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { pino } from 'pino';
import { expect, onTestFinished, test } from 'vitest';
import { EIGHT_LEADS } from '../../calibration/leads.js';
import { SimulatedPatient } from '../../drivers/simulated/patient.js';
import { parseConfig } from '../../src/config/load.js';
import { startGateway } from '../../src/gateway/gateway.js';
import { PATCHES, REFERENCE, scriptedDriver, wear } from '../support/bed.js';
import { freePort } from '../support/mosquitto.js';
import { describeWith } from '../support/needs.js';
import { scratchFolder } from '../support/scratch.js';
import { NURSE, twoUsers } from '../support/server.js';
import { VirtualTime } from '../support/virtual-time.js';
import { useBrowser } from './pages.js';
import { alert, gatewayNowMs, stage } from './stage.js';

/** A real gateway of one bed. Its time runs at about the page's pace, and faster while the test waits for the bed. */
async function realWard() {
  const rig = { body: new SimulatedPatient({ seed: 'bed' }), alter: {}, unplugged: new Set<string>() };
  const spares = [
    { name: 'S1', driver: 'scripted', sites: ['P2'], batteryPercent: 87 },
    { name: 'Board', driver: 'scripted', channels: ['X', 'Y', 'Z'] },
  ];
  const patients = [{ id: 'p1', calibration: { seconds: 6 }, devices: [...PATCHES, REFERENCE] }];
  const keys = { gateway: 'ward', dataDir: scratchFolder(), http: { port: 0 }, mqtt: { port: 0 }, access: twoUsers() };
  const time = new VirtualTime();
  const config = parseConfig({ ...keys, spares, patients }, { drivers: [scriptedDriver(rig)] });
  const gateway = await startGateway(config, { time, log: pino({ level: 'silent' }) });
  const pace = setInterval(() => time.advance(40), 40);
  onTestFinished(() => gateway.stop().finally(() => clearInterval(pace)));
  async function until(isReached) {
    const mostMs = time.nowMs() + 300_000;
    for (let status = gateway.status('p1'); !isReached(status); status = gateway.status('p1')) {
      if (time.nowMs() > mostMs) throw new Error(`Not reached: ${isReached}. Status: ${status.detail}`);
      // A fit takes real time, on a thread of its own.
      await Promise.all([time.run(status.calibrating?.phase === 'fitting' ? 0 : 200), sleep(10)]);
    }
  }
  return { ...rig, time, url: gateway.dashboardUrl, until };
}

describeWith(['chromium'], 'a night with no engineer', () => {
  const open = useBrowser();

  test('a nurse cancels a calibration, replaces a dead patch and sets a standby, and the summary names her', async () => {
    const ward = await realWard();
    ward.unplugged.add('reference');
    const page = await open(`${ward.url}/#/bed/ward/p1/calibration`, { httpCredentials: NURSE });
    await expect.poll(() => page.button('Recalibrate').isEnabled()).toBe(true);
    expect(await page.button('Refit a moved patch…').isDisabled()).toBe(true);
    ward.unplugged.clear();
    await ward.until(({ source, trusted }) => source === 'personal' && trusted);

    wear(ward, EIGHT_LEADS, 'neighbour');
    await ward.until(({ referenceMatch }) => referenceMatch === 'mismatched');
    await page.button('Recalibrate').click();
    await page.shows('.next-step.warn', 'Waiting for the reference to be on this patient');
    ward.unplugged.add('reference');
    await ward.until(({ referenceMatch }) => !referenceMatch);
    await page.shows('.next-step', 'Waiting for a 12-lead ECG');
    await page.button('Cancel').click();
    await page.shows('.next-step.good', 'Calibrated');
    await page.button(/^Acknowledge Earlier/).click();

    ward.unplugged.add('P2');
    await ward.until(({ alerts }) => alerts.length > 0);
    await page.button('Replace P2…').click();
    await page.shows('.choices', /S1\s+Battery 87 %\s+Ready\s+Board\s+Does not fit/);
    await page.getByLabel(/^S1/).check();
    await page.button('Replace').click();
    await page.shows('.bed-heading', 'The spare for P2 is being compared');
    await ward.until(({ calibrationMethod, trusted }) => calibrationMethod === 'refit' && trusted);
    await page.follow('Inputs');
    await page.shows('.devices', /P2\s+Streaming\s+S1 ·/);
    await page.button('Replace P1…').click();
    await page.shows('.choices', /P2 of p1\s+Battery not known\s+Lost/);
    await page.button('Cancel').click();

    await page.button('Standby…').click();
    await page.getByLabel('10 min').check();
    await page.button('Start standby').click();
    await page.button('End standby').waitFor();
    for (const name of ['P1', 'S1', 'P3']) ward.unplugged.add(name);
    const leftMs = ward.time.wallMs();
    await ward.until(({ t }) => t > leftMs + 12_000);
    await page.follow('Ward');
    await page.shows('.tile-foot', /^Standby until \d\d:\d\d$/);
    for (const name of ['P1', 'S1', 'P3']) ward.unplugged.delete(name);
    await ward.until(({ standby }) => !standby);
    await page.shows('.tile-foot', /^(?!Standby)/);

    await page.locator('.tile a').click();
    await page.follow('Review');
    await page.shows('.entry-list', /Device lost P2.*acknowledged by nurse/s);
    await page.follow('Summary');
    await page.shows('.findings', /On standby for.*Interruptions.*Standby for up to 10 min[^\n]*by nurse/s);
    await page.shows('.findings', /Who did what.*cancelled\. · by nurse.*P2 was replaced with S1\. · by nurse/s);
  });

  test('an acknowledged emergency leads its tile, and a limit is refused in the unit of its field', async () => {
    const ward = await realWard();
    const page = await open(`${ward.url}/#/bed/ward/p1`, { httpCredentials: NURSE });
    await page.button('Limits, recording…').click();
    await page.getByLabel('ST shift (mV)').fill('0.01');
    await page.button('Store').click();
    await page.shows('dialog .problem', 'Nothing was changed. “ST shift” must be from 0.03 mV to 2 mV.');
    await page.getByLabel('ST shift (mV)').fill('0.1');
    await page.getByLabel('Extreme rate above (bpm)').fill('100');
    await page.keyboard.press('Enter');
    await page.shows('dialog .problem', '“Extreme rate above” must be at least the 120 bpm of “Rate above”.');

    const { url, bed } = await stage(['p1', 'p2']);
    const lost = alert({ id: 'lost', kind: 'device-lost', priority: 'medium', until: gatewayNowMs(), times: 1 });
    bed.report({ alerts: [alert({ kind: 'ventricular-run', acknowledged: true })], endedAlerts: [lost] });
    const tiles = await open(url);
    await tiles.shows('.tile.urgent .alert', /Ventricular run\s+\+1/);
  });

  test('signing out clears every tab and the login, and a changed password is not taken for a lost server', async () => {
    const settings = { http: { port: await freePort() }, access: twoUsers() };
    const { url, server } = await stage(['p1'], settings);
    const withLogin = Object.assign(new URL(url), NURSE).href;
    const page = await open(withLogin);
    await page.shows('.rate', '72');
    const tab = await page.context().newPage();
    await tab.goto(url);
    await tab.getByRole('button', { name: 'Sign out' }).click();
    await tab.locator('dialog').getByRole('button', { name: 'Sign out' }).click();
    await page.shows('#app', /^Signed out\s+No alerts show or sound here\.\s+Sign in$/);

    const other = await open(withLogin);
    await other.shows('.rate', '72');
    await server.close();
    await other.shows('.outage-bar', 'lost its server');
    writeFileSync(settings.access.users[0].passwordFile, 'another');
    await stage(['p1'], settings);
    await other.shows('.outage-bar', /^The login was refused.*Sign in/s);
    await other.shows('.bed-heading', 'Login refused');
  });
});
