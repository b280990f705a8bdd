import { missingBlock } from '../../calibration/block.js';
import { blockRows, MAX_RATE_HZ, type RowRequest, type Signal, type SignalFile } from './format.js';

/** A signal of a format that is decoded whole. */
export interface HeldSignal extends Signal {
  readonly length: number;
  /** In `unit`. NaN is a missing sample. */
  at(index: number): number;
  /** The row of its first sample, where signals were taken one after another. */
  readonly firstRow?: number;
}

export interface HeldFile extends Omit<SignalFile, 'files' | 'rows' | 'read'> {
  readonly signals: readonly HeldSignal[];
}

/** What a decoder has against a file, as the end of a sentence about it. */
export class Refusal extends Error {}

export const damaged = (cause: string): Refusal => new Refusal(`is damaged: ${cause}. Copy or export it again`);

export const notRead = (variant: string, cure = 'Export it in another format, such as DICOM or HL7 aECG'): Refusal =>
  new Refusal(`${variant}, which leadgate does not read. ${cure}`);

/** A signal of counts, each of which is `perCount` of its unit. */
export function scaled(signal: Signal & { firstRow?: number }, counts: ArrayLike<number>, perCount = 1): HeldSignal {
  return { ...signal, length: counts.length, at: (index) => counts[index] * perCount };
}

/** Decodes a file, and names it in a refusal. */
export function decodeWhole(name: string, files: readonly string[], decode: () => HeldFile): SignalFile {
  try {
    return toSignalFile(files, decode());
  } catch (error) {
    // Buffers and views throw a RangeError where a length or a pointer leads past the end.
    const refusal = error instanceof RangeError ? damaged('a part of it reaches past its end') : error;
    throw refusal instanceof Refusal ? new Error(`${name} ${refusal.message}.`, { cause: error }) : error;
  }
}

function toSignalFile(files: readonly string[], held: HeldFile): SignalFile {
  const { signals, rateHz } = held;
  if (!(rateHz >= 1 && rateHz <= MAX_RATE_HZ)) throw damaged(`it gives a rate of ${rateHz} Hz`);
  const longest = Math.max(0, ...signals.map(({ length }) => length));
  if (!signals.every(({ firstRow = 0 }) => firstRow >= 0 && firstRow <= signals.length * longest)) {
    throw damaged('its leads begin at impossible times');
  }
  async function* read({ columns, scales, fromRow, toRow }: RowRequest): ReturnType<SignalFile['read']> {
    const width = columns.length;
    for (let from = fromRow; from < toRow; from += blockRows(width)) {
      const to = Math.min(toRow, from + blockRows(width));
      const block = missingBlock(to - from, width);
      columns.forEach((column, i) => {
        const { firstRow = 0, length, at } = signals[column];
        for (let row = Math.max(from, firstRow); row < Math.min(to, firstRow + length); row++) {
          const value = Math.fround(at(row - firstRow) * scales[i]);
          if (Number.isFinite(value)) block.data[(row - from) * width + i] = value;
        }
      });
      yield block;
    }
  }
  return { ...held, files, rows: Math.max(0, ...signals.map(({ firstRow = 0, length }) => firstRow + length)), read };
}
