import { join } from 'node:path';
import { expect, test } from 'vitest';
import { leadgate } from '../support/cli.js';
import { describeWith, shared } from '../support/needs.js';
import { largestDifference, load, saved } from '../support/records.js';
import { scratchFolder } from '../support/scratch.js';

describeWith(['shared'], 'leadgate export', () => {
  test('knows what synthesize wrote as derived, with no flag', async () => {
    const folder = scratchFolder();
    const [calibration, leads, out] = ['fit.json', 'leads.csv', 'leads.edf'].map((name) => join(folder, name));
    const record = shared('data/chapman/JS00002.hea');
    await leadgate('calibrate', record, '--inputs', 'I,II,V2', '--model', 'mlr', '--out', calibration);
    await leadgate('synthesize', record, '--calibration', calibration, '--out', leads);
    const { stdout } = await leadgate('export', leads, '--from', '2', '--to', '0:06', '--out', out);
    expect(stdout).toContain('4 s at 500 Hz, 12 derived and 0 measured channels');
    const [before, after] = await Promise.all([load(leads), load(out)]);
    expect(largestDifference(after.columns.V4, before.columns.V4.slice(1000, 3000))).toBeLessThanOrEqual(0.5);
  });
});

test('a name that tells no format ends the command with the cure', async () => {
  const path = saved('in.csv', 'II\n1\n2\n');
  const { code, stderr } = await leadgate('export', path, '--unit', 'µV', '--rate', '500', '--out', `${path}.xyz`);
  expect([code, stderr]).toEqual([1, expect.stringContaining('pass --format')]);
});

test("--start goes by the clock of --zone and not the machine's, and a time that never was is refused", async () => {
  const path = saved('in.csv', 'time_s,II (uV)\n0,1\n0.002,2\n0.004,3\n');
  const begun = (start: string, zone: string) =>
    leadgate('export', path, '--start', start, '--zone', zone, '--out', `${path}.edf`);
  expect((await begun('2026-03-01 14:30', 'Asia/Kathmandu')).stdout).toContain('from 2026-03-01T14:30:00+05:45');
  expect((await begun('2026-10-25T02:30', 'Europe/Berlin')).stderr).toContain('came 2 times');
  expect((await begun('2026-02-30T14:30Z', 'UTC')).stderr).toContain('Expected a time such as');
});
