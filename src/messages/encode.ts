import type { Block } from '../../calibration/block.js';
import { type FrameHeader, isPresent } from './samples.js';
import { roomFor, written } from './scratch.js';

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

function put(view: DataView, at: number, { words, length }: Packed): number {
  for (let i = 0; i < words.length; i++) view.setFloat64(at + i * 8, words[i], true);
  return at + length;
}

/** Writes a whole number below 2^31, padded with zeros to at least `digits`. */
function putDigits(view: DataView, at: number, value: number, digits: number): number {
  let end = at + 1;
  for (let left = value; left >= 10; left = (left / 10) | 0) end++;
  end = Math.max(end, at + digits);
  for (let i = end - 1, left = value; i >= at; i--, left = (left / 10) | 0) view.setUint8(i, 0x30 + (left % 10));
  return end;
}

function putNumber(view: DataView, at: number, value: number | null): number {
  if (value === null || !Number.isFinite(value)) return put(view, at, NULL);
  // Turning a Unix time into a string would cost as much as all the samples.
  if (value >= 0 && Number.isSafeInteger(value)) {
    if (value < 1e9) return putDigits(view, at, value | 0, 1);
    const billions = Math.floor(value / 1e9) | 0;
    return putDigits(view, putDigits(view, at, billions, 1), (value - billions * 1e9) | 0, 9);
  }
  const text = `${value}`;
  for (let i = 0; i < text.length; i++) view.setUint8(at + i, text.charCodeAt(i));
  return at + text.length;
}

/** Writes one channel, with a comma after each sample. */
function putSamples(view: DataView, from: number, { data, width }: Block, channel: number): number {
  const words = sampleWords;
  const lengths = sampleLengths;
  const tableUv = TABLE_UV;
  let at = from;
  for (let i = channel; i < data.length; i += width) {
    const shifted = data[i] + (tableUv + 0.5);
    if (shifted >= 0 && shifted < 2 * tableUv) {
      const entry = shifted | 0;
      view.setFloat64(at, words[entry], true);
      at += lengths[entry];
    } else {
      at = putNumber(view, at, isPresent(data[i]) ? Math.round(data[i]) : null);
      view.setUint8(at++, COMMA);
    }
  }
  return at;
}

function roomOf(keys: Keys, block: Block): DataView {
  if (keys.each.length !== block.width) {
    throw new Error(`A block of ${block.width} channels cannot be sent under ${keys.each.length} names.`);
  }
  return roomFor(HEADER_BYTES + keys.bytes + block.data.length * SAMPLE_BYTES);
}

function begin(view: DataView, { seq, t, rateHz }: Pick<FrameHeader, 'seq' | 't' | 'rateHz'>): number {
  const afterSeq = putNumber(view, put(view, 0, SEQ), seq);
  const afterTime = putNumber(view, put(view, afterSeq, TIME), t);
  return putNumber(view, put(view, afterTime, RATE), rateHz);
}

function finish(view: DataView, from: number, opening: Packed, keys: Keys, block: Block): Uint8Array {
  let at = put(view, from, opening);
  for (let channel = 0; channel < block.width; channel++) {
    at = putSamples(view, put(view, at, keys.each[channel]), block, channel);
    // The bracket takes the place of the last comma.
    if (block.data.length > 0) at--;
    view.setUint8(at++, 0x5d);
  }
  return written(put(view, at, END));
}

/** The JSON of a frame on `ecg`, `reference` or `vcg`, valid until the next frame. Pass the same `names` array each time: its text is kept. */
export function encodeFrame(header: FrameHeader, names: readonly string[], block: Block): Uint8Array {
  const keys = keysOf(names);
  const view = roomOf(keys, block);
  const afterRate = begin(view, header);
  const afterSource = put(view, afterRate, SOURCES[header.source]);
  const afterTrust = put(view, afterSource, header.trusted ? TRUSTED : UNTRUSTED);
  return finish(view, putNumber(view, afterTrust, header.errorUv), LEADS, keys, block);
}

/** The JSON of a frame on `inputs`, likewise. */
export function encodeInputs(
  header: Pick<FrameHeader, 'seq' | 't' | 'rateHz'>,
  names: readonly string[],
  block: Block,
): Uint8Array {
  const keys = keysOf(names);
  const view = roomOf(keys, block);
  return finish(view, begin(view, header), CHANNELS, keys, block);
}
