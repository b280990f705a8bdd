import { expect, test } from 'vitest';
import { missingBlock, sliceRows } from '../../../calibration/block.js';
import { StError } from '../../../src/workbench/offline/st-error.js';
import { changed, without } from '../../support/synthesis.js';

const measured = changed(missingBlock(5000, 8), () => 0);

test('a wrong ST level counts whatever its sign, and an offset or a gap does not', () => {
  const isSt = (row: number) => row % 500 > 280 && row % 500 < 350;
  const wrong = changed(
    measured,
    (_, row, lead) => 500 + (lead === 3 && isSt(row) ? 80 * (-1) ** Math.floor(row / 500) : 0),
  );
  const synthesized = without(wrong, [0], 4300, 4310);
  const error = new StError(500);
  for (let second = 0; second < 10; second++) {
    error.add(sliceRows(synthesized, 500 * second, 500 * (second + 1)), sliceRows(measured, 0, 500));
    error.addBeat(second - 0.5);
  }
  expect(error.byLeadUv()).toMatchObject({ V2: 80, V1: 0, I: 0 });
});

test('without a beat there is no ST error, not one of zero', () => {
  expect(new StError(500).byLeadUv().V2).toBeNull();
});
