import { type Block, columnOf, missingBlock, rowsOf, sliceRows } from '../../../calibration/block.js';
import { kernelFor, resample } from './interpolator.js';
import { dot, median, vertex } from './numbers.js';

/** How late a device is against the reference at some rows. Between them it changes evenly. */
export type LagCurve = readonly { readonly row: number; readonly lagRows: number }[];

export interface Lag {
  readonly curve: LagCurve;
  /** The share of the device's QRS-band power that the reference leads explain once it is moved. */
  readonly explained: number;
}

/** One array a channel. */
type Channels = readonly Float32Array[];

const SEARCH_MS = 1000;
const REFINE_MS = 14;
const WANDER_MS = 40;
const BEAT_HALF_MS = 100;
const REFRACTORY_MS = 250;
/** Beats that lie this close to a straight line differ from it by noise only. */
const STRAIGHT_MS = 0.4;
export const TUNE = { smooth: 10, diff: 8, order: 1, pull: 0.02, ridge: 1e-5 };

/** The band in which timing shows: a smoothed slope, centred so that it delays nothing. NaN near a gap. */
function sharpen(block: Block, rateHz: number): Channels {
  const smooth = Math.max(1, Math.round((TUNE.smooth * rateHz) / 2000));
  const apart = Math.max(1, Math.round((TUNE.diff * rateHz) / 2000));
  return Array.from({ length: block.width }, (_, channel) => {
    let x = columnOf(block, channel);
    for (let k = 0; k < TUNE.order; k++) {
      const y = x;
      x = y.map((_, row) => {
        let sum = 0;
        for (let i = row - smooth; i <= row + smooth; i++) sum += y[i + apart] - y[i - apart];
        return sum;
      });
    }
    return x;
  });
}

export function lagAt(curve: LagCurve, row: number): number {
  const next = curve.findIndex((point) => point.row >= row);
  if (next <= 0) return curve[next === 0 ? 0 : curve.length - 1].lagRows;
  const [a, b] = [curve[next - 1], curve[next]];
  return a.lagRows + ((b.lagRows - a.lagRows) * (row - a.row)) / (b.row - a.row);
}

/** Takes the lag off a block. */
export function moveBack(source: Block, curve: LagCurve): Block {
  const rows = rowsOf(source);
  const moved = missingBlock(rows, source.width);
  for (let row = 0; row < rows; row += 32) {
    const lagRows = lagAt(curve, row);
    const step = 1 + (lagAt(curve, row + 32) - lagRows) / 32;
    resample(
      { source, from: 0, to: rows, position: row + lagRows, step },
      kernelFor(1),
      sliceRows(moved, row, row + 32),
      0,
    );
  }
  return moved;
}

/** An orthonormal basis of the channels over the rows that are kept; it is zero on the others. */
function basisOf(channels: Channels, keep: Uint8Array): Channels {
  const basis: Float32Array[] = [];
  for (const channel of channels) {
    const vector = channel.map((value, row) => (keep[row] ? value : 0));
    const power = dot(vector, vector);
    for (const unit of basis) {
      const share = dot(unit, vector);
      for (let row = 0; row < vector.length; row++) vector[row] -= share * unit[row];
    }
    const rest = dot(vector, vector);
    if (rest > 1e-6 * power) basis.push(vector.map((value) => value / Math.sqrt(rest)));
  }
  return basis;
}

/** The rows at which no channel has a gap within `margin` rows. */
function wholeRows(
  channels: Channels,
  margin: number,
  keep: Uint8Array = new Uint8Array(channels[0].length).fill(1),
): Uint8Array {
  for (const channel of channels) {
    for (let row = 0; row < channel.length; row++) {
      if (Number.isNaN(channel[row])) keep.fill(0, Math.max(0, row - margin), row + margin + 1);
    }
  }
  return keep;
}

/** For each lag from `-reach` to `reach`, the share of the channels' power that the basis leaves unexplained. */
function misfits(channels: Channels, basis: Channels, keep: Uint8Array, reach: number): number[] {
  const mask = Float32Array.from(keep);
  const padded = channels.map((channel) => {
    const values = new Float32Array(channel.length + 2 * reach);
    values.set(
      channel.map((value) => value || 0),
      reach,
    );
    return { values, squares: values.map((value) => value * value) };
  });
  return Array.from({ length: 2 * reach + 1 }, (_, offset) => {
    let power = 0;
    let explained = 0;
    for (const { values, squares } of padded) {
      power += dot(mask, squares, offset);
      for (const unit of basis) explained += dot(unit, values, offset) ** 2;
    }
    return power > 0 ? Math.max(0, 1 - explained / power) : 1;
  });
}

function lowest(costs: readonly number[]): number {
  const at = costs.indexOf(Math.min(...costs));
  return at + vertex(costs[at - 1], costs[at], costs[at + 1]);
}

/** Replaces the points by their least-squares line where they follow one. */
function straighten(points: LagCurve, rows: number, toleranceRows: number): LagCurve {
  const mean = (value: (point: LagCurve[number]) => number): number =>
    points.reduce((sum, point) => sum + value(point), 0) / points.length;
  const middle = mean((point) => point.row);
  const level = mean((point) => point.lagRows);
  const slope = mean((point) => (point.row - middle) * point.lagRows) / mean((point) => (point.row - middle) ** 2);
  const lineAt = (row: number): number => level + slope * (row - middle);
  const isStraight = Math.sqrt(mean((point) => (point.lagRows - lineAt(point.row)) ** 2)) <= toleranceRows;
  return isStraight ? [0, rows].map((row) => ({ row, lagRows: lineAt(row) })) : points;
}

