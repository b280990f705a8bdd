import { dirname, resolve } from 'node:path';
import { type Block, missingBlock, rowsOf } from '../../../calibration/block.js';
import { blockRows } from '../format.js';
import { fileSource, type Reader } from '../source.js';
import type { Header, SignalLine } from './header.js';
import { DIFFERENCES, SAMPLE_FORMATS, type SampleFormat, samplesIn } from './samples.js';

/** A signal, and where its samples lie. */
export interface StoredSignal extends SignalLine {
  readonly path: string;
  readonly packing: SampleFormat;
  /** Samples of all signals in one frame of its file, and how many of them precede its own. */
  readonly frameSamples: number;
  readonly place: number;
  readonly storedFrames: number;
}

/** An ordinary record, or one part of a multi-segment one. */
export interface Segment {
  readonly frames: number;
  readonly signals: readonly StoredSignal[];
}

const samplesOf = (signals: readonly SignalLine[]): number => signals.reduce((sum, each) => sum + each.perFrame, 0);

/** Checks a header against its signal files. */
export async function locateSignals(header: Header): Promise<Segment> {
  const signals: StoredSignal[] = [];
  for (const signal of header.signals) {
    const packing = SAMPLE_FORMATS[signal.format];
    if (!packing) {
      const kind = signal.format > 500 ? 'compressed format' : 'format';
      throw new Error(`${header.path}: WFDB ${kind} ${signal.format} is not read. Convert it to format 16 with xform.`);
    }
    const path = resolve(dirname(header.path), signal.file);
    const { size } = await fileSource(path);
    const group = header.signals.filter(({ file }) => file === signal.file);
    if (signal.format !== group[0].format) throw new Error(`${header.path} gives ${signal.file} two formats.`);
    const { byteOffset } = group[0];
    const frameSamples = samplesOf(group);
    const storedFrames = Math.floor(samplesIn(packing, size - byteOffset) / frameSamples);
    if (storedFrames < (header.frames ?? 0)) {
      throw new Error(
        `${header.path} claims ${header.frames} samples a signal, but ${signal.file} holds ${storedFrames}. ` +
          'Copy the file again, or correct the header.',
      );
    }
    const place = samplesOf(group.slice(0, group.indexOf(signal)));
    signals.push({ ...signal, byteOffset, path, packing, frameSamples, place, storedFrames });
  }
  return { frames: header.frames ?? Math.min(...signals.map(({ storedFrames }) => storedFrames)), signals };
}

/** Reads frames of one signal file, for all wanted signals that lie in it with one skew. */
class FrameReader {
  readonly #file: Reader;
  readonly #members: readonly { signal: StoredSignal; column: number }[];
  /** In the difference format, each signal's value so far, by its place in a frame. */
  readonly #sums: ReadonlyMap<number, { readonly perFrame: number; value: number }>;
  #buffer = Buffer.alloc(0);
  #samples = new Int32Array(0);

