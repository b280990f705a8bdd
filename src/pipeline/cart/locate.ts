import { type Block, concatRows, missingBlock, pickColumns, rowsOf, sliceRows } from '../../../calibration/block.js';
import { columnsOf, type InputDevice, joinDevices } from './beat-alignment.js';
import { type CartFile, leadsAt } from './cart-file.js';
import { bestMatch, type Match } from './search.js';

/** The inputs' rows during a 12-lead file. */
export interface Found extends Pick<Match, 'explained' | 'contrast'> {
  /** Unfiltered, with each device within a few ms of the file. */
  readonly inputs: Block;
  /** From the first row that was searched. */
  readonly atS: number;
}

/** The inputs are searched so much at a time, which bounds the memory. */
const WINDOW_S = 300;
/** Windows overlap by the file's length and this, so that a match has its rivals on one side at least. */
const OVERLAP_S = 8;
/** A file may begin with the inputs or end with them, and a device may be late. */
const EDGE_S = 0.3;

export const LEAST_EXPLAINED = 0.5;
/** No other place and no other person comes near a match with this contrast. */
export const CLEAR_CONTRAST = 4;

/** Finds the best place for a file in a stream of inputs. */
export async function locate(
  file: CartFile,
  stream: AsyncIterable<Block> | Iterable<Block>,
  { rateHz, devices }: { readonly rateHz: number; readonly devices: readonly InputDevice[] },
): Promise<Found | undefined> {
  const leads = leadsAt(file, rateHz);
  const columns = columnsOf(devices);
  const edge = missingBlock(Math.round(EDGE_S * rateHz), columns.flat().length);
  let best: Found | undefined;
  let pending = [edge];
  let pendingRows = rowsOf(edge);
  let firstRow = -pendingRows;

  function search(): void {
    const inputs = concatRows(pending);
    if (rowsOf(inputs) < rowsOf(leads)) return;
    const { rows, explained, contrast } = bestMatch({ inputs, leads, rateHz, columns });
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
