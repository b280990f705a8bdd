import type { Block } from '../../calibration/block.js';
import { type FrameHeader, isPresent } from './samples.js';

/** As in `-2147483646,`. */
const SAMPLE_BYTES = 12;
const MOST_BYTES_A_CHARACTER = 3;
const TABLE_UV = 8192;

// The text of every ordinary sample, with its comma, as the eight bytes of a float, so that one store writes it. Through
// JSON.stringify a frame takes 9 µs more.
const TEXTS = Array.from({ length: 2 * TABLE_UV }, (_, entry) => `${entry - TABLE_UV},`);
const WORDS = TEXTS.map((text) => Buffer.from(text.padEnd(8)).readDoubleLE());
const LENGTHS = Uint8Array.from(TEXTS, (text) => text.length);

const SLAB_BYTES = 64 * 1024;
/** Frames are written one after another, each into the room that the last did not need. */
let slab = { bytes: Buffer.alloc(0), view: new DataView(new ArrayBuffer(0)), used: 0 };

function roomFor(length: number): typeof slab {
  if (slab.used + length <= slab.bytes.length) return slab;
  const bytes = Buffer.allocUnsafeSlow(Math.max(SLAB_BYTES, length));
  slab = { bytes, view: new DataView(bytes.buffer), used: 0 };
  return slab;
}

/** Writes one channel, with a comma after each sample, and returns where that ends. */
function putSamples(bytes: Buffer, view: DataView, from: number, { data, width }: Block, channel: number): number {
  let at = from;
  for (let i = channel; i < data.length; i += width) {
    const entry = Math.floor(data[i] + TABLE_UV + 0.5);
    if (entry >= 0 && entry < 2 * TABLE_UV) {
      view.setFloat64(at, WORDS[entry], true);
      at += LENGTHS[entry];
    } else at += bytes.write(`${isPresent(data[i]) ? Math.round(data[i]) : null},`, at);
  }
  return at;
}

/** Gives the JSON of `{ v: 1, ...header, [key]: { [name]: samples } }` for blocks whose channels have these names. */
export function frameEncoder<Header extends object = FrameHeader>(
  key: 'leads' | 'channels',
  names: readonly string[],
): (header: Header, block: Block) => Buffer {
  const openings = names.map((name, i) => [...Buffer.from(`${i === 0 ? '' : ','}${JSON.stringify(name)}:[`)]);
  const fixedBytes = openings.reduce((sum, opening) => sum + opening.length + ']'.length, '}}'.length);
  return (header, block) => {
    if (block.width !== names.length) {
      throw new Error(`A block of ${block.width} channels cannot be sent under ${names.length} names.`);
    }
    const head = `{"v":1,${JSON.stringify(header).slice(1, -1)},"${key}":{`;
    const room = roomFor(MOST_BYTES_A_CHARACTER * head.length + fixedBytes + SAMPLE_BYTES * block.data.length);
    const { bytes, view, used: from } = room;
    let at = from + bytes.write(head, from);
    for (let channel = 0; channel < openings.length; channel++) {
      const opening = openings[channel];
      for (let i = 0; i < opening.length; i++) bytes[at++] = opening[i];
      at = putSamples(bytes, view, at, block, channel);
      // The bracket takes the place of the last comma.
      if (block.data.length > 0) at--;
      bytes[at++] = 0x5d;
    }
    bytes[at++] = 0x7d;
    bytes[at++] = 0x7d;
    room.used = at;
    return bytes.subarray(from, at);
  };
}
