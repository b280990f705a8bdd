import { ignore } from '../deadline.js';
import { type Emulator, inPacketsOf, type Send } from '../emulator.js';
import type { MqttOptions } from './options.js';

/** A Wi-Fi sensor. Each `send` is one message's payload. */
export function emulateSensor(
  { channels, rateHz, packetMs, uvPerCount, zeroCount }: MqttOptions,
  send: Send,
): Emulator {
  const rows = Math.max(1, Math.round((rateHz * packetMs) / 1000));
  let index = 0;
  return {
    sample: inPacketsOf(rows * channels.length, (values) => {
      const counts = values.map((uv) => Math.round(uv / uvPerCount + zeroCount));
      const columns = channels.map((name, channel) => [
        name,
        counts.filter((_, at) => at % channels.length === channel),
      ]);
      send(Buffer.from(JSON.stringify({ index, channels: Object.fromEntries(columns) })));
      index += rows;
    }),
    receive: ignore,
  };
}
