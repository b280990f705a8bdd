import { expect, test } from 'vitest';
import { describeWith } from '../support/needs.js';
import { useBrowser } from './pages.js';
import { stage } from './stage.js';

describeWith(['chromium'], 'an overloaded gateway', () => {
  const open = useBrowser();

  test('is named on the ward page for as long as it lasts', async () => {
    const { url, bed } = await stage(['p1', 'p2']);
    const page = await open(url);
    bed.report({ overloaded: true, shed: ['optional-topics'] });
    await page.shows('.headline', 'Gateway overloaded');
    bed.report({ overloaded: undefined, shed: undefined });
    await expect.poll(() => page.locator('.headline').innerText()).toBe('');
  });
});
