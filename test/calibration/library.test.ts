import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { build } from 'vite';
import { expect, onTestFinished, test } from 'vitest';
import * as library from '../../calibration/index.js';
import { launchBrowser } from '../support/browser.js';
import { startProcess } from '../support/cli.js';
import { describeWith, ROOT } from '../support/needs.js';
import { scratchFolder } from '../support/scratch.js';

const manual = readFileSync(join(ROOT, 'docs/calibration-library.md'), 'utf8');
const program = [...manual.matchAll(/```js\n(.*?)```/gs)].map(([, code]) => code).join('\n');
const promised = [...program.matchAll(/^console\.log\(.*; \/\/ (.*)$/gm)].map(([, text]) => text);

test('nothing is exported that the manual does not list', () => {
  const tables = manual.split('\n').filter((line) => line.startsWith('| `'));
  expect(Object.keys(library).filter((name) => !tables.some((row) => row.includes(`\`${name}`)))).toEqual([]);
});

test("the manual's examples print what it says", async () => {
  const { stdout, stderr } = await startProcess(process.execPath, ['--input-type=module', '-e', program], { cwd: ROOT })
    .ended;
  expect(stderr).toBe('');
  expect(stdout.trim().split('\n')).toEqual(promised);
});

describeWith(['chromium'], 'in a browser', () => {
  test('the library needs nothing of Node', async () => {
    const root = scratchFolder();
    const input = join(root, 'examples.js');
    writeFileSync(input, program);
    const { output } = await build({
      root,
      configFile: false,
      logLevel: 'error',
      resolve: { alias: { 'leadgate/calibration': join(ROOT, 'dist/calibration/index.js') } },
      build: { write: false, minify: false, rollupOptions: { input, output: { format: 'iife' } } },
    });
    const browser = await launchBrowser();
    onTestFinished(() => browser.close());
    const page = await browser.newPage();
    const printed = [];
    page.on('console', (message) => printed.push(message.text()));
    await page.evaluate(output[0].code);
    await expect.poll(() => printed).toEqual(promised);
  });
});
