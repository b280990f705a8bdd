import { type Block, rowsOf } from '../../calibration/block.js';
import { type FrameHeader, isPresent } from './samples.js';

const SLAB_BYTES = 64 * 1024;
const HEADER_BYTES = 256;
/** As in `-2147483646,`. */
const SAMPLE_BYTES = 12;
const TABLE_UV = 8192;
const COMMA = 0x2c;

const utf8 = new TextEncoder();

/** Text packed eight bytes to a float, so that one store writes eight characters. */
interface Packed {
  readonly words: Float64Array;
  readonly length: number;
}

/** A NaN could lose bits in a copy, but needs 0xff, or 0xf0 and up before 0x7f, and UTF-8 has neither. */
function pack(text: string): Packed {
  const bytes = utf8.encode(text);
  const padded = new Uint8Array(Math.ceil(bytes.length / 8) * 8);
  padded.set(bytes);
  const view = new DataView(padded.buffer);
  const words = Float64Array.from({ length: padded.length / 8 }, (_, i) => view.getFloat64(i * 8, true));
  return { words, length: bytes.length };
}

/** The text of every ordinary sample, with its comma. */
const sampleWords = new Float64Array(2 * TABLE_UV);
const sampleLengths = new Uint8Array(2 * TABLE_UV);
{
  const word = new DataView(new ArrayBuffer(8));
  for (let i = 0; i < 2 * TABLE_UV; i++) {
    const text = `${i - TABLE_UV},`;
    for (let k = 0; k < 8; k++) word.setUint8(k, k < text.length ? text.charCodeAt(k) : 0);
    sampleWords[i] = word.getFloat64(0, true);
    sampleLengths[i] = text.length;
  }
}

const SEQ = pack('{"v":1,"seq":');
const TIME = pack(',"t":');
const RATE = pack(',"rateHz":');
const SOURCES = {
  measured: pack(',"source":"measured"'),
  personal: pack(',"source":"personal"'),
  population: pack(',"source":"population"'),
};
const TRUSTED = pack(',"trusted":true,"errorUv":');
const UNTRUSTED = pack(',"trusted":false,"errorUv":');
const LEADS = pack(',"leads":{');
const CHANNELS = pack(',"channels":{');
const END = pack('}}');
const NULL = pack('null');

interface Keys {
  readonly each: readonly Packed[];
  readonly bytes: number;
}

const keysByNames = new WeakMap<readonly string[], Keys>();

function keysOf(names: readonly string[]): Keys {
  let keys = keysByNames.get(names);
  if (!keys) {
    const each = names.map((name, i) => pack(`${i === 0 ? '' : ','}${JSON.stringify(name)}:[`));
    keys = { each, bytes: each.reduce((sum, key) => sum + key.length + 1, 0) };
    keysByNames.set(names, keys);
  }
  return keys;
}

/** Frames are written one after another into a slab that is never reused, so each costs a view and no copy. */
let slab = new ArrayBuffer(0);
let out = new DataView(slab);
let used = 0;

function put(at: number, { words, length }: Packed): number {
  const view = out;
  for (let i = 0; i < words.length; i++) view.setFloat64(at + i * 8, words[i], true);
  return at + length;
}

function putNumber(at: number, value: number | null): number {
  if (value === null || !Number.isFinite(value)) return put(at, NULL);
  const view = out;
  const text = `${value}`;
  for (let i = 0; i < text.length; i++) view.setUint8(at + i, text.charCodeAt(i));
  return at + text.length;
}

function begin({ seq, t, rateHz }: Pick<FrameHeader, 'seq' | 't' | 'rateHz'>, keys: Keys, block: Block): number {
  if (keys.each.length !== block.width) {
    throw new Error(`A block of ${block.width} channels cannot be sent under ${keys.each.length} names.`);
  }
  const mostBytes = HEADER_BYTES + keys.bytes + block.data.length * SAMPLE_BYTES;
  if (used + mostBytes > slab.byteLength) {
    slab = new ArrayBuffer(Math.max(SLAB_BYTES, mostBytes));
    out = new DataView(slab);
    used = 0;
  }
  const afterSeq = putNumber(put(used, SEQ), seq);
  const afterTime = putNumber(put(afterSeq, TIME), t);
  return putNumber(put(afterTime, RATE), rateHz);
}

function finish(from: number, keys: Keys, block: Block): Uint8Array {
  const { data, width } = block;
  const view = out;
  const hasRows = rowsOf(block) > 0;
  let at = from;
  for (let channel = 0; channel < width; channel++) {
    at = put(at, keys.each[channel]);
    for (let i = channel; i < data.length; i += width) {
      const shifted = data[i] + (TABLE_UV + 0.5);
      if (shifted >= 0 && shifted < 2 * TABLE_UV) {
        const entry = shifted | 0;
        view.setFloat64(at, sampleWords[entry], true);
        at += sampleLengths[entry];
      } else {
        at = putNumber(at, isPresent(data[i]) ? Math.round(data[i]) : null);
        view.setUint8(at++, COMMA);
      }
    }
    // The bracket takes the place of the last comma.
    if (hasRows) at--;
    view.setUint8(at++, 0x5d);
  }
  const start = used;
  used = put(at, END);
  return new Uint8Array(slab, start, used - start);
}

/** The JSON of a frame on `ecg`, `reference` or `vcg`. Pass the same `names` array each time: its text is kept. */
export function encodeFrame(header: FrameHeader, names: readonly string[], block: Block): Uint8Array {
  const keys = keysOf(names);
  const afterSource = put(begin(header, keys, block), SOURCES[header.source]);
  const afterError = putNumber(put(afterSource, header.trusted ? TRUSTED : UNTRUSTED), header.errorUv);
  return finish(put(afterError, LEADS), keys, block);
}

/** The JSON of a frame on `inputs`. */
export function encodeInputs(
  header: Pick<FrameHeader, 'seq' | 't' | 'rateHz'>,
  names: readonly string[],
  block: Block,
): Uint8Array {
  const keys = keysOf(names);
  return finish(put(begin(header, keys, block), CHANNELS), keys, block);
}
