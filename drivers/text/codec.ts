import { ReadlineParser } from '@serialport/parser-readline';
import type { Decode, RowSink } from '../codec.js';
import { addressOf } from '../options.js';
import { clockFieldOf } from './format.js';
import type { TextOptions } from './options.js';
import { RowReader } from './rows.js';

/** The parser keeps, and copies for each chunk, all that precedes a line end. A wrong baud rate may send none. */
const LONGEST_LINE_BYTES = 1024;
const CUT_LINE_BYTES = 64;
const LINE_FEED = 10;

export const BINARY_ENCODINGS = {
  int16le: { bytes: 2, read: 'readInt16LE', write: 'writeInt16LE', range: [-32_768, 32_767] },
  uint16le: { bytes: 2, read: 'readUInt16LE', write: 'writeUInt16LE', range: [0, 65_535] },
  int32le: { bytes: 4, read: 'readInt32LE', write: 'writeInt32LE', range: [-(2 ** 31), 2 ** 31 - 1] },
  float32le: { bytes: 4, read: 'readFloatLE', write: 'writeFloatLE', range: undefined },
} as const;

export function createTextCodec(options: TextOptions, sink: RowSink): Decode {
  const address = addressOf(options);
  const rows = new RowReader(options, { address, kind: 'lines' }, sink);
  if (options.encoding === 'lines') {
    const lines = new LineSplitter(rows);
    return (chunk) => lines.take(chunk);
  }
  if (options.encoding === 'notifications') return (chunk) => rows.takeText(chunk.toString('latin1'));
  const { bytes, read } = BINARY_ENCODINGS[options.encoding];
  const clocks = clockFieldOf(options) ? [0] : [];
  const layout = { clocks, places: options.channels.map((_, channel) => clocks.length + channel) };
  const values = new Float64Array(clocks.length + layout.places.length);
  const rowBytes = bytes * values.length;
  return (chunk) => {
    if (chunk.length % rowBytes !== 0) {
      rows.misfit(
        `${address} sends ${chunk.length} bytes at a time, and a sample takes ${rowBytes}. Check \`encoding\`.`,
      );
      return;
    }
    for (let at = 0; at < chunk.length; at += rowBytes) {
      for (let field = 0; field < values.length; field++) values[field] = chunk[read](at + field * bytes);
      if (rows.takeValues(values, layout)) continue;
      rows.misfit(`${address} starts a sample with ${values[0]}. Check \`counter\` and \`timestamp\`.`);
    }
  };
}

/** Usual lines are read straight from the bytes, as a stream event and a string for each cost far more. */
class LineSplitter {
  readonly #parser = new ReadlineParser({ encoding: 'latin1', readableObjectMode: true });
  /** Holds the start of a line until the next chunk brings the rest. Most chunks of a real port end within a line. */
  readonly #cut = Buffer.alloc(CUT_LINE_BYTES);
  #cutBytes = 0;
  /** How many bytes of the present line were passed to the parser. */
  #parsedBytes = 0;
  /** The first line is usually the tail of one, and `12` from `512` looks valid. */
  #isFirst = true;

  constructor(private readonly rows: RowReader) {}

  take(chunk: Buffer): void {
    for (let at = 0; at < chunk.length; ) {
      const isAtStart = this.#cutBytes === 0 && this.#parsedBytes === 0;
      const next = isAtStart ? this.rows.takeUsualLine(chunk, at) : at;
      if (next > at) at = next;
      else at = this.#parsedBytes === 0 ? this.#gather(chunk, at) : this.#parse(chunk, at);
    }
  }

  #gather(chunk: Buffer, from: number): number {
    const cut = this.#cut;
    let length = this.#cutBytes;
    let at = from;
    do cut[length++] = chunk[at++];
    while (at < chunk.length && length < cut.length && cut[length - 1] !== LINE_FEED);
    const isWhole = cut[length - 1] === LINE_FEED;
    this.#cutBytes = isWhole || length === cut.length ? 0 : length;
    if (this.#cutBytes > 0 || (isWhole && this.rows.takeUsualLine(cut, 0) > 0)) return at;
    this.#parse(Buffer.from(cut.subarray(0, length)), 0);
    return at;
  }

  #parse(chunk: Buffer, from: number): number {
    const lineEnd = chunk.indexOf(LINE_FEED, from);
    const end = lineEnd < 0 ? chunk.length : lineEnd + 1;
    const hadRoom = this.#parsedBytes <= LONGEST_LINE_BYTES;
    this.#parsedBytes += end - from;
    const fits = this.#parsedBytes <= LONGEST_LINE_BYTES;
    if (fits || hadRoom) {
      this.#parser.write(fits ? chunk.subarray(from, end) : Buffer.of(LINE_FEED));
      const text: string = this.#parser.read() ?? '';
      if (!fits) this.rows.overflow(text);
      else if (lineEnd >= 0 && !this.#isFirst) this.rows.takeText(text);
    }
    if (lineEnd >= 0) [this.#parsedBytes, this.#isFirst] = [0, false];
    return end;
  }
}
