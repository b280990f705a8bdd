import { ignore } from '../deadline.js';
import { type Emulator, eachRow, inPacketsOf, type Send } from '../emulator.js';
import { clockFieldOf } from '../text/format.js';
import { createMeter, printSample } from '../text/sketch.js';
import type { MqttOptions } from './options.js';

/** `columns` is an array under each field's name, and `objects` an array of samples with named fields. */
export type Payload = 'indexed' | 'number' | 'array' | 'columns' | 'object' | 'objects';

/** A Wi-Fi sensor. Each `send` is one message's payload. */
export function emulateSensor(
  options: MqttOptions,
  send: Send,
  payload: Payload = options.fields || clockFieldOf(options) ? 'objects' : 'indexed',
): Emulator {
  const { channels, rateHz, packetMs } = options;
  const rows = Math.max(1, Math.round((rateHz * packetMs) / 1000));
  const valuesOf = createMeter(options);
  let index = 0;

  const messagesOf = (samples: number[][]): string[] => {
    const columns = (names: readonly (string | number)[]): object =>
      Object.fromEntries(names.map((name, at) => [name, samples.map((values) => values[at])]));
    if (payload === 'indexed') return [JSON.stringify({ index, channels: columns(channels) })];
    if (payload === 'columns') return [JSON.stringify(columns(options.fields ?? channels))];
    if (payload === 'array') return [JSON.stringify(samples.map((values) => (values.length > 1 ? values : values[0])))];
    const each = samples.map((values) => printSample(values, options, payload === 'number' ? 'plotter' : 'json'));
    return payload === 'objects' ? [`[${each}]`] : each;
  };

  return {
    sample: inPacketsOf(rows * channels.length, (uv) => {
      const samples = Array.from(eachRow(Float32Array.from(uv), channels.length), valuesOf);
      for (const message of messagesOf(samples)) send(Buffer.from(message));
      index += rows;
    }),
    receive: ignore,
  };
}
