import fc from 'fast-check';
import { expect, test } from 'vitest';
import { concatRows, rowsOf } from '../../../calibration/block.js';
import { SimulatedPatient } from '../../../drivers/simulated/patient.js';
import { InputHistory, unpack } from '../../../src/pipeline/cart/history.js';

test('gaps, jumps and large offsets come back as they went in, across chunks', () => {
  const sample = fc.oneof(
    fc.constant(Number.NaN),
    fc.integer({ min: -4e6, max: 4e6 }),
    fc.integer({ min: -99, max: 99 }),
  );
  fc.assert(
    fc.property(fc.array(fc.tuple(sample, sample), { minLength: 20, maxLength: 40 }), (rows) => {
      const block = { width: 2, data: Float32Array.from(rows.flat()) };
      const history = new InputHistory(2, 500, 60);
      for (let i = 0; i < 200; i++) history.push(block, 0);
      const { data } = concatRows([...unpack(history.take())]);
      const isKept = (uv, i) =>
        Object.is(uv, block.data[i % block.data.length]) || Math.abs(uv - block.data[i % block.data.length]) <= 1;
      return data.length === 200 * block.data.length && data.every(isKept);
    }),
    { numRuns: 10 },
  );
});

test('it forgets what is too old, knows the time of the rest, and takes under a byte a sample', () => {
  const read = new SimulatedPatient({ seed: 1 }).reader(['P1', 'P2', 'P3']);
  const history = new InputHistory(3, 500, 30);
  for (let s = 0; s < 90; s++) history.push({ width: 3, data: read(s, 500, 500) }, 1e12 + 1000 * s);
  const kept = history.take();
  const all = concatRows([...unpack(kept)]);
  expect(rowsOf(all) / 500).toSatisfy((seconds) => seconds >= 30 && seconds < 42);
  expect(kept.startMs + 2 * rowsOf(all)).toBe(1e12 + 90_000);
  expect(kept.chunks.reduce((sum, { packed }) => sum + packed.buffer.byteLength, 0)).toBeLessThan(
    0.8 * all.data.length,
  );
});
