import { type Decode, type RowSink, scanning } from '../codec.js';
import { inOrder } from '../options.js';
import type { OlimexOptions } from './options.js';

export const HEADER = [0xa5, 0x5a, 0x02];
export const PACKET_BYTES = 17;
export const HIGHEST_COUNT = 1023;

/** Where each channel's value is in a packet. */
export function offsetsOf({ inputs, channels }: OlimexOptions): number[] {
  return (inputs ?? inOrder(channels)).map((input) => 2 + 2 * input);
}

/** OpenEEG's packet version 2: the header, a counter, six 10-bit values in big-endian words, and a byte of switches. */
export function createOlimexCodec(options: OlimexOptions, sink: RowSink): Decode {
  const offsets = offsetsOf(options);
  let inStep = false;

  // There is no checksum, and a packet that was cut short still begins well, so the next header must follow.
  return scanning((bytes) => {
    let at = 0;
    while (at + PACKET_BYTES + HEADER.length <= bytes.length) {
      if (hasHeader(bytes, at) && hasHeader(bytes, at + PACKET_BYTES) && isInRange(bytes, at)) {
        for (let channel = 0; channel < offsets.length; channel++) {
          sink.row[channel] = (bytes.readUInt16BE(at + offsets[channel]) - options.zeroCount) * options.uvPerCount;
        }
        sink.put(bytes[at + 3]);
        inStep = true;
        at += PACKET_BYTES;
      } else {
        if (inStep) sink.reject();
        inStep = false;
        at++;
      }
    }
    return at;
  });
}

function hasHeader(bytes: Buffer, at: number): boolean {
  return bytes[at] === HEADER[0] && bytes[at + 1] === HEADER[1] && bytes[at + 2] === HEADER[2];
}

function isInRange(bytes: Buffer, at: number): boolean {
  for (let offset = 4; offset < 16; offset += 2) if (bytes.readUInt16BE(at + offset) > HIGHEST_COUNT) return false;
  return true;
}
