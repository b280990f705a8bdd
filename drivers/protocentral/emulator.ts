import { ignore } from '../deadline.js';
import { type Emulator, eachRow, type Send } from '../emulator.js';
import { frameOf } from './codec.js';
import { type ProtocentralOptions, settingsOf } from './options.js';

/** It leaves out the sketch's filter, and with it the delay. */
export function emulateProtocentral(options: ProtocentralOptions, send: Send): Emulator {
  const { sketch, channels, uvPerCount } = settingsOf(options);

  const packetOf = (row: Float32Array): Buffer => {
    const payload = Buffer.alloc(sketch.payloadBytes[0]);
    const [es, as, ai] = row;
    const measured = options.wiring ? [es, as, as - ai - (es + as) / 3] : row;
    for (let channel = 0; channel < sketch.channels; channel++) {
      sketch.write(payload, channel, (measured[channel] ?? 0) / uvPerCount);
    }
    return frameOf(payload);
  };

  return {
    sample: (data) => send(Buffer.concat(Array.from(eachRow(data, channels.length), packetOf))),
    receive: ignore,
  };
}
