import { execFileSync } from 'node:child_process';
import { expect, test } from 'vitest';

const COLLECTOR = new URL('../../dist/src/gateway/collector.js', import.meta.url);

/** V8 derives the tag from the values of its flags. */
function changesFlags(...flags: string[]) {
  const program = `
    import { cachedDataVersionTag } from 'node:v8';
    import { spaceOutCollections } from '${COLLECTOR}';
    const before = cachedDataVersionTag();
    spaceOutCollections();
    console.log(cachedDataVersionTag() !== before);`;
  return JSON.parse(
    execFileSync(process.execPath, [...flags, '--input-type=module', '-e', program], { encoding: 'utf8' }),
  );
}

test("this Node knows the collector's flag, and a user's own value is left alone", () => {
  expect(changesFlags()).toBe(true);
  expect(changesFlags('--heap_growing_percent=20')).toBe(false);
});
