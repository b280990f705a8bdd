import { type Block, hasSample, rowsOf, sliceRows } from '../../../calibration/block.js';
import type { Cancel, Time } from '../../../drivers/time.js';
import type { FilterName } from '../../messages/frames.js';
import { leadFilter } from '../../messages/lead-filter.js';
import { identify } from '../../records/edf/dialect.js';
import { EdfEncoder } from '../../records/edf/encoder.js';
import { offsetOf } from '../../records/edf/header.js';
import { caveatsAnnotation } from '../../records/export/annotator.js';
import type { Tracing } from '../../records/export/tracing.js';
import { DiskQueue, type Take } from './disk-queue.js';
import { type FolderOptions, RecordingFolder } from './folder.js';
import { type Layout, type RecordedFrame, signalsOf, toRows } from './layout.js';

interface RecorderOptions extends FolderOptions {
  /** Whom the headers name, if not `patient`. */
  readonly subject?: string;
  /** As for `describe`. */
  readonly caveats?: readonly string[];
  /** Whether the first file has room for a reference, which may connect a moment after the inputs. */
  readonly expectsReference?: boolean;
  /** The name of the clock that dates the first frames, on the stay's timeline. */
  readonly clock?: number;
  /** The disk is left alone until this settles. */
  readonly after?: Promise<void>;
  readonly rateHz: number;
  readonly inputNames: readonly string[];
  readonly filter: FilterName;
  readonly notchHz?: number | null;
  readonly time: Time;
  /** Called with the cause when recording stops, and with undefined when it works again. */
  onFault(text: string | undefined): void;
}

const ANNOTATION_BYTES = 1000;
const MAX_WAITING_EVENTS = 1000;
/** A longer break in the frames begins a new file. */
const MAX_FILLED_GAP_S = 10;
/** A file ends when its reference or its leads have been missing for this long, and the next has no signals for them. */
const GONE_MS = { reference: 5000, leads: 60_000 };
const TICK_MS = 500;
/** A data record fills in a second. What has waited longer is written as it is, so a kill loses under 2 s. */
const MAX_UNSAVED_MS = 1200;
const RETRY_MS = 10_000;
/** Whole files are deleted, so the budget must hold several. */
const FILES_IN_BUDGET = 4;

interface Current extends Take, Layout {
  readonly encoder: EdfEncoder;
  readonly maxRows: number;
}

/** Writes one patient's inputs, leads, reference, trust and events as BDF+. It never waits for the disk, and never throws for it. */
export class Recorder {
  readonly #options: RecorderOptions;
  readonly #rateHz: number;
  readonly #inputNames: readonly string[];
  readonly #folder: RecordingFolder;
  readonly #disk: DiskQueue;
  readonly #stopTimer: Cancel;
  /** Events that have no file yet. */
  readonly #events: { timeMs: number; text: string }[] = [];
  #current?: Current;
  #subject: string;
  #caveats: readonly string[];
  #clock: number;
  #withoutReferenceMs: number;
  #withoutLeadsMs = Infinity;
  #unsavedSinceMs = Infinity;
  #retryAtMs = -Infinity;
  #fault?: string;

