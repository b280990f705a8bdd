import { type Decode, type RowSink, scanning } from '../codec.js';
import { applyWiring, type Wiring } from './wiring.js';

export const PACKET_BYTES = 33;
export const START = 0xa0;
export const STOP = 0xc0;

const STUCK =
  "The Cyton's packets are well framed, but their counter does not advance, so their values are invalid. " +
  'Flash the board with firmware 3.1.2 or later.';

/** A packet is A0, a counter, eight signed 24-bit big-endian counts, six auxiliary bytes, and one of C0 to CF. */
export function createCytonCodec(wiring: Wiring, sink: RowSink): Decode {
  const counts = new Int32Array(8);
  let state: 'starting' | 'locked' | 'hunting' = 'starting';
  let stuckPairs = 0;

  return scanning((bytes) => {
    const isFramed = (at: number): boolean => bytes[at] === START && (bytes[at + PACKET_BYTES - 1] & 0xf0) === STOP;
    let at = 0;
    while (at + (state === 'locked' ? 1 : 2) * PACKET_BYTES <= bytes.length) {
      if (state !== 'locked') {
        // There is no checksum, and both marks occur inside the data, so two packets must agree.
        const step =
          isFramed(at) && isFramed(at + PACKET_BYTES) ? (bytes[at + PACKET_BYTES + 1] - bytes[at + 1]) & 0xff : -1;
        if (step === 0 && state === 'starting' && ++stuckPairs === 2) sink.fault(STUCK);
        if (step === 1) state = 'locked';
        else at++;
      } else if (isFramed(at)) {
        for (let pin = 0; pin < 8; pin++) counts[pin] = bytes.readIntBE(at + 2 + 3 * pin, 3);
        applyWiring(wiring, counts, sink.row);
        sink.put(bytes[at + 1]);
        at += PACKET_BYTES;
      } else {
        sink.reject();
        state = 'hunting';
      }
    }
    return at;
  });
}
