import { type Block, missingBlock, rowsOf, sliceRows } from '../../../calibration/block.js';
import { TWELVE_LEADS, toTwelveLeads } from '../../../calibration/leads.js';
import type { Cancel, Time } from '../../../drivers/time.js';
import { BANDS } from '../../messages/bands.js';
import type { FilterName, Source } from '../../messages/frames.js';
import { EdfEncoder } from '../../records/edf/encoder.js';
import { offsetOf } from '../../records/edf/header.js';
import type { Tracing } from '../../records/export/tracing.js';
import { SOURCE_CODES, STATUS_SIGNALS } from '../../records/format.js';
import { DiskQueue, type Take } from './disk-queue.js';
import { RecordingFolder } from './folder.js';
import type { RecordingSettings } from './settings.js';

interface RecorderOptions {
  readonly folder: string;
  readonly patient: string;
  readonly rateHz: number;
  readonly inputNames: readonly string[];
  readonly filter: FilterName;
  readonly notchHz?: number | null;
  readonly settings: RecordingSettings;
  readonly time: Time;
  /** Called with the cause when recording stops, and with undefined when it works again. */
  onFault(text: string | undefined): void;
}

interface RecordedFrame {
  /** Unix time of the first row. */
  readonly timeMs: number;
  /** The input channels. */
  readonly unfiltered: Block;
  /** `EIGHT_LEADS`, at the same instants as the inputs. NaN when there are none. */
  readonly leads: Block;
  readonly source: Source | null;
  readonly trusted: boolean;
  readonly errorUv: number | null;
}

const ANNOTATION_BYTES = 1000;
const MAX_WAITING_EVENTS = 1000;
/** A longer break in the frames begins a new file. */
const MAX_FILLED_GAP_S = 10;
const TICK_MS = 500;
/** A data record fills in a second. What has waited longer is written as it is, so a kill loses under 2 s. */
const MAX_UNSAVED_MS = 1200;
const RETRY_MS = 10_000;
/** Whole files are deleted, so the budget must hold several. */
const FILES_IN_BUDGET = 4;

interface Current extends Take {
  readonly encoder: EdfEncoder;
  readonly maxRows: number;
}

/** Writes one patient's inputs, leads, trust and events as BDF+. It never waits for the disk, and never throws for it. */
export class Recorder {
  readonly #options: RecorderOptions;
  readonly #tracing: Tracing;
  readonly #disk: DiskQueue;
  readonly #stopTimer: Cancel;
  /** Events that have no file yet. */
  readonly #events: { timeMs: number; text: string }[] = [];
  #current?: Current;
  #rows: Block;
  #unsavedSinceMs = Infinity;
  #retryAtMs = -Infinity;
  #fault?: string;

