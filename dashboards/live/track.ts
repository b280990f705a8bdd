import { type Block, fromColumns, missingBlock, rowsOf } from '../../calibration/block.js';
import { BaselineFilter, baselineDelayRows } from '../../calibration/signal/baseline.js';
import type { Frame, Source } from '../../src/messages/frames.js';

type Samples = Readonly<Record<string, readonly (number | null)[]>>;
type Trust = Pick<Frame, 'source' | 'trusted' | 'errorUv'>;

/** What is known of a row. Zero means that no frame brought it. */
export const ROW = { measured: 1, personal: 2, population: 4, untrusted: 8 } as const;
export const DERIVED_ROW = ROW.personal | ROW.population;

const SOURCES: readonly Source[] = ['measured', 'personal', 'population'];

/** The sources named in some rows' flags. */
export const sourcesIn = (flags: number): Source[] => SOURCES.filter((source) => flags & ROW[source]);

interface TrackShape {
  readonly names: readonly string[];
  readonly rateHz: number;
  readonly seconds: number;
  /** Whether the electrodes' offsets are taken out of what is drawn, as `monitor` does it, which leaves ST where it was. */
  readonly isCentred?: boolean;
}

/** The latest samples of a stream, in a ring. Rows are placed by their time, so a lost frame leaves a gap. */
export class Track {
  readonly capacity: number;
  readonly periodMs: number;
  /** Row `r` of a channel is at `r % capacity`. µV; NaN is a missing sample. */
  readonly shown: readonly Float32Array[];
  readonly flags: Uint8Array;
  /** The time of the first sample ever held. A sweep begins there, at the left edge. */
  beganMs: number;
  endRow = 0;
  #firstRow = 0;
  #validEndRow = 0;
  readonly #received: readonly Float32Array[];
  readonly #errorUv: Float32Array;
  #baseline: BaselineFilter | undefined;
  readonly #unshownRows: number;

  constructor(
    readonly shape: TrackShape,
    /** The Unix time of row 0. */
    public originMs: number,
  ) {
    this.beganMs = originMs;
    this.capacity = Math.ceil(shape.seconds * shape.rateHz);
    this.periodMs = 1000 / shape.rateHz;
    const channels = (): Float32Array[] => shape.names.map(() => new Float32Array(this.capacity));
    this.#received = channels();
    this.shown = shape.isCentred ? channels() : this.#received;
    this.flags = new Uint8Array(this.capacity);
    this.#errorUv = new Float32Array(this.capacity);
    this.#baseline = shape.isCentred
      ? new BaselineFilter(
          shape.rateHz,
          shape.names.map(() => null),
        )
      : undefined;
    this.#unshownRows = shape.isCentred ? baselineDelayRows(shape.rateHz) : 0;
  }

