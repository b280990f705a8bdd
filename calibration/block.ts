/** Samples of several channels in µV, row by row: `data[row * width + channel]`. NaN is a missing sample. */
export interface Block {
  readonly width: number;
  readonly data: Float32Array;
}

export function rowsOf(block: Block): number {
  return block.width === 0 ? 0 : block.data.length / block.width;
}

/** A block in which every sample is missing. */
export function missingBlock(rows: number, width: number): Block {
  return { width, data: new Float32Array(rows * width).fill(Number.NaN) };
}

const SLAB_VALUES = 8192;
const slab = { buffer: new ArrayBuffer(0), usedBytes: 0 };

/**
 * A block of zeros that is not kept for long, as it holds on to a slab that it shares with others. A frame needs half a
 * dozen blocks, and a buffer for each would be over a tenth of its cost.
 */
export function passingBlock(rows: number, width: number): Block {
  const length = rows * width;
  if (length > SLAB_VALUES / 8) return { width, data: new Float32Array(length) };
  if (slab.usedBytes + 4 * length > slab.buffer.byteLength) {
    slab.buffer = new ArrayBuffer(4 * SLAB_VALUES);
    slab.usedBytes = 0;
  }
  const data = new Float32Array(slab.buffer, slab.usedBytes, length);
  slab.usedBytes += 4 * length;
  return { width, data };
}

/** Whether any sample is not missing. */
export function hasSample({ data }: Block): boolean {
  for (let i = 0; i < data.length; i++) if (Number.isFinite(data[i])) return true;
  return false;
}

/** A view of some rows. It shares the block's memory. */
export function sliceRows(block: Block, from: number, to: number = rowsOf(block)): Block {
  return { width: block.width, data: block.data.subarray(from * block.width, to * block.width) };
}

/** Joins blocks of one width end to end. */
export function concatRows(blocks: readonly Block[]): Block {
  const data = new Float32Array(blocks.reduce((sum, block) => sum + block.data.length, 0));
  let offset = 0;
  for (const block of blocks) {
    data.set(block.data, offset);
    offset += block.data.length;
  }
  return { width: blocks[0]?.width ?? 0, data };
}

/** A copy of some channels, in the order given. */
export function pickColumns(block: Block, columns: readonly number[]): Block {
  const rows = rowsOf(block);
  const width = columns.length;
  const data = new Float32Array(rows * width);
  for (let row = 0; row < rows; row++) {
    for (let i = 0; i < width; i++) data[row * width + i] = block.data[row * block.width + columns[i]];
  }
  return { width, data };
}

/** A copy of one channel. */
export function columnOf(block: Block, column: number): Float32Array {
  return pickColumns(block, [column]).data;
}

/** Makes a block from one array a channel. */
export function fromColumns(columns: readonly ArrayLike<number>[]): Block {
  const width = columns.length;
  const rows = columns[0]?.length ?? 0;
  const data = new Float32Array(rows * width);
  columns.forEach((column, i) => {
    if (column.length !== rows) {
      throw new Error(
        `Channel ${i + 1} has ${column.length} samples and the first has ${rows}. Cut them to one length.`,
      );
    }
    for (let row = 0; row < rows; row++) data[row * width + i] = column[row];
  });
  return { width, data };
}

export function minus(a: Block, b: Block): Block {
  return { width: a.width, data: a.data.map((value, i) => value - b.data[i]) };
}

/** Each row less the one `rows` before it. */
export function differenced({ width, data }: Block, rows: number): Block {
  return { width, data: data.map((value, i) => value - data[i - rows * width]) };
}

/** A copy of each channel. */
export function toColumns(block: Block): Float32Array[] {
  return Array.from({ length: block.width }, (_, column) => columnOf(block, column));
}

/** The channels of blocks of one length, side by side. */
export function joinColumns(...blocks: Block[]): Block {
  return fromColumns(blocks.flatMap(toColumns));
}
