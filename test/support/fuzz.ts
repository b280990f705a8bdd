import fc from 'fast-check';
import { expect } from 'vitest';
import { openBytes, readAll } from '../../src/records/open.js';

/** FUZZ_RUNS=10000 runs the same tests for longer. */
const RUNS = Number(process.env.FUZZ_RUNS ?? 30);

/**
 * Overwrites a few bytes of a file, or cuts it. Each result must be read, or refused in a sentence about the file.
 * `repair` mends checksums, so that the damage reaches the code behind them.
 */
export function fuzzFile(file: Buffer, { hints = {}, repair = (bytes) => bytes } = {}) {
  const place = fc.oneof(fc.nat(Math.min(600, file.length - 1)), fc.noBias(fc.nat(file.length - 1)));
  const byte = fc.oneof(fc.constantFrom(0, 1, 0x2d, 0x39, 0x7f, 0x80, 0xff), fc.noBias(fc.nat(255)));
  const edits = fc.array(fc.tuple(place, byte), { minLength: 1, maxLength: 4 });
  return fc.assert(
    fc.asyncProperty(edits, fc.oneof({ arbitrary: fc.constant(undefined), weight: 6 }, place), async (changes, end) => {
      const bytes = Buffer.from(file);
      for (const [at, value] of changes) bytes[at] = value;
      try {
        const record = await openBytes(repair(bytes).subarray(0, end), hints);
        const { data } = await readAll(record, record.channels, { toS: 20 });
        expect(data.includes(Infinity)).toBe(false);
      } catch (error) {
        expect(error.stack).toMatch(/^Error: The file[ :,]/);
      }
    }),
    { numRuns: RUNS },
  );
}
