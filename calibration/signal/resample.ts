import { type Block, missingBlock, rowsOf } from '../block.js';
import { doubles } from './vectors.js';

const PHASES = 256;
const KAISER_BETA = 5;
/** Bounds the tables' memory. It serves a source of 8 kHz on a grid of 500 Hz. */
const MOST_RATIO = 16;

/** A Kaiser-windowed sinc, tabulated for each fraction of a sample. It reads `reach` samples either side. */
export interface Kernel {
  readonly reach: number;
  /** The `2 * reach` weights of each phase in turn. */
  readonly weights: readonly number[];
}

/** Where to read: output row n is taken at source row `position + n * step`. */
export interface Reading {
  readonly position: number;
  readonly step: number;
  readonly kernel: Kernel;
}

const kernels = new Map<number, Kernel>();

function besselI0(x: number): number {
  let sum = 1;
  for (let k = 1, term = 1; k < 20; k++) {
    term *= (x / (2 * k)) ** 2;
    sum += term;
  }
  return sum;
}

function tabulate(reach: number, cutoff: number): Kernel {
  const phases = Array.from({ length: PHASES + 1 }, (_, phase) => {
    const weights = Array.from({ length: 2 * reach }, (_, tap) => {
      const distance = tap - reach + 1 - phase / PHASES;
      const angle = 2 * Math.PI * cutoff * distance;
      return (
        (angle === 0 ? 1 : Math.sin(angle) / angle) * besselI0(KAISER_BETA * Math.sqrt(1 - (distance / reach) ** 2))
      );
    });
    // Each phase sums to 1, or an electrode's offset of 100 mV would come out as a ripple larger than the ECG.
    const sum = weights.reduce((total, weight) => total + weight);
    return weights.map((weight) => weight / sum);
  });
  return { reach, weights: doubles(phases.flat()) };
}

/**
 * The kernel for reading `step` source samples a row. It is flat to 0.3 of the lower rate (150 Hz at 500 Hz), and when
 * the source is the faster it also stops what the output's rate cannot hold.
 */
export function kernelFor(step: number): Kernel {
  const ratio = step < 1.1 ? 1 : Math.ceil(4 * Math.min(step, MOST_RATIO) - 0.3) / 4;
  const kernel = kernels.get(ratio) ?? (ratio === 1 ? tabulate(4, 0.5) : tabulate(8 * ratio, 0.4 / ratio));
  kernels.set(ratio, kernel);
  return kernel;
}

/** Beside a gap the kernel does not fit. A cubic or a straight line does, so the gap grows by under a sample a side. */
function nearGap({ data, width }: Block, at: number, fraction: number): number {
  const [a, b, c, d] = [-1, 0, 1, 2].map((rows) => data[at + rows * width] ?? Number.NaN);
  if (fraction === 0) return b;
  const line = b + (c - b) * fraction;
  const bend = (2 - fraction) * (a - 2 * b + c) + (1 + fraction) * (b - 2 * c + d);
  return Number.isNaN(bend) ? line : line - (fraction * (1 - fraction) * bend) / 6;
}

/** Resamples into `target`, from its channel `column` on. Leaves what has no sample, and says if any had one. */
export function resampleInto(target: Block, column: number, source: Block, reading: Reading): boolean {
  const { data, width } = source;
  const { position, step, kernel } = reading;
  const { reach, weights } = kernel;
  const rows = rowsOf(source);
  let wrote = false;
  for (let n = 0, place = column; place < target.data.length; n++, place += target.width) {
    const at = position + n * step;
    if (!(at >= 0 && at < rows)) continue;
    const row = Math.floor(at);
    const first = row - reach + 1;
    const phase = 2 * reach * Math.floor((at - row) * PHASES + 0.5);
    const fits = first >= 0 && row + reach < rows;
    for (let channel = 0; channel < width; channel++) {
      let sum = fits ? 0 : Number.NaN;
      for (let tap = 0, i = first * width + channel; fits && tap < 2 * reach; tap++, i += width) {
        sum += weights[phase + tap] * data[i];
      }
      if (Number.isFinite(sum)) target.data[place + channel] = sum;
      else {
        const value = nearGap(source, row * width + channel, at - row);
        if (!Number.isFinite(value)) continue;
        target.data[place + channel] = value;
      }
      wrote = true;
    }
  }
  return wrote;
}

/** So many rows from a position that may lie between two, `step` apart. Those outside the block are missing. */
export function rowsFrom(source: Block, position: number, rows: number, step = 1): Block {
  const target = missingBlock(rows, source.width);
  resampleInto(target, 0, source, { position, step, kernel: kernelFor(step) });
  return target;
}
