import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { describeWith } from '../support/needs.js';
import { useBrowser } from './pages.js';
import { gridPitch, isBlue, isInk, isShade, median, photograph, readPpm, runs, squareSize } from './pixels.js';
import { alert, calibrationOf, gatewayNowMs, squareWave, stage } from './stage.js';

const paperOf = (page) => photograph(page.locator('.paper'));
const namesOf = (page) => page.locator('.strip-name b').allInnerTexts();
const flatV3 = (lead) => (lead === 'V3' ? 0 : null);

/** The square wave on the paper, in the small squares of the grid under it. */
async function squareInMm(page) {
  const picture = await paperOf(page);
  const across = gridPitch(picture);
  const down = gridPitch(picture, 'down');
  const { heightPx, stepPx } = squareSize(runs(picture, isInk, 3.6 * across.smallPx));
  return {
    large: [across.largePx / across.smallPx, down.largePx / down.smallPx],
    isSquare: across.smallPx === down.smallPx,
    high: heightPx / down.smallPx,
    wide: stepPx / across.smallPx,
  };
}
const square = (high, wide) => ({
  large: [5, 5],
  isSquare: true,
  high: expect.closeTo(high, 0.5),
  wide: expect.closeTo(wide, 0),
});

async function freezeWhenFull(page) {
  await page.shows('.trust', '14 µV');
  await page.keyboard.press('f');
}

