import type { Span } from '../../messages/review.js';
import { statOf } from '../../records/files.js';
import { isMinute, isTrendRow, type JournalLine, journalPath } from './format.js';
import { readJournal } from './reader.js';

// All that a stay stores is dated by the wall clock, which may be set at any time. The journal's order is the true one, and it
// notes each start of the gateway and each step. From those follows one timeline that only runs forward. The clock is taken to
// be right as it was last set, so what came before a step moves with the step, and a time published since leads to its own samples.

/** No stay is older, so a clock that shows less was never set, as on a computer that has no battery for it. */
const EARLIEST_SET_MS = Date.UTC(2025, 0, 1);
/** Between runs whose distance is not known. A killed run's recording reaches up to 5 s past its journal. */
const SEAM_MS = 6000;
/** Two runs read the same wall clock this differently without its having been set. */
const ROUNDING_MS = 100;
/** How long before or after its lines in the journal something else may be dated. */
const NEAR_MS = 10_000;

export const isClockSet = (unixMs: number): boolean => unixMs > EARLIEST_SET_MS;

/** The wall clock between two settings, from a run's start or a step to the next. */
interface Clock {
  /** Its first reading, which is also its name. */
  readonly fromMs: number;
  toMs: number;
  /** Add this to its readings for the last clock of its run. */
  stepsMs: number;
  /** Add this to its readings for the timeline. */
  shiftMs: number;
}

const beginsClock = (line: JournalLine): boolean => 'format' in line || ('type' in line && line.type === 'clock-step');

const spanOf = (run: readonly Clock[]): Span => ({
  fromMs: run[0].fromMs + run[0].shiftMs,
  toMs: run[run.length - 1].toMs + run[run.length - 1].shiftMs,
});

const MOST_RECENT = 16;
const recent = new Map<string, Timeline>();

/** One stay's timeline. */
export class Timeline {
  /** The hash of those that the last run began with. Unknown once a spare has taken over. */
  inputDevices: string | undefined;
  readonly #runs: Clock[][] = [];
  readonly #clocks: Clock[] = [];
  readonly #calibrations: { readonly t: number; readonly clock: Clock }[] = [];
  #replacement: { readonly t: number; readonly clock: Clock } | undefined;
  #tellsSleep = true;
  #loadedBytes = 0;

  constructor(private readonly stayFolder: string) {}

  /** A page that is being turned asks again and again, so of the last stays only what their journals have gained is read. */
  static async of(stayFolder: string): Promise<Timeline> {
    const { ino, birthtimeMs, size = 0 } = (await statOf(journalPath(stayFolder))) ?? {};
    const key = `${stayFolder} ${ino} ${birthtimeMs}`;
    const known = recent.get(key);
    // It is out of the map while it loads, so that no two requests feed it at once.
    recent.delete(key);
    const timeline = await (known && known.#loadedBytes <= size ? known : new Timeline(stayFolder)).load();
    recent.set(key, timeline);
    for (const oldest of [...recent.keys()].slice(0, -MOST_RECENT)) recent.delete(oldest);
    return timeline;
  }

  async load(): Promise<this> {
    this.#loadedBytes = await readJournal(
      this.stayFolder,
      (line) => this.follow(line),
      ({ toMs }) => {
        this.reach(toMs);
        return false;
      },
      this.#loadedBytes,
    );
    return this;
  }

  /** Takes the journal's next line. */
  follow(line: JournalLine): void {
    if (isTrendRow(line) || isMinute(line) || 'enteredAt' in line) return;
    if ('format' in line) {
      this.beginRun(line.t, line.inputDevices);
      this.#tellsSleep = line.version > 1;
    } else if ('type' in line && line.type === 'clock-step') this.#step(line.t, line.stepMs, line.sleptMs);
    else this.reach(line.t);
    const clock = this.#clocks.at(-1);
    if (clock && 'accepted' in line && line.accepted) this.#calibrations.push({ t: line.t, clock });
    if (clock && 'type' in line && line.type === 'device-replaced') {
      this.#replacement = { t: line.t, clock };
      this.inputDevices = undefined;
    }
  }

  beginRun(timeMs: number, inputDevices?: string): void {
    this.#runs.push([]);
    this.#tellsSleep = true;
    this.#begin(timeMs);
    const isChanged = this.inputDevices !== undefined && inputDevices !== this.inputDevices;
    if (isChanged) this.#replacement = { t: timeMs, clock: this.#clocks[this.#clocks.length - 1] };
    this.inputDevices = inputDevices;
  }

  /** Notes that the present clock has come so far. */
  reach(timeMs: number): void {
    const clock = this.#clocks.at(-1);
    if (clock && timeMs > clock.toMs) clock.toMs = timeMs;
  }

  /** The name of the present clock. */
  get clock(): number {
    return this.#clocks.at(-1)?.fromMs ?? 0;
  }

  /** Whether any time differs from the one that was stored. */
  get isShifted(): boolean {
    return this.#clocks.some(({ shiftMs }) => shiftMs !== 0);
  }

  /** When a device was last replaced, by a spare or in the configuration. */
  get replacedAtMs(): number | undefined {
    return this.#replacement && this.#replacement.t + this.#replacement.clock.shiftMs;
  }

  /** When a gateway ran for this stay, as far as the journal tells. */
  get runs(): Span[] {
    return this.#runs.map(spanOf);
  }

