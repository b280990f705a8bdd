import { range } from '../../../calibration/algebra.js';
import type { Block } from '../../../calibration/block.js';
import { minus } from '../../../calibration/block.js';
import { applyLinear, completeRows, fitLinear } from '../../../calibration/regression.js';

const SIGMA_S = 0.004;
/** Enough for a second-order low-pass at 35 Hz that was run forward and backward. */
const MOST_GAIN = 8;

/** What a Gaussian smoothing takes off each channel. It moves no wave, and is zero beside a gap. */
function detailOf({ width, data }: Block, rateHz: number): Block {
  const reach = Math.ceil(3 * SIGMA_S * rateHz);
  const kernel = range(2 * reach + 1, -reach).map((row) => Math.exp(-0.5 * (row / rateHz / SIGMA_S) ** 2));
  const total = kernel.reduce((sum, weight) => sum + weight);
  const smoothAt = (at: number): number =>
    kernel.reduce((sum, weight, k) => sum + weight * data[at + (k - reach) * width], 0) / total;
  return { width, data: data.map((uv, at) => uv - smoothAt(at) || 0) };
}

/**
 * Gives back to the leads what a cart's muscle filter took off their QRS peaks. Few files say which filter that was, so
 * the loss is measured against the inputs, which are in step with the leads and did not pass through it.
 */
export function restorePeaks(leads: Block, inputs: Block, rateHz: number): Block {
  // Applied twice, the detail grows with the fourth power of the frequency, as the loss in a muscle filter does.
  const detail = detailOf(detailOf(leads, rateHz), rateHz);
  const rows = completeRows(leads, inputs);
  const unexplained = (block: Block): Block => {
    const { data } = minus(block, applyLinear(fitLinear(leads, block, rows), leads));
    return { width: 1, data };
  };
  const detailInInputs = applyLinear(fitLinear(leads, inputs, rows), detail);
  const [[fitted]] = fitLinear(unexplained(detailInInputs), unexplained(inputs)).weights;
  const gain = Math.max(0, Math.min(MOST_GAIN, fitted));
  return { width: leads.width, data: leads.data.map((uv, i) => uv + gain * detail.data[i]) };
}