  constructor(file: Reader, members: readonly { signal: StoredSignal; column: number }[]) {
    this.#file = file;
    this.#members = members;
    this.#sums = new Map(
      members.map(({ signal }) => [signal.place, { perFrame: signal.perFrame, value: signal.first }]),
    );
  }

  /** The difference format can only be read from its start. */
  async skipTo(frame: number, stepFrames: number): Promise<void> {
    const { format, skew, storedFrames } = this.#members[0].signal;
    const endFrame = format === DIFFERENCES ? Math.min(frame + skew, storedFrames) : 0;
    for (let at = 0; at < endFrame; at += stepFrames) await this.#read(at, Math.min(stepFrames, endFrame - at));
  }

  async fill(block: Block, fromFrame: number, rowsPerFrame: number): Promise<void> {
    const { skew, storedFrames } = this.#members[0].signal;
    const frames = Math.min(rowsOf(block) / rowsPerFrame, storedFrames - skew - fromFrame);
    if (frames <= 0) return;
    const samples = await this.#read(fromFrame + skew, frames);
    for (const { signal, column } of this.#members) toColumn(samples, signal, rowsPerFrame, block, column);
  }

  /** The samples of some of the file's frames, valid until the next call. */
  async #read(fromFrame: number, frames: number): Promise<Int32Array> {
    const { path, format, packing, frameSamples, byteOffset } = this.#members[0].signal;
    const { groupSamples, groupBytes } = packing;
    const lead = (fromFrame * frameSamples) % groupSamples;
    const end = lead + frames * frameSamples;
    const groups = Math.ceil(end / groupSamples);
    if (this.#buffer.length < groups * groupBytes) {
      this.#buffer = Buffer.allocUnsafeSlow(groups * groupBytes);
      this.#samples = new Int32Array(groups * groupSamples);
    }
    const position = byteOffset + ((fromFrame * frameSamples - lead) / groupSamples) * groupBytes;
    const { length } = await this.#file.readInto(this.#buffer.subarray(0, groups * groupBytes), position);
    if (samplesIn(packing, length) < end) throw new Error(`${path} was cut short while it was read.`);
    packing.unpack(new DataView(this.#buffer.buffer), this.#samples.subarray(0, groups * groupSamples));
    const samples = this.#samples.subarray(lead, end);
    if (format === DIFFERENCES) this.#addUp(samples, frameSamples);
    return samples;
  }

  /** Turns the wanted signals' differences into their values. */
  #addUp(samples: Int32Array, frameSamples: number): void {
    for (const [place, sum] of this.#sums) {
      for (let first = place; first < samples.length; first += frameSamples) {
        for (let i = first; i < first + sum.perFrame; i++) {
          sum.value += samples[i];
          samples[i] = sum.value;
        }
      }
    }
  }
}

/** Scales one signal of some frames into a column. One that is faster than the record is averaged, as the WFDB library does. */
function toColumn(samples: Int32Array, signal: StoredSignal, rowsPerFrame: number, block: Block, column: number): void {
  const { gain, baseline, frameSamples, place, perFrame, packing } = signal;
  const { invalid } = packing;
  const { data, width } = block;
  const averaged = (perFrame / rowsPerFrame) | 0;
  const [zero, perUnit] = [averaged * baseline, averaged * gain];
  for (let row = 0; row < rowsPerFrame; row++) {
    let to = row * width + column;
    for (let at = place + row * averaged; at < samples.length; at += frameSamples, to += rowsPerFrame * width) {
      let total = samples[at] === invalid ? Number.NaN : samples[at];
      for (let i = at + 1; i < at + averaged; i++) total += samples[i] === invalid ? Number.NaN : samples[i];
      data[to] = (total - zero) / perUnit;
    }
  }
}

/** Streams frames of some signals. An absent signal is all missing. */
export async function* readFrames(
  signals: readonly (StoredSignal | undefined)[],
  fromFrame: number,
  toFrame: number,
  rowsPerFrame: number,
): AsyncIterable<Block> {
  const groups = new Map<string, { signal: StoredSignal; column: number }[]>();
  signals.forEach((signal, column) => {
    const key = `${signal?.skew} ${signal?.path}`;
    if (signal) groups.set(key, [...(groups.get(key) ?? []), { signal, column }]);
  });
  const stepFrames = blockRows(Math.max(signals.length * rowsPerFrame, ...signals.map((s) => s?.frameSamples ?? 0)));
  const files: Reader[] = [];
  try {
    const readers: FrameReader[] = [];
    for (const members of groups.values()) {
      const file = await (await fileSource(members[0].signal.path)).open();
      files.push(file);
      readers.push(new FrameReader(file, members));
    }
    for (const reader of readers) await reader.skipTo(fromFrame, stepFrames);
    for (let frame = fromFrame; frame < toFrame; frame += stepFrames) {
      const block = missingBlock(Math.min(stepFrames, toFrame - frame) * rowsPerFrame, signals.length);
      for (const reader of readers) await reader.fill(block, frame, rowsPerFrame);
      yield block;
    }
  } finally {
    await Promise.all(files.map((file) => file.close()));
  }
}
