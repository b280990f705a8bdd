import type { Samples } from '../driver.js';

/** The missing stretch between a record's end and its start, so that the jump is never taken for signal. */
const SEAM_S = 0.2;
const READ_AHEAD_S = 2;

export interface ReplayRecord {
  readonly rateHz: number;
  /** Streams the inputs from the record's start, in µV, row by row. */
  read(inputs: readonly string[]): AsyncIterable<{ readonly data: Float32Array }>;
}

/** What the devices on one file share. */
export interface Tape {
  /** When the first row was played. */
  originMs?: number;
  /** The rows of one pass with its seam, once a device has reached the end. */
  loopRows?: number;
}

/** Reads a little ahead of one device's place in a record, which may repeat for ever. */
export class Playhead {
  /** The row after the last one read, counted over all passes. */
  #endRow = 0;
  #ended = false;
  #filling: Promise<void> | undefined;
  readonly #queue: Samples[] = [];
  readonly #blocks: AsyncGenerator<Float32Array>;
  readonly #width: number;
  readonly #aheadRows: number;
  #nextRow: number;

  constructor(record: ReplayRecord, inputs: readonly string[], loop: boolean, tape: Tape, fromRow: number) {
    this.#width = inputs.length;
    this.#aheadRows = READ_AHEAD_S * record.rateHz;
    this.#nextRow = fromRow;
    this.#blocks = this.#passes(record, inputs, loop, tape);
  }

  /** True once the last row of a record that does not loop has been taken. */
  get finished(): boolean {
    return this.#ended && this.#nextRow >= this.#endRow;
  }

  /** Reads until there is enough ahead. Calls that overlap share one read. */
  fill(): Promise<void> {
    this.#filling ??= this.#read().finally(() => {
      this.#filling = undefined;
    });
    return this.#filling;
  }

  get isLow(): boolean {
    return !this.#ended && this.#endRow < this.#nextRow + this.#aheadRows;
  }

  /** Takes what has been read of the rows from `fromRow` up to `toRow` and was not taken before. */
  take(fromRow: number, toRow: number): Samples | undefined {
    const width = this.#width;
    const firstIndex = Math.max(this.#nextRow, fromRow);
    this.#nextRow = Math.max(firstIndex, Math.min(toRow, this.#endRow));
    const data = new Float32Array((this.#nextRow - firstIndex) * width);
    for (const block of this.#queue) {
      const offset = (firstIndex - block.firstIndex) * width;
      const part = block.data.subarray(Math.max(0, offset), Math.max(0, offset + data.length));
      if (part.length > 0) data.set(part, Math.max(0, -offset));
    }
    this.#dropPlayed();
    return data.length > 0 ? { firstIndex, data } : undefined;
  }

  async close(): Promise<void> {
    this.#ended = true;
    await this.#blocks.return(undefined);
  }

  async #read(): Promise<void> {
    while (this.isLow) {
      const { done, value } = await this.#blocks.next();
      if (done) {
        this.#ended = true;
        return;
      }
      this.#queue.push({ firstIndex: this.#endRow, data: value });
      this.#endRow += value.length / this.#width;
      this.#dropPlayed();
    }
  }

  #dropPlayed(): void {
    const isPlayed = ({ firstIndex, data }: Samples): boolean =>
      firstIndex + data.length / this.#width <= this.#nextRow;
    while (this.#queue.length > 0 && isPlayed(this.#queue[0])) this.#queue.shift();
  }

  async *#passes(
    record: ReplayRecord,
    inputs: readonly string[],
    loop: boolean,
    tape: Tape,
  ): AsyncGenerator<Float32Array> {
    const seamRows = Math.round(SEAM_S * record.rateHz);
    do {
      if (loop && tape.loopRows) {
        this.#endRow += tape.loopRows * Math.max(0, Math.floor((this.#nextRow - this.#endRow) / tape.loopRows));
      }
      const startRow = this.#endRow;
      for await (const { data } of record.read(inputs)) yield data.slice();
      if (this.#endRow === startRow) throw new Error('The record holds no samples. Replay another file.');
      tape.loopRows = this.#endRow - startRow + seamRows;
      if (loop) yield new Float32Array(seamRows * this.#width).fill(Number.NaN);
    } while (loop);
  }
}