  constructor(options: RecorderOptions) {
    const { folder, patient, rateHz, inputNames, settings, time } = options;
    this.#options = options;
    this.#tracing = {
      channels: [
        ...inputNames.map((name) => ({ name, role: 'measured', isFiltered: false }) as const),
        ...TWELVE_LEADS.map((name) => ({ name, role: 'output', isFiltered: true }) as const),
      ],
      status: STATUS_SIGNALS,
      rateHz,
      firstTimeS: 0,
      patient,
      bandHz: BANDS[options.filter],
      notchHz: options.notchHz ?? undefined,
      events: [],
    };
    this.#rows = missingBlock(0, this.#tracing.channels.length + STATUS_SIGNALS.length);
    this.#disk = new DiskQueue(new RecordingFolder(folder, patient, settings), (take, fault) =>
      this.#report(take, fault),
    );
    this.#stopTimer = time.every(TICK_MS, () => this.#saveOverdue());
  }

  write(frame: RecordedFrame): void {
    const { rateHz } = this.#options;
    let block = this.#toRows(frame);
    let { timeMs } = frame;
    this.#bridgeTo(timeMs, rowsOf(block));
    while (block.data.length > 0) {
      const current = this.#current ?? this.#begin(timeMs);
      if (!current) return;
      const rows = Math.min(rowsOf(block), current.maxRows - current.encoder.rows);
      current.encoder.push(sliceRows(block, 0, rows));
      this.#markUnsaved();
      if (current.encoder.rows >= current.maxRows) this.rotate();
      block = sliceRows(block, rows);
      timeMs += (1000 * rows) / rateHz;
    }
  }

  annotate(timeMs: number, text: string): void {
    const current = this.#current;
    if ((current?.encoder.waiting ?? this.#events.length) >= MAX_WAITING_EVENTS) return;
    if (current) current.encoder.annotate({ atS: (timeMs - current.startMs) / 1000, text });
    else this.#events.push({ timeMs, text });
    this.#markUnsaved();
  }

  /** Ends the open file. The next frame begins a new one. */
  rotate(): void {
    // Events must not pass into the file of the patches' next wearer.
    const current = this.#current ?? this.#beginForEvents();
    this.#events.length = 0;
    this.#unsavedSinceMs = Infinity;
    if (!current) return;
    current.encoder.finish();
    this.#drop(current);
  }

  async close(): Promise<void> {
    this.#stopTimer();
    this.rotate();
    this.#retryAtMs = Infinity;
    await this.#disk.idle;
  }

  /** Settles when everything that was handed to the disk has been written, or has failed. */
  get written(): Promise<void> {
    return this.#disk.idle;
  }

  /** The frame as the file's signals. The block is used again for the next frame. */
  #toRows({ unfiltered: inputs, leads, source, trusted, errorUv }: RecordedFrame): Block {
    const rows = rowsOf(leads);
    const { width } = this.#rows;
    if (rowsOf(this.#rows) !== rows) this.#rows = missingBlock(rows, width);
    const { data } = this.#rows;
    const twelve = toTwelveLeads(leads).data;
    const inputCount = this.#options.inputNames.length;
    for (let row = 0, at = 0; row < rows; row++) {
      for (let i = 0; i < inputCount; i++) data[at++] = inputs.data[row * inputs.width + i];
      for (let i = 0; i < 12; i++) data[at++] = twelve[row * 12 + i];
      data[at++] = errorUv ?? Number.NaN;
      data[at++] = source ? Number(trusted) : Number.NaN;
      data[at++] = source ? SOURCE_CODES[source] : Number.NaN;
    }
    return this.#rows;
  }

  /** Fills a short break before a frame with missing samples. After a long one, or a step back, the file ends. */
  #bridgeTo(timeMs: number, frameRows: number): void {
    const current = this.#current;
    if (!current) return;
    const { rateHz } = this.#options;
    const lateRows = ((timeMs - current.startMs) * rateHz) / 1000 - current.encoder.rows;
    if (Math.abs(lateRows) <= Math.max(1, frameRows / 2)) return;
    const room = Math.min(MAX_FILLED_GAP_S * rateHz, current.maxRows - current.encoder.rows - 1);
    if (lateRows > 0 && lateRows <= room) current.encoder.pushMissing(Math.round(lateRows));
    else this.rotate();
  }

  #begin(startMs: number): Current | undefined {
    const { time, settings } = this.#options;
    if (time.nowMs() < this.#retryAtMs) return undefined;
    const layout = { sampleBytes: 3, annotationBytes: ANNOTATION_BYTES } as const;
    const encoder = new EdfEncoder({ ...this.#tracing, startMs }, layout, (record, index) => {
      this.#unsavedSinceMs = Infinity;
      if (this.#current === current) this.#disk.put(current, record, index);
    });
    const { header } = encoder;
    const affordable = settings.deleteOldest
      ? (settings.maxMegabytes * 1e6) / FILES_IN_BUDGET / offsetOf(header)
      : Infinity;
    const records = Math.max(1, Math.floor(Math.min(settings.rotateMinutes * 60 + 0.5, affordable)));
    const current: Current = { header, startMs, encoder, maxRows: records * header.signals[0].samples };
    this.#current = current;
    for (const { timeMs, text } of this.#events.splice(0)) this.annotate(timeMs, text);
    return current;
  }

  /** A file for events that came while there were no frames, with one missing row to hang them on. */
  #beginForEvents(): Current | undefined {
    const current = this.#events.length > 0 ? this.#begin(this.#events[0].timeMs) : undefined;
    current?.encoder.pushMissing(1);
    return current;
  }

  #drop(current: Current): void {
    if (this.#current !== current) return;
    this.#current = undefined;
    this.#disk.end(current);
  }

  #markUnsaved(): void {
    if (this.#unsavedSinceMs === Infinity) this.#unsavedSinceMs = this.#options.time.nowMs();
  }

  #saveOverdue(): void {
    if (this.#options.time.nowMs() - this.#unsavedSinceMs < MAX_UNSAVED_MS) return;
    (this.#current ?? this.#beginForEvents())?.encoder.flush();
  }

  #report(take: Take, cause: string | undefined): void {
    const { time, onFault } = this.#options;
    if (cause) {
      this.#retryAtMs = Math.max(this.#retryAtMs, time.nowMs() + RETRY_MS);
      if (this.#current === take) this.#drop(this.#current);
    } else if (this.#current !== take) return;
    const fault = cause && `Recording has stopped: ${cause}. It resumes by itself.`;
    if (fault === this.#fault) return;
    this.#fault = fault;
    onFault(fault);
  }
}
