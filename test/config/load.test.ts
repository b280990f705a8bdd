import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { configJsonSchema } from '../../src/config/json-schema.js';
import { loadConfig, parseConfig } from '../../src/config/load.js';
import { leadgate } from '../support/cli.js';
import { blocksOf, PAGES } from '../support/manual.js';
import { ROOT } from '../support/needs.js';
import { scratchFolder } from '../support/scratch.js';

const WARD = `gateway: ward-a
http: { port: 8080 }
patients:
  - id: p001
    name: Zoë
    filter: monitor
    calibration: { seconds: 10 }
    devices:
      - { driver: text, port: a, rateHz: 500, uvPerCount: 1, channels: [P1] }
      - { driver: text, port: b, rateHz: 500, uvPerCount: 1, channels: [P2], counter: 65536 }
      - { driver: text, port: c, rateHz: 500, uvPerCount: 1, role: reference,
          channels: [I, II, V1, V2, V3, V4, V5, V6] }
`;

function save(content) {
  const path = join(scratchFolder(), 'ward.yaml');
  writeFileSync(path, content);
  return path;
}

const gist = ({ gateway, http, patients }) => JSON.stringify({ gateway, http, patients });

test('what is left out has its default, and paths start from the file', async () => {
  const path = save(WARD);
  expect(await loadConfig(path)).toMatchObject({
    baseDir: dirname(path),
    http: { host: '127.0.0.1' },
    patients: [
      {
        rateHz: 500,
        frameMs: 40,
        calibration: { model: 'auto' },
        devices: [{ name: 'P1' }, {}, { name: 'reference' }],
      },
    ],
  });
});

test.each([
  ['a BOM and CRLF', `\ufeff${WARD.replaceAll('\n', '\r\n')}`],
  ['UTF-16', Buffer.from(`\ufeff${WARD}`, 'utf16le')],
  ['Windows-1252', Buffer.from(WARD, 'latin1')],
  ['numbers in quotes', WARD.replace(/: (\d+)/g, ': "$1"')],
  ['keys left empty', WARD.replace('    filter', '    alerts:\n      # rateHighBpm: 140\n    filter')],
  ['no-break spaces', WARD.replaceAll('  ', '\u00a0\u00a0')],
  ['document markers and comments', `# Ward A\n---\n${WARD}...\n`],
  [
    'a merged anchor',
    WARD.replace('{ driver', '&patch { driver').replace('driver: text, port: b', '<<: *patch, port: b'),
  ],
])('a file with %s reads like the clean one', async (_, content) => {
  expect(gist(await loadConfig(save(content)))).toBe(gist(await loadConfig(save(WARD))));
});

test.each(['007', '1e3', 'true', '0x10'])('the id %s stays as typed', async (id) => {
  expect((await loadConfig(save(WARD.replace('p001', id)))).patients[0].id).toBe(id);
});

test.each([
  ['http:', 'htpp:', /:2: htpp: unknown key\. Expected one of gateway, dataDir/],
  ['8080', 'eighty', /:2: http\.port: expected a number, but found "eighty"/],
  ['monitor', 'fast', /:6: patients\[0\]\.filter: expected one of monitor, st, diagnostic, none, but found "fast"/],
  ['seconds: 10', 'seconds: 0', /:7: patients\[0\]\.calibration\.seconds: expected at least 2/],
  ['b, rateHz', 'b, rate_hz', /:10: patients\[0\]\.devices\[1\]\.rate_hz: unknown key\. Write it as rateHz/],
  ['a, rateHz: 500,', 'a,', /:9: patients\[0\]\.devices\[0\]\.rateHz: expected a number, but the key is missing/],
  ['driver: text', 'driver: txt', /:9: .*driver: expected one of .*text/],
  ['[P2]', '[P1]', /:10: .*two input channels are named P1/],
  ['port: b', 'port: a', /:10: .*two devices use a/],
  [', V6]', ']', /:12: .*a reference must give all 12 leads/],
  ['role: reference,', '', /:8: .*Give the 12-lead front end "role: reference"/],
  ['p001', '../p001', /:4: patients\[0\]\.id: expected up to 64 letters/],
  ['ward-a', 'ward/#', /:1: gateway: expected up to 64 letters/],
  ['    filter', '\tfilter', /:6: not valid YAML\. Tabs/],
  ['http:', 'gateway: again\nhttp:', /:2: not valid YAML\. .*unique/],
])('%s written as %s is refused with its line and key', async (from, to, message) => {
  const path = save(WARD.replace(from, to));
  const error = await loadConfig(path).catch((error) => error);
  expect(error.message).toMatch(message);
  expect(error.message).toContain(path);
});