  constructor(options: RecorderOptions) {
    this.#options = options;
    this.#rateHz = options.rateHz;
    this.#inputNames = options.inputNames;
    this.#subject = options.subject ?? options.patient;
    this.#caveats = options.caveats ?? [];
    this.#withoutReferenceMs = options.expectsReference ? 0 : Infinity;
    this.#clock = options.clock ?? Math.round(options.time.wallMs());
    this.#folder = new RecordingFolder(options);
    options.room?.recorders.add(this.#folder);
    this.#disk = new DiskQueue(this.#folder, (take, fault) => this.#report(take, fault), options.after);
    this.#stopTimer = options.time.every(TICK_MS, () => this.#saveOverdue());
  }

  /** `reference` is `EIGHT_LEADS` as measured at the same instants, unfiltered. A frame with no sample at all is left out. */
  write(frame: RecordedFrame, reference?: Block): void {
    const rateHz = this.#rateHz;
    const frameMs = (1000 * rowsOf(frame.leads)) / rateHz;
    this.#withoutReferenceMs = reference ? 0 : this.#withoutReferenceMs + frameMs;
    const hasLeads = hasSample(frame.leads);
    this.#withoutLeadsMs = hasLeads ? 0 : this.#withoutLeadsMs + frameMs;
    if (!hasLeads && !reference && !hasSample(frame.unfiltered)) return;
    const open = this.#current;
    const layout = this.#layout;
    if (open && (open.hasReference !== layout.hasReference || open.hasLeads !== layout.hasLeads)) this.rotate();
    this.#bridgeTo(frame.timeMs, rowsOf(frame.leads));
    this.#append(toRows(layout, frame, reference), frame.timeMs);
  }

  /** Names the subject in files that are not on disk yet. */
  identify(subject: string): void {
    this.#subject = subject;
    if (this.#current)
      this.#current.header = { ...this.#current.header, patient: identify({ patient: subject }).patient };
  }

  /** Notes what a reader of the leads must know from now on. Each later file repeats it at its start. */
  describe(timeMs: number, caveats: readonly string[]): void {
    if (this.#current && `${caveats}` !== `${this.#caveats}`) this.annotate(timeMs, caveatsAnnotation(caveats));
    this.#caveats = caveats;
  }

  annotate(timeMs: number, text: string): void {
    const current = this.#current;
    if ((current?.encoder.waiting ?? this.#events.length) >= MAX_WAITING_EVENTS) return;
    if (current) current.encoder.annotate({ atS: (timeMs - current.startMs) / 1000, text });
    else this.#events.push({ timeMs, text });
    this.#markUnsaved();
  }

  /** The wall clock has stepped. A file goes by one clock, and names it. */
  setClock(clock: number): void {
    this.rotate();
    this.#clock = clock;
  }

  /** Ends the open file. The next frame begins a new one. */
  rotate(): void {
    const current = this.#current ?? this.#beginForEvents();
    this.#events.length = 0;
    this.#unsavedSinceMs = Infinity;
    if (!current) return;
    current.encoder.finish();
    this.#drop(current);
  }

  async close(): Promise<void> {
    this.#stopTimer();
    this.#options.room?.recorders.delete(this.#folder);
    this.rotate();
    this.#retryAtMs = Infinity;
    await this.#disk.idle;
  }

  /** Settles when everything that was handed to the disk has been written, or has failed. */
  get written(): Promise<void> {
    return this.#disk.idle;
  }

  /** Until it stops for lack of room. Infinite if it will not. */
  get daysLeft(): number {
    return this.#folder.daysLeft;
  }

  get #layout(): Layout {
    const inputNames = this.#inputNames;
    return {
      inputNames,
      // A bed with no inputs has nothing else to make a file of.
      hasLeads: this.#withoutLeadsMs < GONE_MS.leads || inputNames.length === 0,
      hasReference: this.#withoutReferenceMs < GONE_MS.reference,
    };
  }

  #tracing(startMs: number): Tracing {
    const { rateHz, filter, notchHz } = this.#options;
    return {
      ...signalsOf(this.#layout),
      rateHz,
      firstTimeS: 0,
      startMs,
      clock: this.#clock,
      patient: this.#subject,
      ...leadFilter(filter, notchHz),
      events: this.#caveats.length > 0 ? [{ atS: 0, text: caveatsAnnotation(this.#caveats) }] : [],
    };
  }

  /** The rows that the open file has no room for begin the next. */
  #append(block: Block, timeMs: number): void {
    const current = this.#current ?? this.#begin(timeMs);
    if (!current) return;
    const room = current.maxRows - current.encoder.rows;
    const rows = rowsOf(block);
    current.encoder.push(rows > room ? sliceRows(block, 0, room) : block);
    this.#markUnsaved();
    if (rows >= room) this.rotate();
    if (rows > room) this.#append(sliceRows(block, room), timeMs + (1000 * room) / this.#rateHz);
  }

  /** Fills a short break before a frame with missing samples. After a long one, or a step back, the file ends. */
  #bridgeTo(timeMs: number, frameRows: number): void {
    const current = this.#current;
    if (!current) return;
    const rateHz = this.#rateHz;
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
    const encoder = new EdfEncoder(this.#tracing(startMs), layout, (record, index) => {
      this.#unsavedSinceMs = Infinity;
      if (this.#current === current) this.#disk.put(current, record, index);
    });
    const { header } = encoder;
    const affordable = settings.deleteOldest
      ? ((settings.maxMegabytes ?? Infinity) * 1e6) / FILES_IN_BUDGET / offsetOf(header)
      : Infinity;
    const records = Math.max(1, Math.floor(Math.min(settings.rotateMinutes * 60 + 0.5, affordable)));
    const maxRows = records * header.signals[0].samples;
    const current: Current = { header, startMs, encoder, maxRows, ...this.#layout };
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
