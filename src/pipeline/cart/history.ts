import { constants, deflateRawSync, inflateRawSync } from 'node:zlib';
import { type Block, rowsOf } from '../../../calibration/block.js';

/** Rounding to this adds 0.6 µV of noise, far under any amplifier's own. */
const STEP_UV = 2;
/** Keeps a difference within 32 bits. No amplifier comes near it. */
const MOST_STEPS = 2 ** 28;
const CHUNK_BYTES = 8192;
const MOST_BYTES_A_SAMPLE = 5;
const MISSING = 0;
const HUFFMAN = { strategy: constants.Z_HUFFMAN_ONLY, windowBits: 9, memLevel: 7 };

interface Chunk {
  readonly rows: number;
  readonly packed: Uint8Array;
}

/** Kept inputs, as plain data that can cross to a worker thread. */
export interface Kept {
  readonly width: number;
  readonly chunks: readonly Chunk[];
  /** Unix time of the first row, counted back from the last. */
  readonly startMs: number;
}

/**
 * The last minutes of the inputs, in under a byte a sample. Each sample is kept as its difference from the one before,
 * in as many groups of 7 bits as that takes, and every few seconds those bytes are Huffman-coded.
 */
export class InputHistory {
  readonly #chunks: Chunk[] = [];
  readonly #open: Uint8Array;
  readonly #last: Int32Array;
  #openBytes = 0;
  #openRows = 0;
  #sealedRows = 0;
  #lastBlockMs = 0;
  #lastBlockRows = 0;

  constructor(
    private readonly width: number,
    private readonly rateHz: number,
    private readonly seconds: number,
  ) {
    this.#open = new Uint8Array(CHUNK_BYTES + width * MOST_BYTES_A_SAMPLE);
    this.#last = new Int32Array(width);
  }

  push(block: Block, timeMs: number): void {
    const { data } = block;
    for (let at = 0; at < data.length; ) {
      for (let channel = 0; channel < this.width; channel++) this.#write(data[at++], channel);
      this.#openRows++;
      if (this.#openBytes >= CHUNK_BYTES) this.#seal();
    }
    this.#lastBlockMs = timeMs;
    this.#lastBlockRows = rowsOf(block);
  }

  /** At least the last so many seconds, where there are as many. */
  take(seconds: number = this.seconds): Kept {
    const chunks = [this.#packOpen()];
    let rows = this.#openRows;
    for (let i = this.#chunks.length - 1; i >= 0 && rows < seconds * this.rateHz; i--) {
      chunks.unshift(this.#chunks[i]);
      rows += this.#chunks[i].rows;
    }
    return {
      width: this.width,
      chunks,
      startMs: this.#lastBlockMs - (1000 * (rows - this.#lastBlockRows)) / this.rateHz,
    };
  }

  #write(uv: number, channel: number): void {
    const steps = Math.round(uv / STEP_UV);
    let code = MISSING;
    if (Math.abs(steps) < MOST_STEPS) {
      const change = steps - this.#last[channel];
      this.#last[channel] = steps;
      code = ((change << 1) ^ (change >> 31)) + 1;
    }
    for (; code >= 128; code >>>= 7) this.#open[this.#openBytes++] = code | 128;
    this.#open[this.#openBytes++] = code;
  }

  #packOpen(): Chunk {
    // A copy, as zlib returns a view of a far larger buffer.
    const packed = new Uint8Array(deflateRawSync(this.#open.subarray(0, this.#openBytes), HUFFMAN));
    return { rows: this.#openRows, packed };
  }

  #seal(): void {
    this.#chunks.push(this.#packOpen());
    this.#sealedRows += this.#openRows;
    this.#openBytes = 0;
    this.#openRows = 0;
    this.#last.fill(0);
    while (this.#sealedRows - this.#chunks[0].rows >= this.seconds * this.rateHz) {
      this.#sealedRows -= this.#chunks[0].rows;
      this.#chunks.shift();
    }
  }
}

export function* unpack({ width, chunks }: Kept): Iterable<Block> {
  for (const { rows, packed } of chunks) {
    const bytes = inflateRawSync(packed);
    const data = new Float32Array(rows * width);
    const last = new Int32Array(width);
    for (let i = 0, at = 0; i < data.length; i++) {
      let code = 0;
      for (let shift = 0; shift === 0 || bytes[at - 1] >= 128; shift += 7) code |= (bytes[at++] & 127) << shift;
      if (code !== MISSING) last[i % width] += ((code - 1) >>> 1) ^ -((code - 1) & 1);
      data[i] = code === MISSING ? Number.NaN : STEP_UV * last[i % width];
    }
    yield { width, data };
  }
}