/**
 * Times devices against the reference leads. Any lead on the body is close to a weighted sum of those eight, but only
 * at the right lag; peaks would not do, since R peaks in different leads are not simultaneous.
 */
export class LagFinder {
  /** The middle of each QRS complex of the reference. */
  readonly beatRows: readonly number[];
  readonly #rateHz: number;
  readonly #reference: Channels;

  constructor(reference: Block, rateHz: number) {
    this.#rateHz = rateHz;
    this.#reference = sharpen(reference, rateHz);
    this.beatRows = this.#findBeats();
  }

  find(device: Block): Lag {
    let curve: LagCurve = [{ row: 0, lagRows: this.#search(sharpen(device, this.#rateHz)) }];
    let explained = 0;
    for (let round = 0; round < 3; round++) {
      curve = this.#followBeats(device, curve);
      const channels = sharpen(moveBack(device, curve), this.#rateHz);
      const reach = this.#rows(REFINE_MS);
      const keep = wholeRows(channels, reach, wholeRows(this.#reference, 0));
      const costs = misfits(channels, basisOf(this.#reference, keep), keep, reach);
      const shift = lowest(costs.map((cost) => cost)) - reach;
      const gain = costs[reach] - Math.min(...costs);
      curve = curve.map(({ row, lagRows }) => ({ row, lagRows: lagRows + (gain >= 0 ? shift : 0) }));
      explained = 1 - Math.min(...costs);
    }
    return { curve, explained };
  }

  #rows(ms: number): number {
    return Math.max(1, Math.round((ms * this.#rateHz) / 1000));
  }

  #findBeats(): number[] {
    const half = this.#rows(40);
    const power = this.#reference[0].map((_, row) =>
      this.#reference.reduce((sum, lead) => sum + (lead[row] ** 2 || 0), 0),
    );
    const window = Float32Array.from({ length: 2 * half + 1 }, (_, i) => half + 1 - Math.abs(i - half));
    const energy = power.map((_, row) => dot(window, power, row - half) || 0);
    const apart = this.#rows(REFRACTORY_MS);
    const peaks: number[] = [];
    for (let row = 1; row < energy.length - 1; row++) {
      if (energy[row] <= energy[row - 1] || energy[row] < energy[row + 1]) continue;
      if (energy.subarray(Math.max(0, row - apart), row + apart).every((other) => other <= energy[row]))
        peaks.push(row);
    }
    // Even at 30 beats a minute, so many of the highest peaks are beats.
    const surelyBeats = Math.ceil(energy.length / this.#rateHz / 2);
    const usual = median(
      peaks
        .map((row) => energy[row])
        .sort((a, b) => b - a)
        .slice(0, surelyBeats),
    );
    return peaks.filter((row) => energy[row] > 0.15 * usual);
  }

  /** The lag to within a few rows. A regular rhythm fits a beat away too, so a longer lag must fit clearly better. */
  #search(channels: Channels): number {
    const stride = this.#rows(8);
    const thin = (channel: Float32Array): Float32Array => channel.filter((_, row) => row % stride === 0);
    const reference = this.#reference.map(thin);
    const keep = wholeRows(reference, 0);
    const reach = Math.round(this.#rows(SEARCH_MS) / stride);
    const costs = misfits(channels.map(thin), basisOf(reference, keep), keep, reach);
    const weighed = costs.map((cost, i) => (cost + 0.05) * (1 + Math.abs(i - reach) / reach));
    return (weighed.indexOf(Math.min(...weighed)) - reach) * stride;
  }

  /** Times each beat against what the reference predicts, which shows a clock that was still converging. */
  #followBeats(device: Block, curve: LagCurve): LagCurve {
    const channels = sharpen(moveBack(device, curve), this.#rateHz);
    const keep = wholeRows([...channels, ...this.#reference], 0);
    const basis = basisOf(this.#reference, keep);
    const predicted = channels.map((channel) => {
      const known = channel.map((value) => value || 0);
      const shares = basis.map((unit) => dot(unit, known));
      return known.map((_, row) => basis.reduce((sum, unit, i) => sum + shares[i] * unit[row], 0));
    });
    const half = this.#rows(BEAT_HALF_MS);
    const reach = this.#rows(WANDER_MS);
    const points = this.beatRows.flatMap((row) => {
      if (row < half + reach || row + half + reach > keep.length) return [];
      if (keep.subarray(row - half / 2, row + half / 2).includes(0)) return [];
      const costs = Array.from({ length: 2 * reach + 1 }, (_, offset) => {
        let error = 0;
        let power = 0;
        for (const [c, channel] of channels.entries()) {
          for (let i = row - half; i < row + half; i++) {
            const value = channel[i + offset - reach];
            if (!keep[i] || Number.isNaN(value)) continue;
            error += (value - predicted[c][i]) ** 2;
            power += value ** 2 + predicted[c][i] ** 2;
          }
        }
        return error / power || 0;
      });
      return Math.min(...costs) < 0.3 ? [{ row, lagRows: lagAt(curve, row) + lowest(costs) - reach }] : [];
    });
    return points.length < 3 ? curve : straighten(points, keep.length, (STRAIGHT_MS * this.#rateHz) / 1000);
  }
}
