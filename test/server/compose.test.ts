import { execFileSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { parse } from 'yaml';
import { startMosquitto } from '../support/mosquitto.js';
import { describeWith, ROOT } from '../support/needs.js';
import { scratchFolder } from '../support/scratch.js';
import { mqttClient } from '../support/server.js';

describeWith(['mosquitto'], 'the Compose file', () => {
  test('gives the broker the whole password, whatever its characters, also at a second start', async () => {
    const folder = scratchFolder();
    const { command } = parse(readFileSync(join(ROOT, 'docker/compose.yaml'), 'utf8')).services.mosquitto;
    // The image's own user and broker are not here.
    const script = command
      .at(-1)
      .replaceAll('$$', '$')
      .replaceAll('/mosquitto/', `${folder}/`)
      .replace(/^(chown|exec) .*/gm, '');
    const password = '-a:b c$d"é\\';
    for (const MQTT_PASSWORD of ['earlier', password]) {
      execFileSync('sh', ['-ec', script], { env: { ...process.env, MQTT_PASSWORD } });
    }
    const { url } = await startMosquitto({ settings: ['allow_anonymous false', `password_file ${folder}/passwords`] });
    await mqttClient(url, [], { username: 'leadgate', password });
    await expect(mqttClient(url, [], { username: 'leadgate', password: '-a' })).rejects.toThrow(/Not authorized/);
  });
});
