// The matrices' figures in docs/accuracy.md, the tables of calibration/chapman.ts, and the cost of the studies.
// Run `npm run build:gateway` first.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { CHAPMAN_ERRORS_UV } from '../../calibration/chapman.js';
import { FRANK_LEADS, TRANSFORMS } from '../../calibration/matrices.js';
import { chapmanTables, cohortIn, figuresOf } from '../support/transform-figures.js';

const path = (relative: string) => fileURLToPath(new URL(relative, import.meta.url));
const data = (name: string) => path(`../../../shared/data/${name}`);

const ptb = await cohortIn(data('ptb'), FRANK_LEADS);
const names = ['dower', 'kors', 'inverse-dower', 'plsv', 'qlsv', 'reduced-v2', 'reduced-v2-v5'];
console.log('The median PTB patient');
console.table(Object.fromEntries(names.map((name) => [name, figuresOf(TRANSFORMS[name], ptb)])));

const { gram, errorsUv } = chapmanTables(await cohortIn(data('chapman')), Object.keys(CHAPMAN_ERRORS_UV));
console.log(`CHAPMAN_GRAM ${JSON.stringify(gram)}\nCHAPMAN_ERRORS_UV ${JSON.stringify(errorsUv)}`);

const commands = {
  'place, 1.1 million triples (target 5 s)': ['place', data('body-surface')],
  'study size, PTB (target 30 s)': ['study', 'size', data('ptb')],
  'study size, Chapman (target 30 s)': ['study', 'size', data('chapman'), '--inputs', 'I,II,V2'],
};
const out = mkdtempSync(join(tmpdir(), 'leadgate-'));
for (const [name, args] of Object.entries(commands)) {
  const startMs = performance.now();
  execFileSync(process.execPath, [path('../../dist/src/cli/main.js'), ...args, '--out', out], { stdio: 'pipe' });
  console.log(`${name}: ${((performance.now() - startMs) / 1000).toFixed(1)} s`);
}
rmSync(out, { recursive: true });
