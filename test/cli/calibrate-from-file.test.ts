import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { EIGHT_LEADS } from '../../calibration/leads.js';
import { SimulatedPatient } from '../../drivers/simulated/patient.js';
import { csvOf } from '../support/carts.js';
import { leadgate } from '../support/cli.js';
import { scratchFolder } from '../support/scratch.js';

/** Calibrates 30 s of a simulated patient's patches from the file of `seed`, which begins at `fromS`. */
async function calibrate({ seed = 'own', fromS = 12.3, leads = EIGHT_LEADS }, ...flags) {
  const folder = scratchFolder();
  const save = (name, body, names, startS, seconds, rateHz) => {
    const data = new SimulatedPatient({ seed: body }).reader(names)(startS, rateHz, seconds * rateHz);
    writeFileSync(join(folder, name), csvOf(names, { width: names.length, data }, rateHz));
    return join(folder, name);
  };
  const worn = save('worn.csv', 'own', ['P1', 'P2', 'P3'], 0, 30, 250);
  const files = ['--reference', save('cart.csv', seed, leads, fromS, 10, 500), '--out', join(folder, 'out.json')];
  const result = await leadgate('calibrate', worn, '--inputs', 'P1,P2,P3', '--model', 'mlr', ...files, ...flags);
  return { ...result, file: existsSync(files[3]) && JSON.parse(readFileSync(files[3], 'utf8')) };
}

test('--reference finds the file in the record, and says where', async () => {
  const { stdout, file } = await calibrate({});
  expect(stdout).toMatch(/Held out[\s\S]+fitted on 12\.3-22\.3 s/);
  expect(file).toMatchObject({ method: 'cart', score: { r: expect.toSatisfy((r) => r > 0.9) } });
});

test('--earlier shows and stores no score', async () => {
  const { stdout, file } = await calibrate({ fromS: 100 }, '--earlier');
  expect(stdout).toContain('has no held-out score');
  expect(stdout).not.toContain('Held out');
  expect(file).toMatchObject({ method: 'earlier', score: null });
});

test.each([
  ["another person's file", { seed: 'other' }, "may be another person's file"],
  ['a file without all chest leads', { leads: ['I', 'II', 'V1'] }, 'has no measured V2'],
])('%s writes no calibration', async (_, cart, message) => {
  expect(await calibrate(cart)).toMatchObject({ code: 1, stderr: expect.stringContaining(message), file: false });
});