  get startRow(): number {
    return Math.max(this.#firstRow, this.endRow - this.capacity);
  }

  get startMs(): number {
    return this.timeOf(this.startRow);
  }

  get endMs(): number {
    return this.timeOf(this.endRow);
  }

  /** Before `endMs` where the rows are centred, as that looks ahead. */
  get shownEndMs(): number {
    return this.timeOf(this.endRow - this.#unshownRows);
  }

  /** The end of the last row that held any sample. */
  get validEndMs(): number {
    return this.timeOf(this.#validEndRow);
  }

  timeOf(row: number): number {
    return this.originMs + row * this.periodMs;
  }

  /** The first held row at or after a time; `endRow` if there is none. */
  rowAt(timeMs: number): number {
    const row = Math.ceil((timeMs - this.originMs) / this.periodMs - 1e-3);
    return Math.min(this.endRow, Math.max(this.startRow, row));
  }

  /** Adds a frame that begins no earlier than `endMs`, give or take the rounding of its time. */
  append(timeMs: number, samples: Samples, trust: Partial<Trust>): void {
    const aheadMs = timeMs - this.endMs;
    if (aheadMs > Math.max(1, this.periodMs / 2)) this.#skip(Math.round(aheadMs / this.periodMs));
    // Following each frame's own time keeps rounding and slewing from adding up to a false gap.
    this.originMs += timeMs - this.endMs;
    const { names } = this.shape;
    const rows = samples[names[0]].length;
    const flags = ROW[trust.source ?? 'measured'] | (trust.trusted === false ? ROW.untrusted : 0);
    for (let row = this.endRow; row < this.endRow + rows; row++) {
      this.flags[row % this.capacity] = flags;
      this.#errorUv[row % this.capacity] = trust.errorUv ?? Number.NaN;
    }
    for (const [channel, received] of this.#received.entries()) {
      const values = samples[names[channel]];
      for (let i = 0; i < rows; i++) received[(this.endRow + i) % this.capacity] = values[i] ?? Number.NaN;
    }
    if (this.#baseline) this.#show(fromColumns(names.map((name) => samples[name].map((uv) => uv ?? Number.NaN))));
    this.endRow += rows;
    const last = (this.endRow - 1) % this.capacity;
    if (this.#received.some((channel) => !Number.isNaN(channel[last]))) this.#validEndRow = this.endRow;
  }

  /** The flags of all rows in an interval, joined. */
  flagsBetween(fromMs: number, toMs: number): number {
    let flags = 0;
    for (let row = this.rowAt(fromMs), end = this.rowAt(toMs); row < end; row++) {
      flags |= this.flags[row % this.capacity];
    }
    return flags;
  }

  /** The worst of the second before an instant, so that one doubtful beat stays on show long enough to be read. */
  trustBefore(toMs: number): Omit<Trust, 'source'> {
    const fromMs = toMs - 1000;
    let errorUv: number | null = null;
    for (let row = this.rowAt(fromMs), end = this.rowAt(toMs); row < end; row++) {
      const each = this.#errorUv[row % this.capacity];
      if (each >= (errorUv ?? 0)) errorUv = each;
    }
    return { trusted: !(this.flagsBetween(fromMs, toMs) & ROW.untrusted), errorUv };
  }

  /** A copy that later frames do not reach, holding at most so many seconds. Only one of the two may take more. */
  copy(seconds: number = this.shape.seconds): Track {
    const copy = new Track({ ...this.shape, seconds }, this.originMs);
    copy.beganMs = this.beganMs;
    copy.endRow = this.endRow;
    copy.#firstRow = this.startRow;
    copy.#validEndRow = this.#validEndRow;
    copy.#baseline = this.#baseline;
    const targets = copy.#rings();
    this.#rings().forEach((ring, i) => {
      for (let row = copy.startRow; row < this.endRow; row++)
        targets[i][row % copy.capacity] = ring[row % this.capacity];
    });
    return copy;
  }

  /** An interval as it was received: one frame for each run of rows that share their source, trust and error. */
  frames(fromMs: number, toMs: number): Frame[] {
    const frames: Frame[] = [];
    const end = this.rowAt(toMs);
    for (let from = this.rowAt(fromMs), to = from; from < end; from = to) {
      const flags = this.flags[from % this.capacity];
      const errorUv = this.#errorUv[from % this.capacity];
      const isAlike = (at: number): boolean => this.flags[at] === flags && Object.is(this.#errorUv[at], errorUv);
      while (to < end && isAlike(to % this.capacity)) to++;
      if (flags === 0) continue;
      const leads = this.shape.names.map((name, channel) => [
        name,
        Array.from({ length: to - from }, (_, i) => orNull(this.#received[channel][(from + i) % this.capacity])),
      ]);
      frames.push({
        v: 1,
        seq: frames.length,
        t: this.timeOf(from),
        rateHz: this.shape.rateHz,
        source: sourcesIn(flags)[0],
        trusted: !(flags & ROW.untrusted),
        errorUv: orNull(errorUv),
        leads: Object.fromEntries(leads),
      });
    }
    return frames;
  }

  #rings(): (Float32Array | Uint8Array)[] {
    return [this.flags, this.#errorUv, ...new Set([...this.#received, ...this.shown])];
  }

  #skip(rows: number): void {
    const end = this.endRow + Math.min(rows, this.capacity);
    for (const ring of this.#rings()) {
      for (let row = this.endRow; row < end; row++) ring[row % this.capacity] = ring === this.flags ? 0 : Number.NaN;
    }
    if (this.#baseline) this.#show(missingBlock(Math.min(rows, this.#unshownRows), this.shape.names.length));
    this.endRow += rows;
  }

  /** Takes the rows from `endRow` on, and shows as many earlier ones. */
  #show(block: Block): void {
    const { data, width } = this.#baseline?.processInPlace(block) ?? block;
    for (let i = 0; i < rowsOf(block); i++) {
      const row = this.endRow + i;
      for (const [channel, shown] of this.shown.entries()) {
        shown[row % this.capacity] = Number.NaN;
        if (row >= this.#unshownRows) shown[(row - this.#unshownRows) % this.capacity] = data[i * width + channel];
      }
    }
  }
}

export const orNull = (value: number): number | null => (Number.isNaN(value) ? null : value);
