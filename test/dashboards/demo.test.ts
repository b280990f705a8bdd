import { expect, test } from 'vitest';
import { startServing } from '../support/gateway.js';
import { describeWith } from '../support/needs.js';
import { useBrowser } from './pages.js';
import { isInk, isShade, photograph, runs } from './pixels.js';

describeWith(['chromium'], 'the demo in a browser', () => {
  const open = useBrowser();

  test('takes a newcomer from measured leads through calibration to derived ones that react', {
    timeout: 240_000,
  }, async () => {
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
    await page.button('Loose patch').click();
    await page.shows('.alerts-panel', 'Lead off P2');
    await page.shows('.trust', 'Leads not trusted');
    await expect.poll(() => pixels(isShade)).toBeGreaterThan(500);
    await page.button('Acknowledge Lead off P2').click();
    await page
      .getByRole('img', { name: /acknowledged/ })
      .first()
      .waitFor();
  });
});
