import { type Block, rowsOf } from '../block.js';

// A calibration holds no ST shift, so a rich model is free to draw the ST segment from memory. This file makes up
// shifts of the heart vector, on which it learns to pass on a shift that is too small or too new for slow-change.ts.

export const SHIFT_UV = 200;
/** Start after the middle of the QRS, and length, in s. Beats take them in turn, so that no one timing is learnt. */
const PLATEAUS = [
  [0.01, 0.24],
  [0.04, 0.32],
  [0.02, 0.2],
  [0.05, 0.26],
  [0, 0.34],
];
const RAMP_S = 0.06;

/** Adds a shift along `axis` after each beat, up and down in turn. `heights` gives it for each row, from -1 to 1. */
export function withShifts(
  inputs: Block,
  axis: readonly number[],
  beats: readonly number[],
  rateHz: number,
  firstPlateau: number,
): { shifted: Block; heights: Float32Array } {
  const { width } = inputs;
  const heights = new Float32Array(rowsOf(inputs));
  beats.forEach((beat, i) => {
    const [startS, lengthS] = PLATEAUS[(firstPlateau + i) % PLATEAUS.length];
    const first = beat + Math.round(startS * rateHz);
    for (let row = first; row < Math.min(heights.length, first + lengthS * rateHz); row++) {
      const atS = (row - first) / rateHz;
      heights[row] = (-1) ** i * Math.min(1, atS / RAMP_S, (lengthS - atS) / RAMP_S);
    }
  });
  const data = inputs.data.map((uv, at) => uv + heights[Math.floor(at / width)] * axis[at % width]);
  return { shifted: { width, data }, heights };
}
