import { type Block, missingBlock, passingBlock, rowsOf } from '../block.js';

/** Makes a stream of blocks late by a number of rows. It begins with missing samples. */
export class RowDelay {
  readonly #held: Float32Array;
  #at = 0;

  constructor(rows: number, width: number) {
    this.#held = missingBlock(rows, width).data;
  }

  process(block: Block): Block {
    const held = this.#held;
    if (held.length === 0) return block;
    const delayed = passingBlock(rowsOf(block), block.width);
    const from = block.data;
    const to = delayed.data;
    let at = this.#at;
    for (let i = 0; i < to.length; i++) {
      to[i] = held[at];
      held[at] = from[i];
      if (++at === held.length) at = 0;
    }
    this.#at = at;
    return delayed;
  }
}
