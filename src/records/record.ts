import type { Block } from '../../calibration/block.js';

export type Unit = 'uV' | 'mV' | 'V';

/** What the user says about a file that does not say it itself. */
export interface RecordHints {
  readonly unit?: Unit;
  readonly rateHz?: number;
}

/** Seconds from the record's first sample. */
export interface Interval {
  readonly fromS?: number;
  readonly toS?: number;
}

/** An open recording of any format. It holds no samples and no file handle between reads. */
export interface SignalRecord {
  readonly path: string;
  /** Lead names are in their standard spelling: `aVR`, `V1`, `X`. */
  readonly channels: readonly string[];
  readonly rateHz: number;
  /** Where the file states it. */
  readonly rows?: number;
  /** The time column's first value, or 0. */
  readonly firstTimeS: number;
  /** Unix time of the first sample, where the file states it. */
  readonly startMs?: number;
  /** Whether `read` can give this channel or difference. */
  has(input: string): boolean;
  /**
   * Streams some inputs in µV. An input is a channel in any spelling, or a difference such as `V2-V1`.
   * `onProgress` receives the fraction read so far.
   */
  read(inputs: readonly string[], interval?: Interval, onProgress?: (fraction: number) => void): AsyncIterable<Block>;
}
