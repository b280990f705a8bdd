// The dashboard in Chromium at 1920 x 1080 with no GPU, fed by the real demo.
import { spawn } from 'node:child_process';
import { on, once } from 'node:events';
import { launchBrowser } from '../../support/browser.js';
import { CLI, inCheckout } from './cost.js';
import type { Row, RowGroups } from './row.js';

const BEDS = 64;
const MEASURED_MS = 10_000;

async function dashboardUrl(demo) {
  for await (const [text] of on(demo.stdout, 'data', { close: ['end'] })) {
    const url = /http:\S+/.exec(text);
    if (url) return url[0];
  }
  throw new Error('The demo ended before it printed its address.');
}

/** The CPU time of the page's main thread, which parses frames, draws, and lays out text. Rasterising is not in it. */
async function measure(page, input: string): Promise<Row> {
  const session = await page.context().newCDPSession(page);
  await session.send('Performance.enable', { timeDomain: 'threadTicks' });
  const read = async () =>
    Object.fromEntries((await session.send('Performance.getMetrics')).metrics.map(({ name, value }) => [name, value]));
  const before = await read();
  // A page that is short of time skips frames, which its CPU time alone would not show.
  const frames = await page.evaluate(async (ms) => {
    const { prototype } = CanvasRenderingContext2D;
    const { stroke } = prototype;
    const drawnAt = new Set();
    prototype.stroke = function (...path) {
      drawnAt.add(document.timeline.currentTime);
      stroke.apply(this, path);
    };
    await new Promise((resolve) => setTimeout(resolve, ms));
    prototype.stroke = stroke;
    return drawnAt.size;
  }, MEASURED_MS);
  const after = await read();
  const cpu = (100_000 * (after.TaskDuration - before.TaskDuration)) / MEASURED_MS;
  const drawn = `${input}, ${Math.round((1000 * frames) / MEASURED_MS)} frames/s`;
  return { work: "Chromium's main thread", input: drawn, cpu, unit: '% of a core' };
}

export const DASHBOARD_ROWS: RowGroups = {
  async *dashboard() {
    const browser = await launchBrowser();
    const args = [inCheckout(CLI), 'demo', '--beds', `${BEDS}`, '--http-port', '0', '--mqtt-port', '0'];
    const demo = spawn(process.execPath, args, { stdio: ['ignore', 'pipe', 'inherit'] });
    const closed = once(demo, 'close');
    try {
      const page = await browser.newPage({ viewport: { width: 1920, height: 1080 } });
      await page.goto(await dashboardUrl(demo));
      await page.getByText('II derived').first().waitFor({ timeout: 120_000 });
      const ward = await measure(page, `${BEDS} tiles`);
      await page.locator('.tile a').first().click();
      await page.waitForTimeout(2000);
      yield await measure(page, "One bed's 12 leads");
      yield ward;
    } finally {
      demo.kill();
      await Promise.all([closed, browser.close()]);
    }
  },
};