describeWith(['chromium', 'poppler'], 'the ECG paper', () => {
  const open = useBrowser();

  test('1 mV is 10 mm of grid and 200 ms is 5 mm, and other gains and speeds scale from that', async () => {
    const { url } = await stage();
    const page = await open(url);
    await expect.poll(() => squareInMm(page)).toEqual(square(10, 5));
    await page.getByLabel('Gain').selectOption('20');
    await page.getByLabel('Speed').selectOption('50');
    await expect.poll(() => squareInMm(page)).toEqual(square(20, 10));
    await page.getByLabel('Gain').selectOption('5');
    await page.reload();
    await expect.poll(() => squareInMm(page)).toEqual(square(5, 10));
  });

  test('the scale holds on a dense phone screen that is turned upright as its theme turns light, and calipers open in view', async () => {
    const { url } = await stage();
    const page = await open(url, { viewport: { width: 690, height: 390 }, deviceScaleFactor: 2, colorScheme: 'dark' });
    await page.shows('.trust', '14 µV');
    await Promise.all([
      page.emulateMedia({ colorScheme: 'light' }),
      page.setViewportSize({ width: 390, height: 1200 }),
    ]);
    await expect.poll(() => squareInMm(page)).toEqual(square(10, 5));

    await page.setViewportSize({ width: 390, height: 600 });
    await page.keyboard.press('Shift+C');
    const tipY = async () => (await page.button(/^First caliper/).boundingBox()).y;
    await expect.poll(tipY).toSatisfy((y) => y > 0 && y < 560);
  });

  test('layouts keep the leads in order, and Cabrera turns aVR over', async () => {
    const { url, bed } = await stage();
    bed.signal = (lead) => (lead === 'aVR' ? 500 : null);
    const page = await open(url);
    await expect.poll(() => namesOf(page)).toEqual('I aVR V1 V4 II aVL V2 V5 III aVF V3 V6 II'.split(' '));
    await page.getByLabel('Layout').selectOption('12x1');
    await expect.poll(() => namesOf(page)).toEqual('I II III aVR aVL aVF V1 V2 V3 V4 V5 V6'.split(' '));
    await page.getByLabel('Layout').selectOption('6x2');
    const belowNameMm = async (name) => {
      const picture = await paperOf(page);
      const namePx = await page.locator('.strip-name', { hasText: name }).evaluate((span) => span.offsetTop);
      return (median(runs(picture, isInk, 40).map(({ y }) => y)) - namePx) / gridPitch(picture).smallPx;
    };
    await expect.poll(() => belowNameMm('aVR')).toBeCloseTo(-5, 0);
    await page.button('Freeze').click();
    await page.getByLabel('Lead order').selectOption('cabrera');
    await expect.poll(() => namesOf(page)).toEqual('aVL V1 I V2 −aVR V3 II V4 aVF V5 III V6 II'.split(' '));
    await expect.poll(() => belowNameMm('aVR')).toBeCloseTo(5, 0);
  });

  test('lost frames and null samples are gaps of their own length, and untrusted stretches are shaded', async () => {
    const { url, bed } = await stage();
    bed.signal = (lead, t) => (t % 4000 >= 2000 && t % 4000 < 2400 ? null : flatV3(lead));
    bed.frame = (t) => (t % 4000 < 800 ? null : { trusted: t % 4000 < 3000 || t % 4000 >= 3600 });
    const page = await open(url);
    await page.getByLabel('Layout').selectOption('12x1');
    await freezeWhenFull(page);
    const picture = await paperOf(page);
    const msPerPx = 40 / gridPitch(picture).smallPx;
    const tenths = (px) => Math.round((px * msPerPx) / 100);
    const lines = runs(picture, isInk, 20);
    const line = lines.filter(({ y }) => y === lines[0].y);
    const gaps = line.slice(1).map(({ x }, i) => tenths(x - line[i].x - line[i].length));
    expect(new Set(gaps)).toEqual(new Set([4, 8]));
    const shaded = [
      ...new Set(runs(picture, isShade, 1).flatMap(({ x, length }) => Array.from({ length }, (_, i) => x + i))),
    ];
    const columns = shaded.sort((a, b) => a - b);
    const starts = columns.flatMap((x, i) => (x - (columns[i - 1] ?? -9) > 3 ? [i] : []));
    const widths = starts.map((from, i) => tenths((starts[i + 1] ?? columns.length) - from));
    expect(Math.max(...widths)).toBe(6);
    expect(widths.length).toBeLessThanOrEqual(4);
  });

  test('a sweep drawn a little at a time leaves the same picture as one drawn at once', async () => {
    const { url, bed } = await stage();
    bed.signal = (_lead, t) => Math.round(1800 * Math.sin(t / 45) ** 9);
    bed.frame = (t) => ({ trusted: t % 1000 > 0 });
    const page = await open(url);
    await page.shows('.trust', '14 µV');
    const lapFromMs = gatewayNowMs();
    await expect.poll(gatewayNowMs).toBeGreaterThan(lapFromMs + 2600);
    bed.sendsFrames = false;
    await page.shows('.veil', 'Stale');
    const differing = await page.evaluate(() => {
      const canvas = document.querySelector('.traces');
      const read = () => canvas.getContext('2d').getImageData(0, 0, canvas.width, canvas.height).data;
      const swept = read();
      document.querySelector('[aria-label="Dark theme"]').click();
      const whole = read();
      const count = (test) => swept.reduce((sum, alpha, i) => sum + (i % 4 === 3 && test(alpha, whole[i]) ? 1 : 0), 0);
      return count((a, b) => Math.abs(a - b) > 160) / count((alpha) => alpha > 160);
    });
    expect(differing).toBeLessThan(0.001);
  });

  test('a frozen page scrolls back more than a minute, and downloads the 10 s on view', async () => {
    const { url, bed } = await stage();
    const changeMs = gatewayNowMs() - 5000;
    bed.historyMs = 90_000;
    bed.signal = (lead, t) => (lead === 'V3' ? squareWave(lead, t) * (t < changeMs ? 1.5 : 1) : null);
    const page = await open(url);
    await freezeWhenFull(page);
    await expect.poll(() => squareInMm(page)).toEqual(square(10, 5));
    await page.getByLabel('Scroll back').fill('-350');
    await page.shows('.scroll-back', /Frozen at [\d:]+, ([7-9]\d|1\d\d) s ago/);
    await expect.poll(() => squareInMm(page)).toEqual(square(15, 5));

    const download = await page.download();
    expect(download.suggestedFilename()).toMatch(/^p1.*\.csv$/);
    const [names, ...rows] = readFileSync(await download.path(), 'utf8')
      .trim()
      .split(/\r?\n/)
      .map((row) => row.split(','));
    expect(rows).toHaveLength(5000);
    expect(new Set(rows.map((row) => row[names.findIndex((name) => name.includes('V3'))]))).toEqual(
      new Set(['0', '1500']),
    );

    for (const format of ['WFDB', 'EDF+', 'BDF+', 'DICOM ECG', 'FHIR Observation']) {
      const file = await page.download(format);
      expect(readFileSync(await file.path()).length, format).toBeGreaterThan(12 * 5000);
    }
  });

  test('calipers read the interval and amplitude that they span, by mouse and by keyboard', async () => {
    const { url } = await stage();
    const page = await open(url);
    await expect.poll(() => squareInMm(page)).toEqual(square(10, 5));
    const { smallPx } = gridPitch(await paperOf(page));
    await page.button('Calipers').click();
    const { x, y } = await page.locator('.paper').boundingBox();
    await page.mouse.move(x + 60, y + 200);
    await page.mouse.down();
    await page.mouse.move(x + 60 + 20 * smallPx, y + 200 - 10 * smallPx);
    await page.mouse.up();
    await page.shows('.calipers output', '800 ms · 75 bpm · +1.00 mV');
    await page.button(/^Second caliper/).press('Shift+ArrowRight');
    await page.keyboard.press('ArrowDown');
    await page.shows('.calipers output', '840 ms · 71 bpm · +0.99 mV');

    await page.getByLabel('Gain').selectOption({ label: '10/5 mm/mV' });
    await expect.poll(() => namesOf(page)).toContain('V3\u00a0½');
    const chest = await page.locator('.strip-name', { hasText: 'V3' }).boundingBox();
    await page.mouse.move(chest.x + 60, chest.y);
    await page.mouse.down();
    await page.mouse.move(chest.x + 60 + 10 * smallPx, chest.y - 5 * smallPx);
    await page.mouse.up();
    await page.shows('.calipers output', /400 ms · 150 bpm · \+1.00 mV\sQTc 425 ms at RR 833 ms/);
    await page.button('Calipers').click();
    await expect.poll(() => squareInMm(page)).toEqual(square(5, 5));
  });

  test('the print-out is one A4 or Letter page at true scale, however much it must say, and names its wearer', async () => {
    const { url, bed } = await stage();
    bed.signal = (lead, t) => (lead === 'II' ? 0 : squareWave(lead, t));
    const durations = { prMs: 160, qrsMs: 94, qtMs: 388, qtcMs: 412, qtcBazettMs: 425, rrMs: 833 };
    bed.vitals.intervals = { t: gatewayNowMs(), ...durations, baselineQtcMs: null, axisDeg: -120 };
    const createdAt = Math.floor(gatewayNowMs() / 60_000) * 60_000 - 185 * 60_000;
    bed.publish('calibration', {
      ...calibrationOf(0),
      createdAt,
      method: 'earlier',
      referenceAt: Date.UTC(2026, 6, 1, 12),
      warnings: ['V1 and V2 look swapped. '.repeat(24)],
    });
    bed.report({
      name: `Wilhelmina ${'Wolfeschlegelsteinhausen-'.repeat(3)}Bergerdorff`,
      subject: 'S'.repeat(64),
      leadSystem: 'mason-likar',
      limitedView: true,
      alerts: [alert({ since: gatewayNowMs() - 60_000 })],
    });
    const page = await open(url, { timezoneId: 'Europe/Berlin' });
    await freezeWhenFull(page);
    for (const format of ['A4', 'Letter']) {
      const input = await page.pdf({ format, landscape: true });
      const text = execFileSync('pdftotext', ['-q', '-', '-'], { input, encoding: 'utf8' });
      expect(text.match(/\f/g)).toHaveLength(1);
      // The age counts to the end of the printed 10 s, whenever the page happened to be frozen.
      const [, minute, second] = /\d+:(\d\d):(\d\d)[^,]*, 10 s/.exec(text).map(Number);
      const ageMinutes = (minute + Math.floor((second + 10) / 60) - new Date(createdAt).getUTCMinutes() + 60) % 60;
      for (const fact of [
        /Wilhelmina/,
        /1\sJul\s2026,\s14:00\sCEST/,
        /Derived\s·\spersonal\scalibration\s·\slimited\sview/,
        /\d:\d\d Rate high/,
        /Filter 0.5–40 Hz \(monitor\), 50\sHz\snotch/,
        `Calibration 3 h ${ageMinutes} min old`,
        /Not\sa\scertified/,
      ]) {
        expect(text).toMatch(fact);
      }
      // At 254 dots an inch, a millimetre is 10 pixels.
      const picture = readPpm(execFileSync('pdftoppm', ['-q', '-r', '254', '-'], { input, maxBuffer: 2 ** 26 }));
      expect(gridPitch(picture)).toEqual({ smallPx: 10, largePx: 50 });
      const lines = runs(picture, isInk, 45);
      const steps = lines.filter(({ length }) => length < 100);
      // The rhythm strip is flat here, and 10 s long.
      expect(Math.max(...lines.map(({ length }) => length))).toBeCloseTo(2500, -1);
      const wave = steps.filter(({ x }) => x > 1000);
      const pulse = steps.filter(({ x }) => x < 500);
      expect(squareSize(wave)).toEqual({ heightPx: expect.closeTo(100, -0.4), stepPx: expect.closeTo(51, -0.7) });
      expect(pulse.map(({ y }) => y)).toContain(wave[0].y);
    }
  });

  test('inputs are drawn despite an offset of 250 mV, and loops point where the vector does', async () => {
    const { url } = await stage();
    const page = await open(`${url}/#/bed/ward/p1/inputs`);
    await expect
      .poll(async () =>
        runs(await paperOf(page), isInk, 1).reduce((ink, { x, length }) => ink + (x > 200 ? length : 0), 0),
      )
      .toBeGreaterThan(750);
    await page.follow('Vectors');
    // X and Y step together to 1 mV: towards the patient's left and feet, halfway to the edge.
    const reach = async () => {
      const picture = await photograph(page.getByRole('img', { name: 'Frontal vector loop' }));
      const tip = runs(picture, isInk, 1).at(-1);
      return [tip?.x / picture.width, tip?.y / picture.height];
    };
    await expect.poll(reach).toEqual([expect.closeTo(0.75, 1.5), expect.closeTo(0.75, 1.5)]);
  });

  test('the guide overlays measured and derived leads, and keeps them when the reference goes', async () => {
    const { url, bed } = await stage();
    bed.signal = flatV3;
    bed.reference = (lead) => (lead === 'V3' ? 500 : null);
    bed.report({ referenceAttached: true });
    bed.publish('calibration', calibrationOf(1000));
    const page = await open(`${url}/#/bed/ward/p1/calibration`);
    const apartMm = async () => {
      const picture = await paperOf(page);
      const [derived, measured] = [isInk, isBlue].map((colour) => median(runs(picture, colour, 40).map(({ y }) => y)));
      return (derived - measured) / gridPitch(picture).smallPx;
    };
    await expect.poll(apartMm).toBeCloseTo(5, 0);
    await page.shows('.strip-name', /V2\sr\s0.912, 47\sµV/);
    await page.shows('.next-step', 'You can remove the reference');
    bed.report({ referenceAttached: false });
    await page.shows('.comparison', 'Not live');
    await expect.poll(apartMm).toBeCloseTo(5, 0);
  });
});
