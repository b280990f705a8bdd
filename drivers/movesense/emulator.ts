import { ignore } from '../deadline.js';
import { type Emulator, inPacketsOf, type Send, toCount } from '../emulator.js';
import { DATA, formatOf, GSP, HEADER_BYTES, PACKET_ROWS, REPLY, SUBSCRIBE, UNSUBSCRIBE } from './codec.js';
import type { MovesenseOptions } from './options.js';

export function emulateMovesense(options: MovesenseOptions, send: Send): Emulator {
  const { path, sampleBytes, uvPerCount } = formatOf(options);
  const highest = 2 ** (8 * sampleBytes - 1) - 1;
  let gather: (data: Float32Array) => void = ignore;
  let taken = 0;

  const subscribe = (reference: number): void => {
    let sent = taken;
    gather = inPacketsOf(PACKET_ROWS, (values) => {
      const packet = Buffer.alloc(HEADER_BYTES + sampleBytes * values.length);
      packet.set([DATA, reference]);
      packet.writeUInt32LE(((sent * 1000) / options.rateHz) >>> 0, 2);
      for (const [row, uv] of values.entries()) {
        packet.writeIntLE(toCount(uv / uvPerCount, -highest, highest), HEADER_BYTES + row * sampleBytes, sampleBytes);
      }
      sent += values.length;
      send(packet, GSP.notify);
    });
  };

  return {
    sample(data) {
      gather(data);
      taken += data.length;
    },
    receive(command) {
      const [code, reference] = command;
      const isKnown = code === UNSUBSCRIBE || (code === SUBSCRIBE && command.toString('utf8', 2) === `${path}\0`);
      if (code === UNSUBSCRIBE) gather = ignore;
      else if (isKnown) subscribe(reference);
      const reply = Buffer.of(REPLY, reference, 0, 0);
      reply.writeUInt16LE(isKnown ? 200 : 404, 2);
      send(reply, GSP.notify);
    },
  };
}