  /** A stored time that does not name its clock. Of those that showed it, the `first` or the `last` is meant. */
  place(timeMs: number, which: 'first' | 'last'): number {
    const distanceMs = ({ fromMs, toMs }: Clock): number => Math.max(NEAR_MS, fromMs - timeMs, timeMs - toMs);
    const clocks = which === 'first' ? this.#clocks : this.#clocks.toReversed();
    const [nearest] = clocks.toSorted((a, b) => distanceMs(a) - distanceMs(b));
    return timeMs + (nearest?.shiftMs ?? 0);
  }

  /** What to add to a recording's times. One of format 1 names no clock, but a step began a new one at once. */
  shiftOfRecording(startMs: number, name: number | undefined): number {
    const clock = this.#clocks.findLast(({ fromMs }) =>
      name === undefined ? Math.abs(fromMs - startMs) < 2000 : fromMs === name,
    );
    return clock?.shiftMs ?? this.place(startMs, 'first') - startMs;
  }

  /** What to add to a calibration's times. Its event tells its clock. */
  shiftOfCalibration(createdAt: number): number {
    const event = this.#calibrations.find(({ t }) => t >= createdAt && t < createdAt + NEAR_MS);
    return event?.clock.shiftMs ?? this.place(createdAt, 'last') - createdAt;
  }

  /** An instant of the timeline as the present clock would have shown it. The two differ only while that is not set. */
  byPresentClock(placedMs: number): number {
    return placedMs - (this.#clocks.at(-1)?.shiftMs ?? 0);
  }

  /** As `readJournal`, with every time on the timeline. */
  async read(onLine: (line: JournalLine) => void, wantsTrend: (span: Span) => boolean = () => false): Promise<void> {
    let [index, shiftMs] = [-1, this.#clocks[0]?.shiftMs ?? 0];
    const firstTold = new Map<string, { readonly placedMs: number; readonly shiftMs: number }>();
    /** The later events of an alert or episode tell again when it began, by the clock of that time or by their own. */
    const placedStart = (key: string, timeMs: number): number => {
      const first = firstTold.get(key) ?? { placedMs: timeMs + shiftMs, shiftMs };
      firstTold.set(key, first);
      const [then, now] = [timeMs + first.shiftMs, timeMs + shiftMs];
      return Math.abs(then - first.placedMs) < Math.abs(now - first.placedMs) ? then : now;
    };
    const placed = (line: JournalLine): JournalLine => {
      if (beginsClock(line) && (index >= 0 || 'format' in line)) shiftMs = this.#clocks[++index]?.shiftMs ?? 0;
      if (isTrendRow(line)) return line.with(0, line[0] + shiftMs) as typeof line;
      const moved = shiftMs === 0 ? line : { ...line, t: line.t + shiftMs, publishedT: line.t };
      if ('fromMs' in moved) return { ...moved, fromMs: moved.fromMs + shiftMs, toMs: moved.toMs + shiftMs };
      if ('episode' in moved) {
        const { id, from, to } = moved.episode;
        return { ...moved, episode: { ...moved.episode, from: placedStart(`from ${id}`, from), to: to + shiftMs } };
      }
      if (!('alert' in moved)) return moved;
      const { id, since, onset } = moved.alert;
      const starts = { since: placedStart(`since ${id}`, since), onset: onset && placedStart(`onset ${id}`, onset) };
      return { ...moved, alert: { ...moved.alert, ...starts } };
    };
    await readJournal(this.stayFolder, this.isShifted ? (line) => onLine(placed(line)) : onLine, ({ fromMs, toMs }) =>
      wantsTrend({ fromMs: fromMs + shiftMs, toMs: toMs + shiftMs }),
    );
  }

  #step(timeMs: number, stepMs: number, sleptMs = 0): void {
    const run = this.#runs.at(-1);
    if (!run) return;
    run[run.length - 1].toMs = timeMs - stepMs;
    // A journal of version 1 does not say whether the computer slept, so there a set clock's step forward stays a gap.
    const maySleep = !this.#tellsSleep && stepMs > 0 && isClockSet(timeMs - stepMs);
    for (const clock of run) clock.stepsMs += maySleep ? 0 : stepMs - sleptMs;
    this.#begin(timeMs);
  }

  #begin(timeMs: number): void {
    const clock = { fromMs: timeMs, toMs: timeMs, stepsMs: 0, shiftMs: 0 };
    this.#runs[this.#runs.length - 1].push(clock);
    this.#clocks.push(clock);
    this.#placeRuns();
  }

  /** The last run with a set clock keeps its times. Another moves up to its neighbour if they overlap, or its clock was not set. */
  #placeRuns(): void {
    const runs = this.#runs;
    for (const clock of this.#clocks) clock.shiftMs = clock.stepsMs;
    const isSet = runs.map((run) => isClockSet(spanOf(run).toMs));
    const anchor = isSet.includes(true) ? isSet.lastIndexOf(true) : runs.length - 1;
    const move = (run: readonly Clock[], byMs: number): void => {
      for (const clock of run) clock.shiftMs += byMs;
    };
    for (let i = anchor - 1; i >= 0; i--) {
      const gapMs = spanOf(runs[i + 1]).fromMs - spanOf(runs[i]).toMs;
      if (gapMs < -ROUNDING_MS || isSet[i] !== isSet[anchor]) move(runs[i], gapMs - SEAM_MS);
    }
    for (let i = anchor + 1; i < runs.length; i++) {
      move(runs[i], spanOf(runs[i - 1]).toMs + SEAM_MS - spanOf(runs[i]).fromMs);
    }
  }
}
