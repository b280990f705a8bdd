import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { startMosquitto } from '../support/mosquitto.js';
import { describeWith } from '../support/needs.js';
import { GUEST, NURSE, openServer, twoUsers } from '../support/server.js';
import { openStation } from '../support/station.js';
import { useBrowser } from './pages.js';
import { alert, byLead, calibrationOf, device, stage } from './stage.js';

const MARKUP = '<img src=x onerror="document.title=1"><b>Ward & "co"</b>';

/** A relay in front of a local server that can go dead without closing anything, as a lost network does. */
async function relayTo(url: string) {
  const sockets = [];
  const server = createServer((near) => {
    const far = connect(Number(new URL(url).port), '127.0.0.1');
    for (const socket of [near, far]) sockets.push(socket.on('error', () => {}));
    near.pipe(far).pipe(near);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    goDead: () => sockets.map((socket) => socket.unpipe().pause()),
  };
}

describeWith(['chromium', 'mosquitto'], 'the dashboard', () => {
  const open = useBrowser();

  test('says that frames have stopped, hides the numbers, and recovers', async () => {
    const { url, bed } = await stage();
    const page = await open(url);
    await page.shows('.side', /72[\s\S]+trusted[\s\S]+\+0\.02/);
    bed.sendsFrames = false;
    await page.shows('.veil', /Stale: not live\s+Nothing new has arrived for ([2-9]|\d\d) s/);
    expect(await page.locator('.side').innerText()).not.toMatch(/72|\+0\.02|trusted/);
    bed.sendsFrames = true;
    await page.shows('.rate', '72');
    bed.sendsVitals = false;
    await page.shows('.rate', '– –');
    await page.shows('.bed-heading', 'Streaming');
  });

  test('comes back by itself after the gateway restarts, without the beds that are gone', async () => {
    const { url, server, beds } = await stage(['p1', 'p2']);
    const page = await open(`${url}/#/ward`, { prepare: (page) => page.clock.install() });
    await page.shows('.tile', /72[\s\S]+72/);
    await server.close();
    await page.shows('.top-bar', 'Disconnected');
    expect(await page.locator('.tiles').innerText()).not.toMatch(/72|Streaming/);

    beds[0].server = await openServer({ http: { port: Number(new URL(url).port) } });
    beds[0].report();
    await page.shows('.tile', /p1\s+II derived\s+72\s+bpm\s+Streaming/);
    await page.clock.fastForward(5000);
    await page.shows('.count', '1 bed');
    await expect.poll(page.waveforms).toEqual(['p1/ecg']);
  });

  test('replaces a connection that went dead without closing', async () => {
    const relay = await relayTo((await stage()).url);
    const page = await open(relay.url, { prepare: (page) => page.clock.install() });
    await page.shows('.rate', '72');
    relay.goDead();
    await page.shows('.veil', 'Stale');
    await page.clock.fastForward(15_000);
    await page.shows('.rate', '72');
  });

  test('a station tells two beds of one id apart, and shows only the stopped gateway offline', async () => {
    const mqtt = { url: (await startMosquitto()).url };
    const [east, west] = await Promise.all(['east', 'west'].map((gateway) => stage(['p1'], { gateway, mqtt })));
    west.bed.vitals.heartRateBpm = 99;
    for (const { bed } of [east, west]) bed.isAlwaysWatched = true;
    const station = await openStation(mqtt.url);
    const page = await open(station.dashboardUrl);
    await page.shows('.tiles', /east\/p1\D+72[\s\S]+west\/p1\D+99/);
    await east.server.close();
    await page.shows('.tiles', /east\/p1\D+Offline\s+p1\s+west\/p1\D+99\s+bpm\s+Streaming/);
    await page.follow(/west/);
    await page.shows('.headline', '1 bed offline');
    await page.button('Recalibrate').click();
    await expect.poll(() => west.server.commands).toMatchObject([{ command: 'recalibrate' }]);
  });

  test('a ward of 64 fits one screen, and only the waveforms on screen are subscribed to', async () => {
    const ids = Array.from({ length: 64 }, (_, i) => `p${i + 1}`);
    const { url, beds, server } = await stage(ids.toReversed());
    for (const bed of beds) bed.sendsFrames = bed.sendsVitals = false;
    const page = await open(url, { viewport: { width: 1920, height: 1080 } });
    await expect.poll(page.waveforms).toEqual(ids.map((id) => `${id}/ecg`).sort());
    expect(await page.locator('.tile h2').allInnerTexts()).toEqual(ids);
    expect(await page.locator('.tiles').evaluate((tiles) => tiles.scrollHeight - tiles.clientHeight)).toBe(0);

    await page.setViewportSize({ width: 390, height: 700 });
    await page.locator('.tile').last().scrollIntoViewIfNeeded();
    await expect.poll(page.waveforms).toSatisfy((topics) => topics.length < 8 && topics.includes('p64/ecg'));
    server.forget('p64');
    await page.shows('.count', '63 beds');

    await page.getByLabel('Find a bed').fill('p17');
    await page.follow(/^p17 /);
    await page.follow('Inputs');
    await expect.poll(page.waveforms).toEqual(['p17/ecg', 'p17/inputs']);
    await page.follow('Trends');
    await expect.poll(page.waveforms).toEqual(['p17/ecg']);
  });

  test('an alert at another bed is seen, heard, reached and acknowledged by keyboard alone', async () => {
    const { url, beds, server } = await stage(['p1', 'p2']);
    const page = await open(`${url}/#/bed/ward/p1`);
    const press = async (name: RegExp) => {
      const focused = () =>
        page.evaluate(
          () =>
            document.activeElement.matches('a, button') &&
            (document.activeElement.ariaLabel ?? document.activeElement.textContent),
        );
      for (let tabs = 0; !name.test(await focused()); tabs++) {
        expect(tabs).toBeLessThan(80);
        await page.keyboard.press('Tab');
      }
      await page.keyboard.press('Enter');
    };
    await page.shows('h1', 'p1');
    await page.evaluate(() => {
      const { start } = OscillatorNode.prototype;
      window.beeps = 0;
      OscillatorNode.prototype.start = function (atS) {
        window.beeps++;
        start.call(this, atS);
      };
    });
    await press(/Sound is off/);
    expect(await page.evaluate('beeps')).toBe(0);
    beds[1].report({ alerts: [alert({ id: 'low', kind: 'battery-low', priority: 'low' }), alert()] });
    await page.shows('.headline', /!!!\s+Rate high · p2\s+\+1/);
    await expect.poll(() => page.title()).toBe('(2) p1 · leadgate');
    await expect.poll(() => page.evaluate('beeps')).toBeGreaterThanOrEqual(3);
    await press(/Rate high · p2/);
    await page.shows('h1', 'p2');
    await press(/Acknowledge Rate high/);
    await expect.poll(() => server.commands).toMatchObject([{ patient: 'p2', command: 'acknowledge', alert: 'a1' }]);
    beds[1].report({ alerts: [alert({ acknowledged: true })] });
    await page.shows('.headline', /^$/);
    await page.shows('.alerts-panel', 'Rate high');
  });

  test("a status that cannot be read says so, and does not freeze the other beds' numbers", async () => {
    const { url, beds, bed } = await stage(['p1', 'p2', 'p3']);
    const page = await open(url);
    await page.shows('.count', '3 beds');
    beds[1].publish('status', { v: 2 });
    beds[2].publish('status', { ...beds[2].status, devices: null });
    await page.shows('.notices', 'cannot read the status of ward/p2');
    bed.vitals.heartRateBpm = 88;
    await page.shows('.tiles', /p1\s+II derived\s+88/);
    await page.follow(/^p3 /);
    await page.shows('main', 'cannot read what the gateway says of ward/p3');
    beds[2].report();
    await page.shows('.rate', '72');
  });

  test('names and marks that look like markup stay text', async () => {
    const { url, bed, server } = await stage();
    bed.report({ name: MARKUP, detail: MARKUP, alerts: [alert({ text: MARKUP })], devices: [device(MARKUP)] });
    const page = await open(`${url}/#/ward`);
    await page.shows('.tile h2', MARKUP);
    await page.locator('.tile a').click();
    await page.getByLabel('Text of the mark').pressSequentially('fc');
    expect(await page.locator('.frozen').count()).toBe(0);
    await page.getByLabel('Text of the mark').fill(MARKUP);
    await page.keyboard.press('Enter');
    await page.shows('.notices', `Marked: ${MARKUP}`);
    expect(server.commands).toMatchObject([{ command: 'mark', text: MARKUP }]);
    bed.announce({ type: 'mark', text: MARKUP, by: MARKUP });
    await page.follow('Inputs');
    await page.shows('.devices h2', MARKUP);
    await page.follow('Trends');
    await page.shows('.events', `${MARKUP} (${MARKUP})`);
    await page.locator('.view .events a').click();
    await page.shows('.scroll-back', 'Frozen');
    expect(await page.locator('img').count()).toBe(0);
  });

  test('ending a stay asks first, and leaves nothing of the last wearer on screen', async () => {
    const { url, bed, server } = await stage();
    const page = await open(`${url}/#/bed/ward/p1/trends`);
    await page.getByRole('img', { name: 'Heart rate: 72 to 72' }).waitFor();
    bed.announce({ type: 'mark', text: 'Chest pain', by: 'nurse' });
    await page.shows('.events', 'Chest pain');
    await page.button('Discharge…').click();
    await page.button('Cancel').click();
    await page.button('Discharge…').click();
    await page.button('Discharge').click();
    await page.shows('.notices', 'The stay has ended');
    expect(server.commands).toMatchObject([{ command: 'end-stay' }]);

    bed.sendsVitals = false;
    bed.report({ state: 'ended', source: null });
    await page.getByRole('img', { name: 'Heart rate: no values' }).waitFor();
    expect(await page.locator('.view').innerText()).not.toMatch('Chest pain');
    await page.follow('12 leads');
    await page.shows('.veil', 'No leads');
    expect(await page.button('Print').isDisabled()).toBe(true);
    await page.button('Admit…').click();
    await page.getByLabel('Subject id').fill('S-02');
    await page.button('Admit').click();
    await expect.poll(() => server.commands[1]).toMatchObject({ command: 'admit', subject: 'S-02' });
  });

  test("a colleague's correction reaches a frozen trace's download, and an open dialog does not undo it", async () => {
    const { url, beds, bed, server } = await stage(['p1', 'p2']);
    bed.report({ subject: 'S-01' });
    beds[1].report({ subject: 'S-02' });
    const page = await open(`${url}/#/bed/ward/p1`);
    await page.button('Freeze').click();
    await page.button('Correct…').click();
    await page.getByLabel('Subject id').fill('S-02');
    await page.shows('dialog', 'This subject is also in p2');
    bed.report({ subject: '患者-7' });
    await page.shows('.bed-heading', '患者-7');
    await page.button('Correct').click();
    await page.shows('dialog', /Someone has just changed this stay to .患者-7/);
    expect(server.commands).toEqual([]);
    await page.button('Cancel').click();
    expect((await page.download()).suggestedFilename()).toMatch(/^患者-7_\d+T\d+Z\.csv$/);
    beds[1].report({ subject: '患者-7' });
    await page.shows('.bed-heading', 'This subject is also in p2');
  });

  test('a stream has a tick only while it is trusted, wired rightly and sees the whole heart', async () => {
    const { url, bed } = await stage();
    const page = await open(`${url}/#/bed/ward/p1/calibration`);
    await page.shows('.bed-heading .badge.good', 'Streaming');
    bed.report({ limitedView: true, referenceAttached: true });
    bed.publish('calibration', { ...calibrationOf(0), coverage: 0.26, leastSeen: 'head-to-foot' });
    await page.shows('.bed-heading .badge.warn', 'Limited view');
    await page.shows('.next-step.warn', /limited view\s+These inputs recover 26 %.*head-to-foot.*upright/);
    bed.publish('calibration', { ...calibrationOf(0), warnings: ['V1 and V2 look swapped.'] });
    await page.shows('.next-step.warn', /before you remove the reference\s+V1 and V2 look swapped/);
    await page.shows('.bed-heading .badge.warn', 'Check calibration');
    await page.shows('.trust .badge.warn', 'Check calibration');
    bed.publish('calibration', { ...calibrationOf(0), warnings: ['The reference looks as if V1 and V2 are swapped.'] });
    await page.button('I checked the wiring').click();
    await expect.poll(() => bed.server.commands.at(-1)).toMatchObject({ command: 'confirm-wiring' });
    bed.report({ trusted: false });
    await page.shows('.bed-heading .badge.warn', 'Not trusted');
  });

  test('a viewer cannot command, and an operator is told when a command fails', async () => {
    const { url, bed } = await stage(['nobody'], { access: twoUsers() });
    bed.report({ alerts: [alert()], demo: { 'st-shift': false } });
    bed.vitals = { ...bed.vitals, rhythm: 'bigeminy', pvcPerMinute: 31 };
    const viewer = await open(url, { httpCredentials: GUEST });
    await viewer.shows('.side', 'you are a viewer');
    await viewer.shows('.rate-panel:has(.rate.high)', /Bigeminy\s+PVCs\/min\s+31/);
    expect(await viewer.locator('.side button:visible:disabled').allInnerTexts()).toEqual([
      'Acknowledge',
      'ST shift',
      'Mark',
      'Admit…',
      'Discharge…',
      'Limits, recording…',
      'Recalibrate',
      'Standby…',
    ]);
    await viewer.close();
    const operator = await open(url, { httpCredentials: NURSE });
    await operator.button('Recalibrate').click();
    await operator.shows('.notices .failed', 'There is no patient nobody.');
  });

  test('leads are called derived while any such sample is on view, unreliable ST levels say so, and devices show their state', async () => {
    const { url, bed } = await stage();
    const page = await open(url);
    await page.shows('.trust', '14 µV');
    expect(await page.locator('.strip-name', { hasText: 'derived' }).count()).toBe(13);
    await page.button('Freeze').click();
    bed.report({ source: 'measured' });
    await page.shows('.bed-heading', 'Measured');
    expect(await page.locator('.strip-name', { hasText: 'derived' }).count()).toBe(13);
    await page.button('Resume').click();
    await page.shows('.strip-name', /^I\n/);

    bed.vitals.st = {
      point: 'J+60 ms',
      levelsUv: byLead(() => -120),
      reliable: false,
      reason: 'P1 filters at 0.7 Hz.',
    };
    const channels = [{ name: 'P1', contact: 'mains' }];
    bed.report({ source: 'personal', devices: [device('strap', { channels, batteryPercent: 18, lossPercent: 2.54 })] });
    await page.follow('Inputs');
    await page.shows('.side', /J\+60 ms, derived[\s\S]+−0\.12\?[\s\S]+Unreliable. P1 filters at 0.7 Hz/);
    await page.shows('.devices', /P1 mains hum\s+Battery\s+18 %\s+Loss\s+2.5 %/);
  });
});
