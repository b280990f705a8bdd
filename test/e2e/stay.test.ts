import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { EIGHT_LEADS } from '../../calibration/leads.js';
import { useBrowser } from '../dashboards/pages.js';
import { isInk, photograph, runs } from '../dashboards/pixels.js';
import { startServing, writeConfig } from '../support/gateway.js';
import { freePort } from '../support/mosquitto.js';
import { describeWith } from '../support/needs.js';

const simulated = (patient: string, channels) => ({ driver: 'simulated', patient, channels });
const bed = (id: string) => ({ id, calibration: { seconds: 5 }, devices: [simulated(id, ['P1', 'P2', 'P3'])] });

describeWith(['chromium'], 'a whole stay in a browser', () => {
  const open = useBrowser();

  test('goes from admission through a kill to the next wearer, who gets nothing of it', {
    timeout: 240_000,
  }, async () => {
    const config = writeConfig({
      http: { port: await freePort() },
      reference: simulated('b1', EIGHT_LEADS),
      patients: [{ ...bed('b1'), recording: false }, bed('b2')],
    });
    const gateway = await startServing('run', config);
    const page = await open(gateway.dashboardUrl);
    const expectTrace = (selector: string, pixels: number) =>
      expect
        .poll(async () => runs(await photograph(page.locator(selector).first()), isInk, 1).length)
        .toBeGreaterThan(pixels);
    async function download() {
      const file = await page.download();
      const [header, ...rows] = readFileSync(await file.path(), 'utf8')
        .trim()
        .split(/\r?\n/);
      return { name: file.suggestedFilename(), header, rows };
    }
    async function admit(subject: string, name = '') {
      await page.button('Admit…').click();
      await page.getByLabel('Subject id').fill(subject);
      await page.getByLabel('Name (optional)').fill(name);
      await page.button('Admit').click();
      await page.shows('.bed-heading', subject);
    }

    await page.shows('.tile', /P1 measured[\s\S]+Not calibrated/);
    await expectTrace('.tile .strip', 100);
    await page.getByRole('link', { name: /^b1/ }).click();
    await admit('S-01', 'First wearer');
    await page.shows('.strip-name', /P1\s+P2\s+P3/);
    await expectTrace('.paper', 500);
    expect(await download()).toMatchObject({
      name: expect.stringMatching(/S.01/),
      header: expect.stringMatching(/P1.*P2.*P3/),
    });

    await page.button('Bring the reference').click();
    await page.button('Limits, recording…').click();
    await page.getByLabel('Record the ECG').check();
    await page.getByLabel(/^Rate below/).fill('130');
    await page.button('Store').click();
    await page.shows('dialog [role=alert]', 'must be below the 120 bpm of “Rate above”');
    await page.getByLabel(/^Rate below/).fill('45');
    // A second click so soon would count as a double tap.
    await page.keyboard.press('Enter');
    await page.shows('.bed-heading', /Derived · personal calibration[\s\S]+Recording/);
    await page.button('Release the reference').click();
    await page.getByLabel('Text of the mark').fill('Feels dizzy');
    await page.button('Mark').click();
    await page.button('Limits, recording…').click();
    await page.getByLabel(/^Rate above/).fill('50');
    await page.button('Store').click();
    await page.shows('.alerts-panel', 'Rate high');

    await gateway.stop('SIGKILL');
    await page.shows('.bed-heading', 'Disconnected');
    await startServing('run', config);
    await page.shows('.bed-heading', /First wearer\s+S-01[\s\S]+Derived · personal calibration[\s\S]+Recording/);
    await page.shows('.alerts-panel', 'Monitoring stopped while it was active');
    await page.getByRole('listitem').filter({ hasText: 'Monitoring stopped' }).getByRole('link').click();
    await page.shows('.entry-list', /Feels dizzy/);
    await page.shows('.disclosure .caption', /Derived/);
    await expectTrace('.paper', 1000);
    const recorded = await download();
    expect([recorded.name, recorded.header]).toEqual([expect.stringMatching(/S.01/), expect.stringMatching(/P1.*V6/)]);
    expect(recorded.rows.length).toBeGreaterThan(500);

    await page.goto(`${gateway.dashboardUrl}/#/bed/ward/b1`);
    await page.button('Discharge…').click();
    await page.button('Discharge').click();
    await page.shows('.bed-heading', 'Stay ended');
    await admit('S-02');
    await page.shows('.bed-heading', 'Not calibrated');
    const LAST_WEARER = /S-01|First wearer|dizzy|Rate high|Recording\b/;
    expect(await page.locator('#app').innerText()).not.toMatch(LAST_WEARER);
    await page.follow('Review');
    await page.shows('.entry-list', 'S-02');
    expect(await page.locator('.entry-list').innerText()).not.toMatch(LAST_WEARER);
    const stays = await (await fetch(`${gateway.dashboardUrl}/api/patients/b1/stays`)).json();
    expect(stays).toMatchObject([
      { stay: 1, subject: 'S-01', to: expect.any(Number) },
      { stay: 2, subject: 'S-02', to: null },
    ]);
  });
});
