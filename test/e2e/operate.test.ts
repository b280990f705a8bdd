import { writeFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { EIGHT_LEADS } from '../../calibration/leads.js';
import { leadgate } from '../support/cli.js';
import { mosquittoSub, startServing, writeConfig } from '../support/gateway.js';
import { describeWith } from '../support/needs.js';

const measured = (id) => ({ id, devices: [{ driver: 'simulated', patient: id, channels: EIGHT_LEADS }] });

describeWith(['mosquitto'], 'a running gateway', () => {
  test('reloads its patients without disturbing the others, and outlives a bad file', async () => {
    const config = writeConfig({ patients: ['stays', 'leaves'].map(measured) });
    const gateway = await startServing('run', config);
    const heard = mosquittoSub(gateway.mqttUrl);
    const streams = async (id) => {
      const before = heard.on('ecg', id).length;
      await expect.poll(() => heard.on('ecg', id).length).toBeGreaterThan(before + 10);
    };
    await streams('leaves');

    writeFileSync(config, 'patients: [{ id: stays, device: [] }]');
    gateway.child.kill('SIGHUP');
    await expect.poll(() => gateway.output.stderr).toMatch(/reload was refused.*ward\.yaml:1/);
    await streams('leaves');

    writeConfig({ patients: ['arrives', 'stays'].map(measured) }, config);
    gateway.child.kill('SIGHUP');
    await streams('arrives');
    await streams('stays');
    expect(heard.on('status', 'leaves').at(-1)).toBeNull();
    const frames = heard.on('ecg', 'stays');
    expect(frames.map(({ seq }) => seq)).toEqual(frames.map((_, i) => frames[0].seq + i));

    const metrics = await (await fetch(`${gateway.dashboardUrl}/metrics`)).text();
    expect(metrics).toMatch(/^leadgate_frames_total\{patient="arrives"\} [1-9]/m);
    expect(metrics).toMatch(/^leadgate_device_up\{patient="stays",device="[^"]+"\} 1/m);
    expect(metrics).not.toContain('leaves');
    for (const path of ['healthz', 'readyz']) expect((await fetch(`${gateway.dashboardUrl}/${path}`)).status).toBe(200);

    const { code, stderr } = await gateway.stop();
    expect(code).toBe(0);
    await expect.poll(heard.gatewayState).toBe('offline');
    const lines = stderr
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
    expect(lines).toContainEqual(expect.objectContaining({ msg: 'Reloaded', added: ['arrives'], removed: ['leaves'] }));
    expect(lines.at(-1).msg).toBe('Stopped');
  });
});

test('a second gateway is told what to change: the data folder, or the port', async () => {
  const config = writeConfig({ patients: [measured('p001')] });
  const { dashboardUrl, mqttUrl } = await startServing('run', config);
  const [httpPort, mqttPort] = [dashboardUrl, mqttUrl].map((url) => new URL(url).port);
  const results = await Promise.all([
    leadgate('run', config),
    leadgate('run', writeConfig({ http: { port: Number(httpPort) }, patients: [] })),
    leadgate('demo', '--http-port', '0', '--mqtt-port', mqttPort),
  ]);
  expect(results).toMatchObject([
    { code: 1, stderr: expect.stringMatching(/Another gateway .*dataDir/) },
    { code: 1, stderr: expect.stringContaining('http.port') },
    { code: 1, stderr: expect.stringContaining('--mqtt-port') },
  ]);
  expect((await fetch(`${dashboardUrl}/readyz`)).status).toBe(200);
});
