import { expect, test } from 'vitest';
import { startServing, writeConfig } from '../support/gateway.js';
import { startMosquitto } from '../support/mosquitto.js';
import { describeWith } from '../support/needs.js';
import { mqttClient, topicOf } from '../support/server.js';
import { openStation } from '../support/station.js';
import { useBrowser } from './pages.js';
import { alert, stage } from './stage.js';

const [HIGH_HZ, MEDIUM_HZ] = [880, 660];

/** Switches the sound on. `next` gives the pitch of the next chime, or null if none is due. */
async function listenTo(page) {
  await page.evaluate(() => {
    const due = new Map();
    const { setInterval: set, clearInterval: clear } = window;
    window.setInterval = (action, ms, ...more) => {
      const timer = set(action, ms, ...more);
      if (more[0] instanceof AudioContext) due.set(timer, () => action(...more));
      return timer;
    };
    window.clearInterval = (timer) => {
      due.delete(timer);
      clear(timer);
    };
    OscillatorNode.prototype.start = function () {
      window.pitchHz = this.frequency.value;
    };
    OscillatorNode.prototype.stop = () => {};
    window.nextPitch = () => {
      window.pitchHz = null;
      for (const chime of due.values()) chime();
      return window.pitchHz;
    };
  });
  await page.button(/^Sound is off/).click();
  return (pitchHz) => expect.poll(() => page.evaluate('nextPitch()')).toBe(pitchHz);
}

async function site(names: string[]) {
  const mosquitto = await startMosquitto();
  const wards = await Promise.all(names.map((gateway) => stage(['p1'], { gateway, mqtt: { url: mosquitto.url } })));
  for (const { bed } of wards) bed.isAlwaysWatched = true;
  return { mosquitto, wards, station: await openStation(mosquitto.url) };
}

describeWith(['chromium', 'mosquitto'], "a station's page", () => {
  const open = useBrowser();

  test('sounds when a gateway is killed, until that outage and no later one is silenced', async () => {
    const { mosquitto, wards, station } = await site(['east']);
    const patients = [{ id: 'p9', devices: [{ driver: 'simulated', channels: ['E', 'A', 'S', 'I'] }] }];
    const gateway = await startServing('run', writeConfig({ mqtt: { url: mosquitto.url }, patients }));
    const page = await open(station.dashboardUrl);
    await page.shows('.tiles', /east\/p1\D+72[\s\S]+ward\/p9/);
    const sounds = await listenTo(page);
    await sounds(null);
    gateway.child.kill('SIGKILL');
    await page.shows('.outage-bar', '1 bed offline: ward/p9');
    await sounds(MEDIUM_HZ);
    await page.button('Silence').click();
    await sounds(null);
    await page.shows('.headline', '1 bed offline');

    wards[0].bed.report({ alerts: [alert()] });
    await sounds(HIGH_HZ);
    await wards[0].server.close();
    await page.shows('.headline', /Rate high · p1 · last known/);
    await sounds(HIGH_HZ);
    await station.close();
    await page.shows('.outage-bar', /lost its server/);
    await sounds(HIGH_HZ);
    await page.button('Silence').click();
    await sounds(null);
  });

  test('never passes for a calm empty ward while its broker refuses its login or is down', async () => {
    const mosquitto = await startMosquitto({ users: { someone: 'else' } });
    const station = await openStation(mosquitto.url);
    const page = await open(station.dashboardUrl, { prepare: (page) => page.clock.install() });
    const barShows = (text) =>
      expect
        .poll(async () => {
          await page.clock.fastForward(2000);
          return (await page.locator('.outage-bar').allTextContents()).join();
        })
        .toMatch(text);
    await barShows(/cut off from the beds.*For the technician.*login/);
    await page.shows('main', /Beds unknown.*There may be beds/s);
    await mosquitto.stop();
    await mosquitto.start({});
    await barShows(/^$/);
    await page.shows('main', 'No gateway has reported a bed yet');
    const sounds = await listenTo(page);
    await mosquitto.stop();
    await barShows(/cut off from the beds/);
    await sounds(MEDIUM_HZ);
  });

  test('goes on past a bad retained status, says whose it is, and sounds for an alert that it does not know', async () => {
    const { mosquitto, wards, station } = await site(['east', 'west']);
    const [east, west] = wards;
    const page = await open(station.dashboardUrl);
    await page.shows('.count', '2 beds');
    const sounds = await listenTo(page);
    const stranger = await mqttClient(mosquitto.url);
    await stranger.send(topicOf('status', 'p1', 'west'), { v: 1, alerts: [null] }, { retain: true });
    await page.shows('.outage-bar', /west: The station cannot read the status of p1/);
    await sounds(MEDIUM_HZ);
    east.bed.vitals.heartRateBpm = 88;
    await page.shows('.tiles', /east\/p1\D+88/);

    west.bed.publish('status', { ...west.bed.status, alerts: [alert({ kind: 'new-kind', priority: 'crisis' })] });
    await page.shows('.headline', /!!!\s+new-kind/);
    await page.shows('.outage-bar', /^$/);
    await sounds(HIGH_HZ);
  });
});