test('an explicit null switches an alert off', async () => {
  const { patients } = await loadConfig(save(WARD.replace('filter: monitor', 'alerts: { rateHighBpm: null }')));
  expect(patients[0].alerts.rateHighBpm).toBeNull();
});

test('one MQTT sensor cannot serve two patients', () => {
  const devices = [{ driver: 'mqtt', url: 'mqtt://127.0.0.1', topic: 'sensor', rateHz: 500, channels: ['P1'] }];
  expect(() => parseConfig({ patients: ['a', 'b'].map((id) => ({ id, devices })) })).toThrow(/two devices use P1 of/);
});

test('a name in another code page is refused, not garbled', async () => {
  const cyrillic = Buffer.from(WARD.replace('Zoë', '\xc8\xe2\xe0\xed'), 'latin1');
  await expect(loadConfig(save(cyrillic))).rejects.toThrow(/:5: .*Save the file as UTF-8/);
  expect((await loadConfig(save(WARD.replace('Zoë', 'Иван')))).patients[0].name).toBe('Иван');
});

test('a password in the wrong place is not repeated in the error', async () => {
  for (const mqtt of ['"mqtt://me:hunter2@broker"', '{ url: "mqtt://me:hunter2@broker" }', '{ password: hunter2 }']) {
    const error = await loadConfig(save(`mqtt: ${mqtt}\n${WARD}`)).catch((error) => error);
    expect(error.message).toMatch(/:1: mqtt/);
    expect(error.message).not.toContain('hunter2');
  }
});

test('ids that differ only in case cannot share a folder', () => {
  const devices = [{ driver: 'simulated', channels: ['P1'] }];
  expect(() => parseConfig({ patients: ['bed', 'BED'].map((id) => ({ id, devices })) })).toThrow(
    /two patients have the id/,
  );
});

test('the published JSON Schema is current', async () => {
  const schema = configJsonSchema(parseConfig({ patients: [] }).drivers);
  await expect(`${JSON.stringify(schema, null, 2)}\n`).toMatchFileSnapshot(join(ROOT, 'docs/config.schema.json'));
});

test('the whole examples in the manual are valid', async () => {
  const whole = PAGES.flatMap(blocksOf).flatMap(({ text }) => (/^patients:/m.test(text) ? text : []));
  expect(whole).not.toEqual([]);
  for (const text of whole) expect((await loadConfig(save(text))).patients).not.toEqual([]);
});

test.each([
  'mqtt: {password:hunter2}',
  'mqtt: {password hunter2}',
  'mqtt: {password: my,hunter2}',
  'mqtt: {password: *hunter2}',
  'mqtt:\n  password: |hunter2',
  'mqtt:\n  password: "my\\xhunter2"',
  'mqtt:\n  password:hunter2: 1',
  'mqtt: {{password: hunter2}}',
])('a password that was written as %j is refused at its line, and not quoted', async (lines) => {
  const { message } = await loadConfig(save(`${lines}\n${WARD}`)).catch((error) => error);
  expect(message).toMatch(/ward\.yaml:[12]: /);
  expect(message.replace(/^.*ward\.yaml/gm, '')).not.toMatch(/hu/);
});

test("the ward's reference serves each bed that has none, and must give the 12 leads on a port of its own", async () => {
  const reference = (keys) => `reference: { driver: text, rateHz: 500, uvPerCount: 1, ${keys} }\n`;
  const leads = 'channels: [I, II, V1, V2, V3, V4, V5, V6]';
  const bare = '  - { id: p002, devices: [{ driver: simulated, channels: [P1] }] }\n';
  const { patients } = await loadConfig(save(reference(`port: r, ${leads}`) + WARD + bare));
  expect(patients.map(({ devices }) => devices.at(-1).info.address)).toEqual(['c', 'r']);
  await expect(loadConfig(save(reference(`port: a, ${leads}`) + WARD))).rejects.toThrow(/two devices use a/);
  await expect(loadConfig(save(reference('port: r, channels: [I]') + WARD))).rejects.toThrow(/:1: reference\.channels/);
  await expect(loadConfig(save(reference(`prot: r, ${leads}`) + WARD))).rejects.toThrow(/reference\.prot.* port/);
});

test.each([
  ['missing', 'none.json', /matrix of p001.*none\.json/],
  [
    'a calibration',
    join(ROOT, 'test/compatibility/fixtures/v1/offline-calibration.json'),
    /matrix of p001.*calibration/,
  ],
  ['for other channels', 'dower', /matrix of p001/],
])('run --check refuses a matrix that is %s', async (_, matrix, cause) => {
  const { code, stderr } = await leadgate('run', '--check', save(WARD.replace('filter: monitor', `matrix: ${matrix}`)));
  expect([code, stderr]).toEqual([1, expect.stringMatching(cause)]);
});
