import { type Block, hasSample, missingBlock, passingBlock, rowsOf } from '../block.js';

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

/** The same for a signal that is absent most of the time, as a reference is. It costs nothing then. */
export class IntermittentDelay {
  #running: { readonly delay: RowDelay; readonly none: Block; absentRows: number } | undefined;

  constructor(private readonly rows: number) {}

  /** The blocks are all of one size. Undefined stands for one in which every sample is missing. */
  process(block: Block | undefined): Block | undefined {
    if (block) {
      const { width } = block;
      this.#running ??= {
        delay: new RowDelay(this.rows, width),
        none: missingBlock(rowsOf(block), width),
        absentRows: 0,
      };
    }
    const running = this.#running;
    if (!running) return undefined;
    running.absentRows = block ? 0 : running.absentRows + rowsOf(running.none);
    if (running.absentRows > this.rows) this.#running = undefined;
    const delayed = running.delay.process(block ?? running.none);
    return hasSample(delayed) ? delayed : undefined;
  }
}
