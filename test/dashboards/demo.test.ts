import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { mosquittoSub, startServing } from '../support/gateway.js';
import { describeWith, shared } from '../support/needs.js';
import { useBrowser } from './pages.js';
import { gridPitch, isInk, isShade, lowestTraceUv, photograph, readPpm, runs, stLevelUv } from './pixels.js';

/** Provokes an ST shift, and reads V3's level from the panel, the trace, the print and the CSV. It leaves a patch loose. */
async function expectOneStLevel(page) {
  const panelUv = async () => {
    const text = await page.locator('.st-levels > div', { hasText: 'V3' }).locator('dd').first().innerText();
    return 1000 * Number.parseFloat(text.replace('−', '-'));
  };
  await page.getByLabel('Rhythm').selectOption('V3');
  await expect.poll(panelUv).not.toBeNaN();
  const restingUv = await panelUv();
  await page.button('ST shift').click();
  await page.shows('.alerts-panel', /ST shift/);
  const shownUv = await panelUv();
  await page.button('Freeze').click();
  // What happens to the wearer from here on must reach neither the frozen page nor its print and file.
  await page.button('Loose patch').click();
  const screen = await photograph(page.locator('.paper'));
  const { smallPx } = gridPitch(screen);
  const input = await page.pdf({ format: 'A4', landscape: true });
  // At 254 dots an inch, a millimetre is 10 pixels.
  const print = readPpm(execFileSync('pdftoppm', ['-q', '-r', '254', '-'], { input, maxBuffer: 2 ** 26 }));
  const [names, ...rows] = readFileSync(await (await page.download()).path(), 'utf8')
    .trim()
    .split('\n')
    .map((line) => line.split(','));
  const v3 = names.findIndex((name) => name.startsWith('V3'));
  const levelsUv = {
    trace: stLevelUv(lowestTraceUv(screen, smallPx), 25 * smallPx),
    print: stLevelUv(lowestTraceUv(print, 10), 250),
    csv: stLevelUv(
      rows.slice(-5000).map((row) => Number(row[v3])),
      500,
    ),
  };
  expect(await panelUv()).toBeCloseTo(shownUv, -2);
  expect(shownUv - restingUv).toBeGreaterThan(150);
  // Within 50 µV, which is half a millimetre.
  expect(levelsUv).toEqual({
    trace: expect.closeTo(shownUv, -2),
    print: expect.closeTo(shownUv, -2),
    csv: expect.closeTo(shownUv, -2),
  });
  await page.button('Resume').click();
}

/** Takes a newcomer from measured leads through calibration to derived ones that react. */
async function followSimulatedPatient(open) {
  const { dashboardUrl } = await startServing('demo', '--http-port', '0', '--mqtt-port', '0');
  const page = await open(dashboardUrl);
  const pixels = async (colour) => runs(await photograph(page.locator('.paper')), colour, 1).length;
  await page.shows('.bed-heading', /Calibrating\s+Measured/);
  await page.shows('#app > footer', 'Not a certified medical device');
  await page.follow('Calibration');
  await page.shows('.placement', /P1 good[\s\S]+V6 good/);
  await page.getByText(/Calibrated(\. You can remove|, and)/).waitFor({ timeout: 150_000 });
  await page.shows('.comparison', /Mean r 0\.9\d\d, RMSE \d+ µV/);

  await page.follow('12 leads');
  await page.shows('.bed-heading', 'Derived · personal calibration');
  await page.shows('.rate', /^[5-9]\d/);
  await expect.poll(() => pixels(isInk)).toBeGreaterThan(3000);
  await expectOneStLevel(page);
  await page.shows('.alerts-panel', 'Lead off P2');
  await page.shows('.trust', 'Leads not trusted');
  await expect.poll(() => pixels(isShade)).toBeGreaterThan(500);
  await page.button('Acknowledge Lead off P2').click();
  await page
    .getByRole('img', { name: /acknowledged/ })
    .first()
    .waitFor();
}

/** Follows a real record through calibration to personal frames, in mosquitto_sub and on the page. */
async function followRecord(open) {
  const demo = await startServing(
    'demo',
    '--record',
    shared('data/ptb/patient001/s0014lre.hea'),
    '--http-port',
    '0',
    '--mqtt-port',
    '0',
  );
  const heard = mosquittoSub(demo.mqttUrl);
  await expect.poll(() => heard.on('status').at(-1)?.devices.at(-1).state, { timeout: 90_000 }).toBe('detached');
  expect(heard.on('ecg')[0].source).toBe('measured');
  expect(heard.on('ecg').at(-1)).toMatchObject({
    source: 'personal',
    leads: { V6: expect.not.arrayContaining([null]) },
  });
  expect(heard.on('calibration').at(-1).r).toBeGreaterThan(0.95);
  expect(heard.on('events')).toMatchObject([
    { type: 'calibration', accepted: true },
    { type: 'command', command: 'provoke' },
  ]);

  const page = await open(demo.dashboardUrl);
  await expect.poll(() => page.locator('body').innerText()).toMatch(/derived/i);
  const picture = () => page.locator('canvas').first().screenshot();
  const first = await picture();
  await expect.poll(async () => (await picture()).equals(first)).toBe(false);
  await Promise.all([page.close(), demo.stop()]);
}

describeWith(['chromium', 'poppler', 'mosquitto', 'shared'], 'the demo', () => {
  const open = useBrowser();

  // Both mostly wait in real time, so they wait together.
  test('calibrates a simulated patient and a real record, and shows derived leads with one ST level everywhere', {
    timeout: 240_000,
  }, async () => {
    await Promise.all([followSimulatedPatient(open), followRecord(open)]);
  });
});
