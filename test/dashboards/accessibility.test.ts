import axe from 'axe-core';
import { expect, test } from 'vitest';
import { describeWith } from '../support/needs.js';
import { useBrowser } from './pages.js';
import { alert, calibrationOf, stage } from './stage.js';

const ALERTS = [
  alert(),
  alert({ id: 'a2', kind: 'st-shift', priority: 'medium' }),
  alert({ id: 'a3', kind: 'battery-low', priority: 'low' }),
  alert({ id: 'a4', kind: 'pause', acknowledged: true }),
];

describeWith(['chromium'], 'every page', () => {
  const open = useBrowser();

  test.each([
    ['light', 1440],
    ['dark', 360],
  ])(
    'passes axe-core in the %s theme at %i px, never scrolls sideways, and has room for a finger',
    async (colorScheme, width) => {
      const { url, beds, bed } = await stage(['p1', 'p2', 'p3']);
      bed.report({
        name: 'A name that is much too long for the tile of a phone',
        alerts: ALERTS,
        referenceAttached: true,
        demo: { reference: true },
      });
      bed.publish('calibration', calibrationOf(60_000));
      beds[1].report({ state: 'needs-reference', source: null });
      beds[2].report({ state: 'calibrating', calibrating: { phase: 'collecting', progress: 0.4, attempt: 1 } });
      beds[2].sendsFrames = false;
      const page = await open(url, { colorScheme, viewport: { width, height: 900 } });
      await page.evaluate(axe.source);
      const check = async (name: string) => {
        const faults = await page.evaluate(async () => {
          const { violations } = await window.axe.run({ resultTypes: ['violations'] });
          const overflows = document.documentElement.scrollWidth > innerWidth ? ['scrolls sideways'] : [];
          const controls = innerWidth < 700 ? document.querySelectorAll('button, select, .button, .tabs a') : [];
          const small = [...controls].filter(({ offsetHeight }) => offsetHeight > 0 && offsetHeight < 44);
          const cut = [...document.querySelectorAll('.headline .cut')].filter(
            (text) => text.scrollWidth > text.clientWidth,
          );
          return [
            ...overflows,
            ...[...small, ...cut].map(({ outerHTML }) => `too small: ${outerHTML}`),
            ...violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`)),
          ];
        });
        expect.soft(faults, name).toEqual([]);
      };

      await page.shows('.tiles', /72[\s\S]+Not calibrated[\s\S]+Stale/);
      await check('ward');
      bed.announce({ type: 'mark', text: 'Chest pain', by: 'nurse' });
      await page.locator('.tile a').first().click();
      await page.button('Calipers').click();
      await page.button('Download').click();
      await check('frozen leads');
      await page.keyboard.press('Escape');
      for (const view of ['Inputs', 'Vectors', 'Trends', 'Calibration']) {
        await page.follow(view);
        await page.getByRole('region', { name: view }).waitFor();
        await check(view);
      }
      await page.button('Discharge…').click();
      await check('confirmation');
    },
  );
});
