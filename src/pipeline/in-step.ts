import { type Block, concatRows, missingBlock, rowsOf, sliceRows } from '../../calibration/block.js';

/** Follows a record's blocks with as many missing rows as it takes to bring its last ones through a delay. */
async function* padded(blocks: AsyncIterable<Block>, delayRows: number): AsyncIterable<Block> {
  let width = 0;
  for await (const block of blocks) {
    width = block.width;
    yield block;
  }
  if (width > 0 && delayRows > 0) yield missingBlock(delayRows, width);
}

/** Runs a kernel whose rows come late over a record, so that output row n is at the instant of input row n. */
export async function* inStep(
  blocks: AsyncIterable<Block>,
  delayRows: number,
  kernel: (block: Block) => Block,
): AsyncIterable<Block> {
  let earlyRows = delayRows;
  for await (const block of padded(blocks, delayRows)) {
    const late = kernel(block);
    if (earlyRows < rowsOf(late)) yield sliceRows(late, Math.max(0, earlyRows));
    earlyRows -= rowsOf(late);
  }
}

/** The same for a signal that is held in memory. */
export function inStepWhole(block: Block, delayRows: number, kernel: (block: Block) => Block): Block {
  return sliceRows(kernel(concatRows([block, missingBlock(delayRows, block.width)])), delayRows);
}
