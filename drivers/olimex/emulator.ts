import { ignore } from '../deadline.js';
import { type Emulator, eachRow, type Send, toCount } from '../emulator.js';
import { HEADER, HIGHEST_COUNT, offsetsOf, PACKET_BYTES } from './codec.js';
import type { OlimexOptions } from './options.js';

export function emulateOlimex(options: OlimexOptions, send: Send): Emulator {
  const offsets = offsetsOf(options);
  let counter = 0;

  const packetOf = (row: Float32Array): Buffer => {
    const counts = Array.from(row, (uv) => toCount(uv / options.uvPerCount + options.zeroCount, 0, HIGHEST_COUNT));
    const packet = Buffer.alloc(PACKET_BYTES);
    packet.set([...HEADER, counter++]);
    // A place with no shield floats near a live one.
    for (let at = 4; at < 16; at += 2) packet.writeUInt16BE(counts[offsets.indexOf(at)] ?? counts[0], at);
    packet[16] = 1;
    return packet;
  };

  return {
    sample: (data) => send(Buffer.concat(Array.from(eachRow(data, offsets.length), packetOf))),
    receive: ignore,
  };
}
