import { mkdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';

import { leadgate } from '../support/cli.js';
import { mosquittoSub, startServing, writeConfig } from '../support/gateway.js';
import { describeWith, shared } from '../support/needs.js';

const RECORD = shared('data/ptb/patient001/s0014lre.hea');

describeWith(['shared'], 'the demo on a real record', () => {
  test('names what a record lacks', async () => {
    const { code, stderr } = await leadgate('demo', '--record', shared('data/mitdb/100.hea'));
    expect([code, stderr]).toEqual([1, expect.stringMatching(/lacks I, .*V1/)]);
  });
});

describeWith(['shared', 'mosquitto'], 'a matrix from leadgate train', () => {
  test('streams population leads live, with its held-out error', async () => {
    const device = { driver: 'replay', file: RECORD, rateHz: 1000, channels: ['X', 'Y', 'Z'] };
    const config = writeConfig({ patients: [{ id: 'p001', matrix: 'own/frank.json', devices: [device] }] });
    const matrix = join(dirname(config), 'own/frank.json');
    mkdirSync(dirname(matrix));
    const folders = ['104', '116', '121', '150'].map((patient) => shared(`data/ptb/patient${patient}`));
    expect(
      await leadgate('train', ...folders, '--inputs', 'X,Y,Z', '--outputs', '12-lead', '--out', matrix),
    ).toMatchObject({ code: 0 });
    const heard = mosquittoSub((await startServing('run', config)).mqttUrl);
    const { errorUv } = JSON.parse(readFileSync(matrix, 'utf8'));
    await expect
      .poll(() => heard.on('ecg').at(-1))
      .toMatchObject({ source: 'population', errorUv: Math.round(errorUv) });
  });
});
