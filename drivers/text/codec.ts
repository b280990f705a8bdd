import { ReadlineParser } from '@serialport/parser-readline';
import type { Decode, RowSink } from '../codec.js';
import { addressOf } from '../options.js';
import { isBootMessage, type Line, parseLine, readPlainLine } from './line.js';
import type { TextOptions } from './options.js';

/** The parser keeps, and copies for each chunk, all that precedes a line end. A wrong baud rate may send none. */
const LONGEST_LINE_BYTES = 1024;
/** So many well-formed lines in a row that do not fit the configuration are no accident. */
const MISFITS_FOR_FAULT = 50;
/** Beyond this a value is damage, and would overflow the arithmetic that follows. */
const LARGEST_UV = 1e9;
const LINE_END = Buffer.from('\n');

export const BINARY_ENCODINGS = {
  int16le: { bytes: 2, read: 'readInt16LE', write: 'writeInt16LE', range: [-32_768, 32_767] },
  uint16le: { bytes: 2, read: 'readUInt16LE', write: 'writeUInt16LE', range: [0, 65_535] },
  int32le: { bytes: 4, read: 'readInt32LE', write: 'writeInt32LE', range: [-(2 ** 31), 2 ** 31 - 1] },
  float32le: { bytes: 4, read: 'readFloatLE', write: 'writeFloatLE', range: undefined },
} as const;

export function createTextCodec(options: TextOptions, sink: RowSink): Decode {
  const rows = new RowReader(options, sink);
  if (options.encoding === 'lines') return splitLines(rows);
  if (options.encoding === 'notifications') return (chunk) => rows.takeText(chunk.toString('latin1'));
  const { bytes, read } = BINARY_ENCODINGS[options.encoding];
  const rowBytes = bytes * rows.values.length;
  return (chunk) => {
    if (chunk.length % rowBytes !== 0) {
      rows.misfit(`sends ${chunk.length} bytes at a time, and a sample takes ${rowBytes}. Check \`encoding\`.`);
      return;
    }
    for (let at = 0; at < chunk.length; at += rowBytes) {
      for (let field = 0; field < rows.values.length; field++) rows.values[field] = chunk[read](at + field * bytes);
      rows.takeValues();
    }
  };
}

/** Whole plain lines are read straight from the bytes, as a stream event and a string for each cost far more. */
function splitLines(rows: RowReader): Decode {
  const parser = new ReadlineParser({ encoding: 'latin1', readableObjectMode: true });
  let lineBytes = 0;
  // The first line is usually the tail of one, and `12` from `512` looks valid.
  let isFirst = true;
  return (chunk) => {
    for (let at = 0; at < chunk.length; ) {
      const next = lineBytes === 0 && !isFirst && rows.isPositional ? readPlainLine(chunk, at, rows.values) : -1;
      if (next >= 0) {
        rows.takeValues();
        at = next;
        continue;
      }
      const lineEnd = chunk.indexOf(LINE_END[0], at);
      const end = lineEnd < 0 ? chunk.length : lineEnd + 1;
      lineBytes += end - at;
      const fits = lineBytes <= LONGEST_LINE_BYTES;
      if (fits) parser.write(chunk.subarray(at, end));
      else if (lineEnd >= 0) parser.write(LINE_END);
      else if (lineBytes - (end - at) <= LONGEST_LINE_BYTES) rows.overflow();
      at = end;
      if (lineEnd < 0) break;
      const text: string = parser.read() ?? '';
      if (isFirst) isFirst = false;
      else if (fits) rows.takeText(text);
      else rows.overflow();
      lineBytes = 0;
    }
  };
}

/** Turns the values of a line into a row. */
class RowReader {
  /** The counter, if there is one, and then one value a channel. */
  readonly values: Float64Array;
  readonly isPositional: boolean;
  readonly #first: number;
  readonly #modulus: number;
  /** For each channel a label, or a place counted from 1. */
  readonly #fields: (string | number)[];
  #count = -1;
  #misfits = 0;

  constructor(
    private readonly options: TextOptions,
    private readonly sink: RowSink,
  ) {
    this.#modulus = options.counter ?? 0;
    this.#first = options.counter ? 1 : 0;
    this.values = new Float64Array(this.#first + options.channels.length);
    this.isPositional = options.fields === undefined;
    this.#fields = (options.fields ?? options.channels).map((field) =>
      typeof field === 'string' ? field.toLowerCase() : field,
    );
  }

  takeValues(): void {
    const { values, sink } = this;
    const { zeroCount, uvPerCount } = this.options;
    const first = this.#first;
    const count = first === 0 ? this.#count + 1 : values[0];
    if (first === 1 && !(count >= 0 && count < this.#modulus && Number.isInteger(count))) {
      this.misfit(`starts its lines with ${count}, which is no count below ${this.#modulus}. Check \`counter\`.`);
      return;
    }
    const row = sink.row;
    for (let channel = 0; channel < row.length; channel++) {
      const uv = (values[first + channel] - zeroCount) * uvPerCount;
      row[channel] = Math.abs(uv) < LARGEST_UV ? uv : Number.NaN;
    }
    this.#count = count;
    this.#misfits = 0;
    sink.put(count);
  }

  takeText(text: string): void {
    const line = parseLine(text);
    if (!line) {
      if (isBootMessage(text)) this.sink.restart();
      this.#damaged();
    } else if (line.values.length === 0) {
      // An empty line or a header of labels stands for no sample.
    } else if (this.#pick(line)) this.takeValues();
    else {
      const shown = JSON.stringify(text.trim().slice(0, 60));
      const wanted = this.isPositional ? `${this.values.length} value(s)` : `the fields ${this.#fields.join(', ')}`;
      this.misfit(
        `sends lines like ${shown}, and ${wanted} were expected. Check \`channels\`, \`counter\` and \`fields\`.`,
      );
    }
  }

  /** A line too long to be one may have swallowed any number of samples. */
  overflow(): void {
    if (this.#first === 0) this.sink.restart();
    this.sink.reject();
  }

  misfit(problem: string): void {
    this.#damaged();
    if (++this.#misfits === MISFITS_FOR_FAULT) this.sink.fault(`${addressOf(this.options)} ${problem}`);
  }

  /** Without a counter, only the lines tell the time, and a damaged one still took a sample's place. */
  #damaged(): void {
    this.#count++;
    this.sink.reject();
  }

  #pick({ values, labels }: Line): boolean {
    const first = this.#first;
    if (values.length <= first + 1 && Number.isNaN(values.at(-1))) {
      // A lone `!` stands for every channel, and may come without the counter.
      this.values.fill(Number.NaN);
      if (first === 1) this.values[0] = values.length === 2 ? values[0] : (this.#count + 1) % this.#modulus;
      return true;
    }
    const places = this.#fields.map((field) => (typeof field === 'number' ? field - 1 : labels.indexOf(field, first)));
    if (places.every((place) => place >= 0 && place < values.length)) {
      this.values[0] = values[0];
      for (const [channel, place] of places.entries()) this.values[first + channel] = values[place];
      return true;
    }
    if (!this.isPositional || values.length !== this.values.length) return false;
    this.values.set(values);
    return true;
  }
}
