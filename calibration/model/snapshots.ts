import type { Block } from '../block.js';
import { FEATURES_PER_INPUT, InputWindow, type Scaling, timingAt } from './window.js';

/** The features of the window centred on a row. */
export interface Snapshot {
  readonly row: number;
  readonly features: Float32Array;
  readonly isBridged: boolean;
}

/** Takes the features around each of some rows, which must be in rising order. */
export function snapshotsOf(inputs: Block, rows: readonly number[], scaling: Scaling, rateHz: number): Snapshot[] {
  const window = new InputWindow(scaling, rateHz);
  const { centreRows } = timingAt(rateHz);
  const length = FEATURES_PER_INPUT * inputs.width;
  // One buffer, as thousands of small ones would keep the collector busy.
  const all = new Float32Array(rows.length * length);
  let pushed = 0;
  return rows.map((row, i) => {
    // Rows past the end read as missing.
    window.push(inputs.data, pushed, row + centreRows + 1);
    pushed = row + centreRows + 1;
    const features = all.subarray(i * length, (i + 1) * length);
    window.writeFeatures(features);
    return { row, features, isBridged: window.isBridged };
  });
}
