import { Matrix } from 'ml-matrix';
import { type Rows, range, regressOn, transpose } from '../algebra.js';
import { type Block, rowsOf } from '../block.js';
import { TRANSFORMS } from '../matrices.js';
import { mixGram } from '../studies/moments.js';
import { squaredLength } from './numeric.js';
import type { Snapshot } from './window.js';

// A calibration holds no ST shift, so a rich model is free to draw the ST segment from memory. This file makes up
// shifts of the heart vector, on which the model is taught to pass them on.

const SHIFT_UV = 200;
const SHORTEST_BEAT_S = 0.3;
/** Start after the QRS's peak, and length, in s. Beats take them in turn, so that no one timing is learnt. */
const PLATEAUS = [
  [0.01, 0.24],
  [0.04, 0.32],
  [0.02, 0.2],
  [0.05, 0.26],
  [0, 0.34],
];
const RAMP_S = 0.06;

/** How the inputs and then the eight leads see a heart vector along X, Y and Z, with the largest lead at `SHIFT_UV`. */
export function heartAxes(covariance: Rows): number[][] {
  const size = covariance.length;
  const inputCount = size - 8;
  const toVector = TRANSFORMS.kors.weights.map((row) => [...Array(inputCount).fill(0), ...row]);
  const joint = mixGram(covariance, [...Matrix.eye(size).to2DArray(), ...toVector]);
  return transpose(regressOn(joint, range(3, size), range(size))).map((axis) => {
    const largest = Math.max(...axis.slice(inputCount).map(Math.abs)) || 1;
    return axis.map((gain) => (gain * SHIFT_UV) / largest);
  });
}

/** The rows at which the window's shape is largest. */
export function beatRows(snapshots: readonly Snapshot[], leastEnergy: number, rateHz: number): number[] {
  const beats: { row: number; energy: number }[] = [];
  for (const { row, shape } of snapshots) {
    const energy = squaredLength(shape);
    if (energy < leastEnergy) continue;
    const last = beats.at(-1);
    if (!last || row - last.row > SHORTEST_BEAT_S * rateHz) beats.push({ row, energy });
    else if (energy > last.energy) Object.assign(last, { row, energy });
  }
  return beats.map(({ row }) => row);
}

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
