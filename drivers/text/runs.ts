import type { RowSink } from '../codec.js';
import { type Scale, toUv } from './format.js';
import type { Layout } from './layout.js';
import { MOST_TEMPLATE_VALUES, readByTemplate, type Template } from './template.js';

const MOST_READERS = 256;

/** Each is passed on before the next is read. */
const lineValues = new Float64Array(MOST_TEMPLATE_VALUES);
const runUv = new Float32Array(1024);
const readers = new Map<string, RunReader>();

/**
 * Reads lines of one sample each whose counts follow each other, which is nearly all, and passes them on together.
 * It keeps nothing of a device, so all whose lines are alike share one, which stays in the processor's cache.
 */
export class RunReader {
  /** How many the last call read. */
  lines = 0;

  /** The count wraps at `modulus`. */
  static of(template: Template, layout: Layout, scale: Scale, modulus: number): RunReader {
    const key = JSON.stringify([template.join(), layout, scale, modulus]);
    if (readers.size === MOST_READERS) readers.clear();
    const reader = readers.get(key) ?? new RunReader(template, layout, scale, modulus);
    readers.set(key, reader);
    return reader;
  }

  private constructor(
    private readonly template: Template,
    private readonly layout: Layout,
    private readonly scale: Scale,
    private readonly modulus: number,
  ) {}

  /** Reads from `from` on, where the line must have the count `first`. Returns where the run ends. */
  read(bytes: Uint8Array, from: number, first: number, mostLines: number, sink: RowSink): number {
    const { template, scale } = this;
    const { places, clocks } = this.layout;
    const room = Math.min(mostLines, runUv.length / places.length, this.modulus - first) | 0;
    const clockPlace = clocks.length > 0 ? clocks[0] : -1;
    let at = from;
    let lines = 0;
    let length = 0;
    for (; lines < room; lines++) {
      const next = readByTemplate(template, bytes, at, lineValues);
      if (next < 0 || (clockPlace >= 0 && lineValues[clockPlace] !== first + lines)) break;
      for (let channel = 0; channel < places.length; channel++)
        runUv[length++] = toUv(lineValues[places[channel]], scale);
      at = next;
    }
    if (lines > 0) sink.putRun(first, runUv, length);
    this.lines = lines;
    return at;
  }
}
