import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import axe from 'axe-core';
import { expect, test } from 'vitest';
import { startLeadgate } from '../support/cli.js';
import { describeWith } from '../support/needs.js';
import { alertAt, journal, markAt, record, stayFolder } from '../support/past-stay.js';
import { scratchFolder } from '../support/scratch.js';
import { useBrowser } from './pages.js';
import { isInk, photograph, runs, squareSize } from './pixels.js';

const HOUR = 3_600_000;
/** The second 02:30 of the night in which Berlin's clocks went back. */
const ALERT = Date.parse('2026-10-25T01:30Z');

async function view(...args: string[]) {
  const { output } = startLeadgate(['view', ...args]);
  await expect.poll(() => output.stdout + output.stderr).toMatch(/Dashboard +\S+\n/);
  return /http\S+/.exec(output.stdout)[0];
}

/** Two alerts, of which only the second was recorded, and then a next wearer. V3 rises just as that one begins. */
async function night() {
  const dataDir = scratchFolder();
  const [from, to] = [ALERT - 4 * HOUR, ALERT + 4 * HOUR];
  const folder = await stayFolder(dataDir, 1, { subject: 'S-17', name: '<b>Ann</b>', from, to });
  const events = [
    alertAt(ALERT - HOUR, 5000, { kind: 'pause' }),
    alertAt(ALERT, 20_000),
    markAt(ALERT + 3000, 'dizzy'),
  ];
  await journal(folder, from, to, { events, trend: (t) => ({ bpm: t === ALERT ? 150 : 70 }) });
  const signal = (t) =>
    Array.from({ length: 11 }, (_, i) => (i !== 7 ? Number.NaN : t >= ALERT && t < ALERT + 600 ? 1000 : 0));
  await record(folder, ALERT - 9000, 18, { signal, rateHz: 250, settings: { rotateMinutes: 0.15 } });
  await journal(await stayFolder(dataDir, 2, { subject: 'S-18', from: to + HOUR }), to + HOUR, to + HOUR + 60_000);
  return view(dataDir);
}

