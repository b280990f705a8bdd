import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { decodeBinaryFrame, frameSchema } from '../../../src/messages/index.js';
import { leadgate, startLeadgate } from '../../support/cli.js';
import { startMosquitto } from '../../support/mosquitto.js';
import { describeWith } from '../../support/needs.js';
import { scratchFolder } from '../../support/scratch.js';
import { NURSE, request, socketClient, topicOf, twoUsers } from '../../support/server.js';

const NAMES = ['east', 'north', 'west'];

function configFile(settings) {
  const file = join(scratchFolder(), 'config.yaml');
  writeFileSync(file, JSON.stringify(settings));
  return file;
}

describeWith(['mosquitto'], 'three gateways and a station on Mosquitto', () => {
  test("a killed gateway's beds show offline, and the rest go on", async () => {
    const { url } = await startMosquitto();
    const patients = [{ id: 'p1', devices: [{ driver: 'simulated', patient: 'p1', channels: ['E', 'A', 'S', 'I'] }] }];
    const gateways = NAMES.map((gateway) =>
      startLeadgate(['run', configFile({ gateway, http: { port: 0 }, mqtt: { url }, patients })]),
    );
    const config = configFile({ access: twoUsers() });
    const station = startLeadgate(['station', '--mqtt-url', url, '--http-port', '0', '--config', config]);
    await expect.poll(() => station.output.stdout + station.output.stderr).toMatch(/Dashboard +http\S+\n/);
    const dashboardUrl = station.output.stdout.match(/http\S+/)[0];
    expect((await request(dashboardUrl)).status).toBe(401);

    const filters = ['leadgate/+/status', ...['status', 'ecg', 'events'].map((leaf) => topicOf(leaf, '+', '+'))];
    const page = await socketClient(dashboardUrl, filters, { login: NURSE });
    const states = (viewer) => NAMES.map((name) => viewer.last(`leadgate/${name}/status`)?.state);
    const frames = (name) => page.on(topicOf('ecg', 'p1', name));
    await expect.poll(() => states(page)).toEqual(['online', 'online', 'online']);
    await expect.poll(() => NAMES.every((name) => frames(name).length > 0)).toBe(true);

    await gateways[1].stop('SIGKILL');
    await expect.poll(() => states(page)).toEqual(['online', 'offline', 'online']);
    const later = await socketClient(dashboardUrl, filters, { login: NURSE });
    expect(states(later)).toEqual(['online', 'offline', 'online']);
    expect(later.last(topicOf('status', 'p1', 'north')).id).toBe('p1');
    expect((await page.command({ command: 'end-stay' }, 'p1', 'north')).error).toMatch(/north is offline/);

    expect(await page.command({ id: 1, command: 'mark', text: 'pain' }, 'p1', 'west')).toMatchObject({
      id: 1,
      ok: true,
    });
    const marks = (name) => page.on(topicOf('events', 'p1', name)).filter(({ type }) => type === 'mark');
    await expect.poll(() => NAMES.map(marks)).toMatchObject([[], [], [{ text: 'pain', by: 'nurse (via the broker)' }]]);

    const upload = (query) => request(`${dashboardUrl}/api/patients/p1/reference${query}`, { login: NURSE, body: 'x' });
    expect([(await upload('')).status, (await upload('?gateway=north')).status]).toEqual([409, 503]);
    await upload('?gateway=west');
    await expect
      .poll(() => gateways.map(({ output }) => /Post refused/.test(output.stderr)))
      .toEqual([false, false, true]);

    const binary = topicOf('ecg-binary', 'p1', 'east');
    await page.send({ subscribe: [binary] });
    await expect.poll(() => page.on(binary).length).toBeGreaterThan(5);
    const decoded = decodeBinaryFrame(page.on(binary)[0]);
    expect(decoded).toEqual(frames('east').find(({ seq }) => seq === decoded.seq));
    for (const name of ['east', 'west']) {
      const numbers = frames(name).map((frame) => frameSchema.parse(frame).seq);
      expect(numbers).toEqual(numbers.map((_, i) => numbers[0] + i));
    }
    expect((await station.stop()).code).toBe(0);
  });
});

test.each([
  [[], /Name the broker with --mqtt-url/],
  [['--mqtt-url', 'mqtt://nurse:hunter2@127.0.0.1:1'], /without a login/],
])('a station without a usable broker address says what to give (%#)', async (flags, cause) => {
  const { code, stderr } = await leadgate('station', ...flags);
  expect([code, stderr]).toEqual([1, expect.stringMatching(cause)]);
  expect(stderr).not.toContain('hunter2');
});
