// Script time a frame in Chromium, for one bed's page and for a ward of 64, fed by the real demo.
// Run `npm run build` first, then `npx tsx test/bench/dashboard.ts`.
import { spawn } from 'node:child_process';
import { on } from 'node:events';
import { fileURLToPath } from 'node:url';
import { launchBrowser } from '../support/browser.js';

const CLI = fileURLToPath(new URL('../../dist/src/cli/main.js', import.meta.url));
const BEDS = 64;
const MEASURED_MS = 10_000;

async function dashboardUrl(demo) {
  for await (const [text] of on(demo.stdout, 'data', { close: ['end'] })) {
    const url = /http:\S+/.exec(text);
    if (url) return url[0];
  }
  throw new Error('The demo ended before it printed its address.');
}

/** All of the page's script counts: drawing, parsing frames and updating text. Times are its thread's CPU time. */
async function measure(page, name: string, targetMs: number) {
  const session = await page.context().newCDPSession(page);
  await session.send('Performance.enable', { timeDomain: 'threadTicks' });
  const read = async () =>
    Object.fromEntries((await session.send('Performance.getMetrics')).metrics.map(({ name, value }) => [name, value]));
  const before = await read();
  // Only frames in which something was drawn count, so skipping frames cannot improve the figure.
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
  const perFrameMs = (metric) => Number(((1000 * (after[metric] - before[metric])) / frames).toFixed(2));
  const row = {
    'live strips': await page.locator('.tile:not(.veiled) .traces, .paper:not(.veiled) .strip-name').count(),
    'frames/s': Math.round((1000 * frames) / MEASURED_MS),
    'script ms': perFrameMs('ScriptDuration'),
    'target ms': targetMs,
    'main thread ms': perFrameMs('TaskDuration'),
  };
  if (row['script ms'] >= targetMs) process.exitCode = 1;
  return [name, row];
}

const ports = ['--http-port', '0', '--mqtt-port', '0'];
const browser = await launchBrowser();
const demo = spawn(process.execPath, [CLI, 'demo', '--beds', `${BEDS}`, ...ports], {
  stdio: ['ignore', 'pipe', 'inherit'],
});
try {
  const page = await browser.newPage({ viewport: { width: 1920, height: 1080 } });
  await page.goto(await dashboardUrl(demo));
  await page.getByText('II derived').first().waitFor({ timeout: 120_000 });
  const ward = await measure(page, `ward of ${BEDS}`, 12);
  await page.locator('.tile a').first().click();
  await page.waitForTimeout(2000);
  const bed = await measure(page, 'bed, 12 leads', 4);
  console.log(`Chromium ${browser.version()}, 1920 × 1080, no GPU; times are for one frame`);
  console.table(Object.fromEntries([bed, ward]));
} finally {
  demo.kill();
  await browser.close();
}
