import { spawnSync } from 'node:child_process';
import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { describe } from 'vitest';
import TOOLS from './system-tools.json' with { type: 'json' };

export const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** Debian's own interpreter, the only one that sees Debian's Python packages. */
export const PYTHON = '/usr/bin/python3';

/** A path inside the folder of recordings and captures that lies beside the checkout. */
export const shared = (...parts: string[]) => join(ROOT, '..', 'shared', ...parts);

type Need = keyof typeof TOOLS | 'shared';

const isPresent = (need: Need) =>
  need === 'shared' ? existsSync(shared('data')) : spawnSync('sh', ['-c', TOOLS[need].probe]).status === 0;

const cure = (need: Need) =>
  need === 'shared' ? 'the recordings in ../shared' : `sudo apt-get install ${TOOLS[need].packages.join(' ')}`;

/** A suite that needs system tools or recordings. Without them it is skipped by name; with CI=true it fails. */
export function describeWith(needs: Need[], name: string, suite: () => void) {
  const missing = needs.filter((need) => !isPresent(need));
  if (missing.length === 0) return describe(name, suite);
  const message = `"${name}" needs: ${missing.map(cure).join('; ')}`;
  if (process.env.CI === 'true') throw new Error(message);
  process.stderr.write(`Skipped: ${message}\n`);
  return describe(name, (test) => test.skip(message, () => {}));
}
