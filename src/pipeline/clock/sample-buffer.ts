import { type Block, missingBlock, rowsOf, sliceRows } from '../../../calibration/block.js';

const LEAST_ROWS = 256;

/** The samples of one device that wait for the grid, by index. It grows for a backlog and shrinks after it. */
export class SampleBuffer {
  /** The index of the oldest sample, and the one after the newest. */
  start = 0;
  end = 0;
  /** Room for the rows from index `#base` on. Those not written are missing. */
  #room: Block;
  #base = 0;

  constructor(
    width: number,
    private readonly mostRows: number,
  ) {
    this.#room = missingBlock(0, width);
  }

  /** A view of the rows from `start` to `end`. */
  get rows(): Block {
    return sliceRows(this.#room, this.start - this.#base, this.end - this.#base);
  }

  /** Appends rows at or after `end`. Those skipped are missing. The oldest give way when it is full. */
  write(firstIndex: number, values: Float32Array): void {
    const { width } = this.#room;
    const end = firstIndex + values.length / width;
    this.discardBefore(end - this.mostRows);
    if (this.start === this.end) this.start = firstIndex;
    if (end - this.#base > rowsOf(this.#room)) this.#makeRoom(Math.max(LEAST_ROWS, 2 * (end - this.start)));
    this.#room.data.set(values, (firstIndex - this.#base) * width);
    this.end = end;
  }

  discardBefore(index: number): void {
    if (index > this.start) this.start = Math.min(Math.floor(index), this.end);
  }

  /** Moves the waiting samples to the front of a room of so many rows. */
  #makeRoom(rows: number): void {
    const waiting = this.rows.data;
    if (rows !== rowsOf(this.#room)) this.#room = missingBlock(rows, this.#room.width);
    this.#room.data.set(waiting);
    this.#room.data.fill(Number.NaN, waiting.length);
    this.#base = this.start;
  }
}
