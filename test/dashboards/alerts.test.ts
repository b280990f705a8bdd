import { expect, test } from 'vitest';
import { EIGHT_LEADS } from '../../calibration/leads.js';
import { technical } from '../../calibration/technical.js';
import { cartRoutes } from '../../src/gateway/cart-routes.js';
import { Refusal } from '../../src/refusal.js';
import { describeWith } from '../support/needs.js';
import { useBrowser } from './pages.js';
import { alert, byLead, gatewayNowMs, stage } from './stage.js';

describeWith(['chromium'], 'the dashboard', () => {
  const open = useBrowser();

  test('shows and sounds an alert that ended unseen, to a viewer who comes later, until it is acknowledged', async () => {
    const { url, bed, server } = await stage(['p1', 'p2']);
    const pause = alert({ kind: 'pause', text: 'No heartbeat for 3 s or more.', until: gatewayNowMs(), times: 2 });
    bed.report({ endedAlerts: [pause] });
    const page = await open(url);
    await page.shows('.tiles', /!!!\s+Earlier: Pause/);
    await page.evaluate(() => {
      const { start } = OscillatorNode.prototype;
      window.pitches = new Set();
      OscillatorNode.prototype.start = function (atS) {
        window.pitches.add(this.frequency.value);
        start.call(this, atS);
      };
    });
    await page.shows('.top-bar', 'Sound is off');
    await page.button(/^Sound is off/).click();
    await expect.poll(() => page.evaluate('[...pitches]')).toEqual([660]);

    bed.report({ alerts: [alert({ id: 'now', priority: 'medium' })] });
    await page.follow(/Rate high · p1/);
    await page.shows('.alerts-panel', /Rate high.*Earlier: Pause.*It ended at .* worst of 2/s);
    // With recording off, only what this page still holds has a link.
    const links = () => page.getByRole('link', { name: /^Show ECG/ }).evaluateAll((all) => all.map(({ hash }) => hash));
    bed.report({ alerts: [], endedAlerts: [{ ...pause, since: gatewayNowMs() - 600_000 }] });
    await page.shows('.alerts-panel', /^(?![\s\S]*(Rate high|Show ECG))/);
    bed.report({ recording: true, recordingDaysLeft: 12.4 });
    await page.shows('.bed-heading', 'Recording · room for 12 days');
    expect(await links()).toEqual([expect.stringContaining(`&event=${pause.id}`)]);
    await page.button('Acknowledge Earlier: Pause').click();
    await expect.poll(() => server.commands).toMatchObject([{ command: 'acknowledge', alert: pause.id }]);
    const text = "The signal came back with a heartbeat unlike this wearer's. It resembles that of bed p2.";
    const mismatch = alert({
      id: 'other',
      kind: 'mismatch',
      subject: 'P1',
      priority: 'medium',
      text,
      confirmable: true,
    });
    bed.report({ alerts: [alert({ kind: 'pause', doubtful: true }), mismatch], endedAlerts: [] });
    await page.shows('.alerts-panel', /Pause \(doubtful\).*Other person\? P1.*bed p2/s);
    await page.button('It is this wearer').click();
    await expect.poll(() => server.commands.at(-1)).toMatchObject({ command: 'confirm-wearer' });
    bed.report({ alerts: [], endedAlerts: [] });
    await page.shows('.headline', /^$/);

    // The browser lets a page that has been reloaded sound again at its first click, at the latest.
    await page.reload();
    await page.getByRole('heading', { name: 'p1' }).click();
    await page.button(/^Sound is on/).click();
    await page.shows('.top-bar', 'Sound is off');
  });

  test('takes a double tap for one, whatever slides under the finger, and words a refusal for a nurse', async () => {
    const { url, bed, server } = await stage(['p1', 'p2']);
    const [first, second] = [alert(), alert({ id: 'a2', kind: 'pause', since: gatewayNowMs() - 5000 })];
    bed.report({ alerts: [first, second], name: 'Ann', subject: 'S-7' });
    const page = await open(`${url}/#/ward`);
    await page.getByLabel('Find a bed').fill('s-7');
    await page.shows('.count', '1 of 2');
    await page.locator('.tile a').click();
    const input = await page.context().newCDPSession(page);
    /** The second tap is stamped 200 ms after the first, however long `between` takes. */
    async function doubleTap(name, between) {
      const { x, y, width } = await page.button(name).boundingBox();
      const firstS = Date.now() / 1000;
      const tap = async (timestamp) => {
        for (const type of ['mousePressed', 'mouseReleased']) {
          await input.send('Input.dispatchMouseEvent', {
            type,
            x: x + width - 9,
            y: y + 9,
            button: 'left',
            clickCount: 1,
            timestamp,
          });
        }
      };
      await tap(firstS);
      await between?.({ y });
      await tap(firstS + 0.2);
    }
    await doubleTap('Acknowledge Rate high', async (place) => {
      bed.report({ alerts: [{ ...first, acknowledged: true }, second] });
      await expect.poll(() => page.button('Acknowledge Pause').boundingBox()).toMatchObject(place);
    });

    bed.report({ subject: undefined });
    await page.button('Admit…').click();
    await page.getByLabel('Subject id').fill('  ');
    await page.keyboard.press('Enter');
    await page.shows('dialog [role=alert]', /^The subject id is empty/);
    await page.getByLabel('Subject id').fill('S-8');
    await doubleTap('Admit');
    await page.shows('.notices', 'has been admitted');
    await doubleTap('Mark', () => page.shows('.notices', 'Marked'));
    await page.button('Recalibrate').click();
    await expect
      .poll(() => server.commands.map(({ command, alert }) => alert ?? command))
      .toEqual(['a1', 'admit', 'mark', 'recalibrate']);
  });

  test('leaves the trace on the first screen of a phone with three alerts, and leads to them', async () => {
    const { url, bed } = await stage();
    bed.report({ alerts: ['rate-high', 'pause', 'st-shift'].map((kind) => alert({ id: kind, kind })) });
    const page = await open(url, { viewport: { width: 390, height: 760 } });
    const topOf = async (locator) => (await locator.boundingBox()).y;
    await page.shows('.alerts-in-brief', /(?=.*Rate high)(?=.*Pause)(?=.*ST shift)/s);
    expect(await topOf(page.locator('.paper'))).toBeLessThan(560);
    await page.locator('.alerts-in-brief').click();
    await expect.poll(() => topOf(page.button('Acknowledge Pause'))).toSatisfy((y) => y > 110 && y < 716);
  });

  test('shows and prints beside a frozen trace the numbers of its moment, with the live rate and alerts apart', async () => {
    const { url, bed } = await stage();
    const resting = bed.vitals;
    bed.vitals = { heartRateBpm: 110, st: { ...resting.st, levelsUv: byLead((lead) => (lead === 'V3' ? 310 : 20)) } };
    const page = await open(url);
    await page.shows('.trust', '14 µV');
    await page.shows('.st-levels', '+0.31');
    await page.keyboard.press('Shift+F');
    await page.shows('.scroll-back', 'Frozen');
    bed.vitals = resting;
    bed.frame = () => ({ trusted: false });
    bed.report({ alerts: [alert()], limitedView: true });
    await page.shows(
      '.side',
      /^Live\s+72\s+bpm\s+Rate at [\d:]+\s+110\s+bpm\s+Leads trusted.*ST level at [\d:]+.*\+0\.31.*Live alerts.*Rate high/s,
    );
    await page.evaluate(() => dispatchEvent(new Event('beforeprint')));
    expect(await page.locator('.printout header').textContent()).toMatch(/110 bpm.*V3.\+0\.31/);
    // The page has the signal of the seconds before it was opened, and none of their numbers.
    await page.getByLabel('Scroll back').press('Home');
    await page.shows('.side', /^(?!.*(110|\+0\.31|\+0\.02)).*– –/s);
    await page.button('Resume').click();
    await page.shows('.side', /^Heart rate\s+bpm\s+72\s+Leads not trusted.*V3\s+\+0\.02/s);
  });

  test('gives each ST level its range, and no tick to leads of limited view or unknown error, and names an overload', async () => {
    const { url, bed } = await stage();
    bed.vitals.st.rangesUv = byLead((lead) => (lead === 'V2' ? 121 : 30));
    const page = await open(`${url}/#/bed/ward/p1`);
    await page.shows('.st-levels', /V2\s+\+0\.02\s+±0\.13/);
    await page.shows('.trust', 'Leads trusted');
    bed.report({ limitedView: true });
    await page.shows('.trust', 'Limited view');
    bed.frame = () => ({ errorUv: null });
    bed.report({ limitedView: false, source: 'population' });
    await page.shows('.trust', 'Error not known');
    await page.follow('Ward');
    bed.report({ overloaded: true, shed: ['optional-topics'] });
    await page.shows('.headline', 'Gateway overloaded');
    bed.report({ overloaded: undefined, shed: undefined });
    await page.shows('.headline', /^$/);
  });

  test("shows each refusal of a cart's file by itself, asks for what the file does not state, and never opens it", async () => {
    const files = [];
    function fromFile(file) {
      files.push(file);
      throw new Refusal(422, 'The file was not taken while these inputs were on.');
    }
    const { url, bed } = await stage(['p1'], {
      routes: cartRoutes(() => ({ present: { calibration: { fromFile } } })),
    });
    const refusal = `The stored calibration of 2026-07-01 12:00 UTC is not used. ${technical('/data/p1 [rateHz]')}`;
    bed.report({ refusal, detail: `Streaming. ${refusal}` });
    const page = await open(`${url}/#/bed/ward/p1/calibration`, { timezoneId: 'Europe/Berlin' });
    await page.shows('.refusal', /^Not used\s+The stored calibration of 1 Jul 2026, 14:00 CEST is not used\.$/);
    expect(await page.locator('main').innerText()).not.toMatch(/UTC|rateHz|stored.*stored/s);
    const csv = `a,b,c,d,e,f,g,h\n${Array.from({ length: 600 }, (_, row) => `${Array(8).fill(Math.sin(row).toFixed(3))}\n`).join('')}`;
    const isLeftToBrowser = (target) =>
      target.evaluate((element, text) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([text], 'cart.csv'));
        return element.dispatchEvent(new DragEvent('drop', { dataTransfer, bubbles: true, cancelable: true }));
      }, csv);
    expect(await isLeftToBrowser(page.locator('h1'))).toBe(false);
    await page.shows('.notices', 'drop it on the dashed box');
    expect(await isLeftToBrowser(page.button(/^Calibrate again/))).toBe(false);

    const retry = () => page.button('Try again').press('Enter');
    await page.shows('.refusal', /cart\.csv.*does not say how many samples a second/s);
    await page.getByLabel('Samples a second').fill('100');
    await retry();
    for (const [i, lead] of EIGHT_LEADS.entries()) await page.locator(`[name=${lead}]`).selectOption({ index: i + 1 });
    await retry();
    await page.locator('[name=unit]').selectOption('mV');
    expect(await page.locator('.refusal').innerText()).not.toMatch(/--|\?\w+=/);
    await retry();
    await page.shows('.refusal', /try 4 at .*not taken while/s);
    await retry();
    await page.shows('.refusal', /try 5 at .*not taken while/s);
    expect([files[0].rateHz, files[0].leads.data[8]]).toEqual([100, expect.closeTo(841)]);
  });
});
