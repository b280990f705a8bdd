import { ReadlineParser } from '@serialport/parser-readline';
import type { Decode, RowSink } from '../codec.js';
import type { TextOptions } from './options.js';
import { RowReader } from './rows.js';

/** The parser keeps, and copies for each chunk, all that precedes a line end. A wrong baud rate may send none. */
const LONGEST_LINE_BYTES = 1024;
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
  const values = new Float64Array(options.channels.length + (options.counter ? 1 : 0));
  const rowBytes = bytes * values.length;
  return (chunk) => {
    if (chunk.length % rowBytes !== 0) {
      rows.misfit(`sends ${chunk.length} bytes at a time, and a sample takes ${rowBytes}. Check \`encoding\`.`);
      return;
    }
    for (let at = 0; at < chunk.length; at += rowBytes) {
      for (let field = 0; field < values.length; field++) values[field] = chunk[read](at + field * bytes);
      rows.takeValues(values);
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
      const next = lineBytes === 0 && !isFirst ? rows.takePlainLine(chunk, at) : -1;
      if (next >= 0) {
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
