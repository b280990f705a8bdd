import { type Emulator, eachRow, type Send, toCount } from '../emulator.js';
import { BINARY_ENCODINGS } from './codec.js';
import type { TextOptions } from './options.js';

/** What a notification holds at the default MTU. */
const NOTIFICATION_BYTES = 20;

export function emulateText(options: TextOptions, send: Send): Emulator {
  const { channels, counter, encoding, fields, gatt, start, stop, uvPerCount, zeroCount } = options;
  const [lowest, highest] = options.rangeCounts?.toSorted((a, b) => a - b) ?? [-Infinity, Infinity];
  // A sketch that sends millivolts prints decimals.
  const decimals = Math.max(0, Math.ceil(Math.log10(Math.abs(uvPerCount) / 10)) + (Math.abs(uvPerCount) > 10 ? 1 : 0));
  let streaming = start === undefined;
  let heard = '';
  let count = 0;

  const valuesOf = (row: Float32Array): number[] => {
    const values = Array.from(row, (uv) => Math.max(lowest, Math.min(highest, uv / uvPerCount + zeroCount)));
    return counter ? [count++ % counter, ...values] : values;
  };

  const lineOf = (values: number[]): string => {
    const parts = values.map((value) => (Number.isNaN(value) ? '!' : String(Number(value.toFixed(decimals)))));
    if (!fields) return parts.join(',');
    const line = parts.splice(0, counter ? 1 : 0);
    for (const [channel, field] of fields.entries()) if (typeof field === 'number') line[field - 1] = parts[channel];
    for (const [channel, field] of fields.entries())
      if (typeof field === 'string') line.push(`${field}:${parts[channel]}`);
    return Array.from(line, (part) => part ?? '0').join(',');
  };

  const sendRows = (rows: number[][]): void => {
    if (encoding === 'lines') {
      const bytes = Buffer.from(rows.map((values) => `${lineOf(values)}\r\n`).join(''));
      const size = options.ble ? NOTIFICATION_BYTES : bytes.length;
      for (let at = 0; at < bytes.length; at += size) send(bytes.subarray(at, at + size), gatt.notify);
    } else if (encoding === 'notifications') {
      for (const values of rows) send(Buffer.from(lineOf(values)), gatt.notify);
    } else {
      const { bytes, write, range } = BINARY_ENCODINGS[encoding];
      for (const values of rows) {
        const packet = Buffer.alloc(bytes * values.length);
        for (const [i, value] of values.entries())
          packet[write](range ? toCount(value, range[0], range[1]) : value, i * bytes);
        send(packet, gatt.notify);
      }
    }
  };

  return {
    sample(data) {
      if (streaming) sendRows(Array.from(eachRow(data, channels.length), valuesOf));
    },
    receive(bytes) {
      for (const character of bytes.toString()) {
        heard = (heard + character).slice(-256);
        if (start && heard.endsWith(start)) streaming = true;
        else if (stop && heard.endsWith(stop)) streaming = false;
      }
    },
  };
}
