import { type Block, concatRows, missingBlock, pickColumns, rowsOf, sliceRows } from '../../../calibration/block.js';
import { Explainer } from '../../../calibration/signal/explained.js';
import { addScaled, vertex } from '../../../calibration/signal/vectors.js';
import { columnsOf, type InputDevice } from '../clock/alignment.js';
import { QrsSlope, qrsSlopesOf } from '../clock/qrs-slope.js';
import { joinDevices } from './beat-alignment.js';
import { type CartFile, leadsAt } from './cart-file.js';

/** The inputs' rows during a 12-lead file. */
export interface Found {
  /** The share of the inputs' slope, by power, that the eight leads explain there. */
  readonly explained: number;
  /** How many times more is left unexplained at the best place a beat or more away. */
  readonly contrast: number;
  /** Unfiltered, with each device within a few ms of the file. */
  readonly inputs: Block;
  /** From the first row that was searched. */
  readonly atS: number;
}

/** The inputs are searched in windows of this length, which bounds the memory. */
const WINDOW_S = 300;
/**
 * Windows overlap by the file's length plus this, so that a match can be compared with its neighbours on one side at
 * least.
 */
const OVERLAP_S = 8;
/** A file may begin with the inputs or end with them, and a device may be late. */
const EDGE_S = 0.3;
/** Before a calibration, each device may lie this far from the middle of them all. */
const SKEW_MS = 130;
/**
 * A rival is the best other place for the file. Only nearby beats count, as a record played in a loop fits on every
 * pass.
 */
const RIVAL_MS = { from: 2 * SKEW_MS + 20, to: 3000 };
const LONGEST_BEAT_MS = 1500;
/** Rounding, and the step between points, leave this much unexplained at best. */
const LEAST_MISFIT = 0.001;

export const LEAST_EXPLAINED = 0.5;
/** No other place and no other person comes near a match with this contrast. */
export const CLEAR_CONTRAST = 4;

function meanOf(curves: readonly Float32Array[]): Float32Array {
  const mean = new Float32Array(curves[0].length);
  for (const curve of curves) addScaled(mean, curve, 1 / curves.length);
  return mean;
}

/** Gives each point the height of the highest peak within reach, as a parabola puts it between the points. */
function spreadPeaks(curve: Float32Array, reach: number): Float32Array {
  const spread = new Float32Array(curve.length);
  for (let i = 0; i < curve.length; i++) {
    const before = i > 0 ? curve[i - 1] : 0;
    const after = i + 1 < curve.length ? curve[i + 1] : 0;
    if (curve[i] <= before || curve[i] < after) continue;
    const isInside = i > 0 && i < curve.length - 1;
    const height = curve[i] + (isInside ? ((after - before) * vertex(before, curve[i], after)) / 4 : 0);
    // Earlier peaks have left heights that only fall from here on, so fill from the far end until one is higher.
    const from = Math.max(0, i - reach);
    for (let at = Math.min(curve.length - 1, i + reach); at >= from && spread[at] < height; at--) spread[at] = height;
  }
  return spread;
}

function highest(curve: Float32Array, from: number, to: number): number {
  return curve.subarray(Math.max(0, from), Math.max(0, to)).reduce((most, value) => Math.max(most, value), 0);
}

/**
 * The place at which the file explains most of the inputs, whose QRS complexes must fall together with its own beat for
 * beat. For each device, `rows` has the input row at which the file begins.
 */
function bestMatch(
  inputs: Block,
  explainer: Explainer,
  columns: readonly number[][],
  rateHz: number,
): Pick<Found, 'explained' | 'contrast'> & { rows: number[] } {
  const { rowsAPoint, pointMs } = new QrsSlope(rateHz);
  const points = (ms: number): number => Math.round(ms / pointMs);
  const lags = { from: 0, to: Math.floor(rowsOf(inputs) / rowsAPoint) - explainer.length };
  const channels = qrsSlopesOf(inputs, rateHz).map((slope) => explainer.shares([slope], lags));
  const reach = columns.length > 1 ? points(SKEW_MS) : 0;
  const devices = columns.map((own) => meanOf(own.map((column) => channels[column])));
  const curve = meanOf(devices.map((device) => spreadPeaks(device, reach)));
  const explained = highest(curve, 0, curve.length);
  // The top is level over the places that are within reach of every device.
  const first = curve.indexOf(explained);
  let last = first;
  while (curve[last + 1] === explained) last++;
  const at = (first + last) >> 1;
  const [near, far] = [points(RIVAL_MS.from), points(RIVAL_MS.to)];
  const rival = Math.max(highest(curve, at - far, at - near), highest(curve, at + near, at + far));
  const hasRival = Math.max(at, curve.length - at) >= points(LONGEST_BEAT_MS);
  const misfit = (share: number): number => LEAST_MISFIT + Math.max(0, 1 - share);
  const from = Math.max(0, at - reach);
  const rows = devices.map((device) => rowsAPoint * device.indexOf(highest(device, from, at + reach + 1), from));
  return { rows, explained, contrast: hasRival ? misfit(rival) / misfit(explained) : 1 };
}

/** Finds the best place for a file in a stream of inputs. */
export async function locate(
  file: CartFile,
  stream: AsyncIterable<Block> | Iterable<Block>,
  { rateHz, devices }: { readonly rateHz: number; readonly devices: readonly InputDevice[] },
): Promise<Found | undefined> {
  const leads = leadsAt(file, rateHz);
  const explainer = new Explainer(qrsSlopesOf(leads, rateHz));
  const columns = columnsOf(devices);
  const edge = missingBlock(Math.round(EDGE_S * rateHz), columns.flat().length);
  let best: Found | undefined;
  let pending = [edge];
  let pendingRows = rowsOf(edge);
  let firstRow = -pendingRows;

  function search(): void {
    const inputs = concatRows(pending);
    if (rowsOf(inputs) < rowsOf(leads)) return;
    const { rows, explained, contrast } = bestMatch(inputs, explainer, columns, rateHz);
    if (explained > (best?.explained ?? 0)) {
      const parts = columns.map((own) => pickColumns(inputs, own));
      const atS = (firstRow + Math.min(...rows)) / rateHz;
      best = { explained, contrast, atS, inputs: joinDevices(parts, rows, rowsOf(leads)) };
    }
    pendingRows = Math.min(rowsOf(inputs), rowsOf(leads) + Math.round(OVERLAP_S * rateHz));
    pending = [sliceRows(inputs, rowsOf(inputs) - pendingRows)];
    firstRow += rowsOf(inputs) - pendingRows;
  }

  for await (const block of stream) {
    pending.push(block);
    pendingRows += rowsOf(block);
    if (pendingRows >= WINDOW_S * rateHz) search();
  }
  pending.push(edge);
  search();
  return best;
}