describeWith(['chromium'], 'the review page', () => {
  const open = useBrowser();
  const BERLIN = { timezoneId: 'Europe/Berlin', prepare: (page) => page.addInitScript('window.print = () => {}') };

  test('leads from a typed time or an alert to its ECG, true in time and scale, and on to print and file', async () => {
    const page = await open(await night(), BERLIN);
    await page.shows('h1', 'S-18');
    await page.shows('.entry-list', /^(?![\s\S]*dizzy)/);
    await page.getByLabel('Stay', { exact: true }).selectOption('1');
    await page.shows('.bed-heading', /S-17\s+<b>Ann<\/b>[\s\S]+CEST to .+ CET · 8 h/);
    const field = page.getByRole('textbox', { name: 'Go to time' });
    await field.fill('02:30');
    await field.press('Enter');
    await page.button('02:30:00 CEST').click();
    await page.shows('.veil', /Recording was off/);
    await page.shows('.entry-list [aria-current]', /Pause[\s\S]+not recorded/);
    await page.button('Next alert').click();
    await page.shows('.disclosure .caption', /Derived/);
    expect([page.url().endsWith(`/p001/1?t=${ALERT}`), await field.inputValue()]).toEqual([
      true,
      '2026-10-25 02:30:00+01:00',
    ]);

    await page.reload();
    await page.shows('.markers', /Rate high/);
    // The alert's mark and the rate's peak stand where the cursor does.
    const peakX = await page.locator('[aria-label="Heart rate: 68 to 152"] .line.reliable').evaluate((line) => {
      const [[x]] = [...line.getAttribute('d').matchAll(/([\d.]+) ([\d.]+)/g)]
        .map(([, x, y]) => [x, y])
        .sort((a, b) => a[1] - b[1]);
      return new DOMPoint(x).matrixTransform(line.getScreenCTM()).x;
    });
    const cursorX = (await page.locator('.scrubber .cursor').boundingBox()).x;
    expect(Math.abs(peakX - cursorX)).toBeLessThan(4);
    const eventX = await page
      .locator('.event.high')
      .first()
      .evaluate((path) => path.getBoundingClientRect().right);
    expect(Math.abs(eventX - cursorX)).toBeLessThan(4);
    const paper = page.locator('.paper');
    const steps = async () => runs(await photograph(paper), isInk, 20);
    await expect.poll(async () => (await steps()).length).toBeGreaterThan(2);
    const found = await steps();
    const top = found.find(({ y }) => y === Math.min(...found.map((step) => step.y)));
    const pxPerMm = squareSize(found).heightPx / 10;
    // V3 is the eleventh strip, row by row.
    const markerX = (await page.locator('.markers i').nth(10).boundingBox()).x - (await paper.boundingBox()).x;
    expect(Math.abs(top.x - markerX)).toBeLessThan(2.5);
    expect(top.length / pxPerMm).toBeCloseTo(15, -0.3);
    await page.button('Calipers').click();
    await page.shows('.calipers output', /800 ms · 75 bpm/);

    await page.button('Print').click();
    await page.getByRole('textbox', { name: 'To', exact: true }).fill('02:30:35+01:00');
    await page.locator('dialog').getByRole('button', { name: 'Print' }).click();
    await expect
      .poll(() => page.locator('.printout header').allTextContents())
      .toEqual([
        expect.stringMatching(/S-17.*Derived.*02:29:55 CET, 10 s.*150 bpm.*Rate high.*dizzy/),
        expect.stringMatching(/S-17.*02:30:05 CET, 10 s.*70 bpm/),
        expect.stringMatching(/S-17.*Not recorded/),
      ]);
    expect(await page.locator('.gap-notice').textContent()).toMatch(/02:30:15 CET to .*02:30:35 CET \(20 s\)/);
    const file = await page.download();
    const [header, ...rows] = readFileSync(await file.path(), 'utf8')
      .trim()
      .split('\n')
      .map((line) => line.split(','));
    const rise = rows.find((row) => row[header.indexOf('V3 derived (uV)')] === '1000');
    expect([file.suggestedFilename(), rows.length, rise[0]]).toEqual(['S-17_20261025T012955Z.csv', 2500, '5.000']);

    const { x, y, width } = await page.getByRole('slider').boundingBox();
    await page.mouse.move(x + 0.45 * width, y + 60);
    await page.mouse.down();
    await page.mouse.move(x + 0.6 * width, y + 60);
    await page.mouse.up();
    await page.follow('Summary');
    await page.shows('.findings', /Wear time\s+7\d min[\s\S]+68–152 bpm[\s\S]+dizzy[\s\S]+Alerts\s+1;/);
    await page.locator('.alert-strips .printed-sheet').waitFor();
  });

  test('passes axe-core on a phone in the dark theme, and never scrolls sideways', async () => {
    // The link is from before the clock was set back by 40 s, and still leads to its alert.
    const url = `${await night()}#/review/view/p001/1?t=${ALERT + 40_000}&event=a${ALERT}`;
    const page = await open(url, { ...BERLIN, colorScheme: 'dark', viewport: { width: 360, height: 800 } });
    await page.evaluate(axe.source);
    const faults = () =>
      page.evaluate(async () => {
        const { violations } = await window.axe.run({ resultTypes: ['violations'] });
        const overflows = document.documentElement.scrollWidth > innerWidth ? ['scrolls sideways'] : [];
        return [...overflows, ...violations.flatMap(({ id, nodes }) => nodes.map(({ html }) => `${id}: ${html}`))];
      });
    await page.shows('.markers', /Rate high/);
    expect.soft(await faults()).toEqual([]);
    await page.button('Download').click();
    expect.soft(await faults()).toEqual([]);
    await page.keyboard.press('Escape');
    await page.follow('Summary');
    await page.locator('.alert-strips .printed-sheet').waitFor();
    expect.soft(await faults()).toEqual([]);
  });

  test('hides no pause behind a flood of alerts, no ST level beyond its scale, and no seconds of wear', async () => {
    const dataDir = scratchFolder();
    const to = ALERT + 265_000;
    const flood = Array.from({ length: 230 }, (_, i) => alertAt(ALERT + 1000 * i, 500));
    await journal(await stayFolder(dataDir, 1, { from: ALERT, to }), ALERT, to, {
      events: [...flood, alertAt(ALERT + 250_000, 4000, { kind: 'pause', priority: 'medium', text: 'No beat' })],
      trend: (t) => (t === ALERT + 100_000 ? { stUv: 400, isReliable: false } : {}),
    });
    const page = await open(`${await view(dataDir)}#/review/view/p001/1/summary`);
    await page.shows('.findings', /Wear time\s+4 min 25 s.*200 of 231.*Not listed: Rate high 31.*No beat/s);
    await page.shows('.timeline .off-scale', '▲ +0.40');
  });

  test('opens a bare table that has no clock, with its rate, and calls no channel derived', async () => {
    const path = join(scratchFolder(), 'my ecg.csv');
    const beat = (row: number) => Math.round(1000 * Math.exp(-(((row % 200) - 100) ** 2) / 18));
    writeFileSync(path, ['patch', ...Array.from({ length: 250 * 40 }, (_, row) => beat(row))].join('\n'));
    const page = await open(await view(path, '--rate', '250', '--unit', 'uV'), BERLIN);
    await page.shows('.bed-heading', /my_ecg\.csv[\s\S]+40 s\. The record does not say when it began/);
    await page.shows('.strip-name', /^patch\s*$/);
    await page.locator('.markers .class-N').first().waitFor();
    await page.follow('Summary');
    await page.shows('.figures', /Trusted\s+–.*75–75 bpm/s);
  });
});
