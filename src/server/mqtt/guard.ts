import type { Socket } from 'node:net';
import { Duplex } from 'node:stream';
import { LIMITS } from '../limits.js';
import { coalesceWrites } from '../net/coalesce.js';

/** Follows the length fields of a stream of MQTT packets, and tells whether all so far are within the limit. */
export function packetSizeCheck(mostBytes: number): (chunk: Uint8Array) => boolean {
  let bodyLeft = 0;
  let lengthBytes = -1;
  let length = 0;
  return (chunk) => {
    for (let at = 0; at < chunk.length; ) {
      if (bodyLeft > 0) {
        const skipped = Math.min(bodyLeft, chunk.length - at);
        at += skipped;
        bodyLeft -= skipped;
        continue;
      }
      const byte = chunk[at++];
      if (lengthBytes < 0) {
        lengthBytes = length = 0;
        continue;
      }
      length += (byte & 0x7f) * 128 ** lengthBytes++;
      if (length > mostBytes || lengthBytes > 4) return false;
      if (byte < 0x80) {
        bodyLeft = length;
        lengthBytes = -1;
      }
    }
    return true;
  };
}

/**
 * Stands between a socket and aedes, which would buffer a packet of any size, and would hold every subscriber up until
 * the slowest had drained. Here a write never waits, and a client that is too far behind is cut off.
 */
export function guardConnection(socket: Socket, onCut: (why: 'slow' | 'oversize') => void): Duplex {
  const fits = packetSizeCheck(LIMITS.messageBytes);
  const coalesce = coalesceWrites(socket);
  const cut = (why: 'slow' | 'oversize'): void => {
    onCut(why);
    socket.destroy();
  };
  const guarded = new Duplex({
    writableHighWaterMark: LIMITS.backlogBytes,
    read: () => socket.resume(),
    writev(chunks, done) {
      if (socket.writable) {
        coalesce();
        socket.write(chunks.length === 1 ? chunks[0].chunk : Buffer.concat(chunks.map(({ chunk }) => chunk)));
        if (socket.writableLength > LIMITS.backlogBytes) cut('slow');
      }
      done();
    },
    destroy(error, done) {
      // What was written last, such as a refusal or `offline`, still gets a moment to leave. Reading goes on meanwhile:
      // an acknowledgement that met a closed socket would reset the connection before the client had read that far.
      socket.removeAllListeners('data').end().resume();
      setTimeout(() => socket.destroy(), 1000).unref();
      done(error);
    },
  });
  socket.on('data', (chunk) => {
    if (!fits(chunk)) cut('oversize');
    else if (!guarded.push(chunk)) socket.pause();
  });
  socket.on('error', () => {});
  // Ending in order lets aedes read what a client sent just before it left.
  socket.on('close', () => {
    guarded.push(null);
    setTimeout(() => guarded.destroy(), 1000).unref();
  });
  return guarded;
}
