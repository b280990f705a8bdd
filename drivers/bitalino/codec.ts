import { type Decode, type RowSink, scanning } from '../codec.js';
import { crcOf, layoutOf, SPAN_UV } from './frame.js';
import type { BitalinoOptions } from './options.js';

/** One position in 16 passes the CRC by chance, so only a run of frames with consecutive counters is believed. */
const FRAMES_TO_LOCK = 4;

/** The 4-bit counter turns too fast for arrival times to check it, so the codec counts the frames itself. */
export function createBitalinoCodec({ inputs, invert }: BitalinoOptions, sink: RowSink): Decode {
  const { frameBytes, fields } = layoutOf(inputs.length);
  const ascending = inputs.toSorted();
  const channels = inputs.map((input) => fields[ascending.indexOf(input)]);
  const spanUv = invert ? -SPAN_UV : SPAN_UV;
  let locked = false;
  let count = 0;
  let expected = -1;
  let skippedBytes = 0;

  /** The counter of a frame that passes its CRC, or -1. */
  const counterAt = (bytes: Buffer, at: number): number => {
    const last = bytes[at + frameBytes - 1];
    return crcOf(bytes, at, at + frameBytes) === (last & 15) ? last >> 4 : -1;
  };

  const startsRun = (bytes: Buffer, at: number): boolean => {
    const first = counterAt(bytes, at);
    for (let frame = 1; first >= 0 && frame < FRAMES_TO_LOCK; frame++) {
      if (counterAt(bytes, at + frame * frameBytes) !== (first + frame) % 16) return false;
    }
    return first >= 0;
  };

  const lockOn = (counter: number): void => {
    // Damaged bytes stand for as many frames as they fill. Frames that the board dropped are known only modulo 16.
    const damaged = Math.round(skippedBytes / frameBytes);
    if (expected >= 0 && (expected + damaged) % 16 !== counter) sink.restart();
    count += damaged;
    expected = counter;
    skippedBytes = 0;
    locked = true;
  };

  return scanning((bytes) => {
    let at = 0;
    while (at + (locked ? 1 : FRAMES_TO_LOCK) * frameBytes <= bytes.length) {
      if (!locked) {
        if (startsRun(bytes, at)) lockOn(counterAt(bytes, at));
        else {
          at++;
          skippedBytes++;
        }
      } else if (counterAt(bytes, at) === expected) {
        for (let channel = 0; channel < channels.length; channel++) {
          const { bit, bits } = channels[channel];
          const value = (bytes.readUInt16LE(at + (bit >> 3)) >> (bit & 7)) & ((1 << bits) - 1);
          sink.row[channel] = (value / (1 << bits) - 0.5) * spanUv;
        }
        sink.put(count++);
        expected = (expected + 1) % 16;
        at += frameBytes;
      } else {
        sink.reject();
        locked = false;
      }
    }
    return at;
  });
}
