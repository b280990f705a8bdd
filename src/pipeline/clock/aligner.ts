import { type Block, passingBlock } from '../../../calibration/block.js';
import type { DeviceBlock } from '../../../drivers/driver.js';
import type { Cancel, Time } from '../../../drivers/time.js';
import type { GridBlock } from '../grid.js';
import type { Alignment, LinkDelays } from './alignment.js';
import { BeatLock } from './lock/beat-lock.js';
import { CommonClock } from './recovery/common-clock.js';
import { BACKLOG_MS, type Segment } from './segment.js';
import { type AlignedDevice, type DeviceTiming, Track } from './track.js';
import { WallClock } from './wall-clock.js';

interface AlignerSettings {
  readonly devices: readonly AlignedDevice[];
  readonly rateHz: number;
  readonly frameRows: number;
  readonly time: Time;
}

interface Output {
  next(block: GridBlock): void;
}

const TICK_MS = 50;
/** All of a patient's clocks are refitted at once, so that a hiccup they share moves them together. */
const REFIT_MS = 200;
/**
 * How long an overdue frame waits: briefly while other devices deliver, longer while none does and waiting holds
 * nobody up. Ticks are counted, since queued input is read between two ticks however late the gateway runs.
 */
const PATIENCE = { aloneTicks: 3, togetherTicks: 4, togetherMs: 1150 };
const LONGEST_START_MS = 2000;
/** Inputs that are further than this from where they belong, relative to each other, are not synchronised. */
const SKEW_MS = 2;

/** What shows that the inputs are in step: their heartbeats, or else clocks that are fitted so well. */
type Witness =
  { readonly by: 'beats'; readonly lock: BeatLock } | { readonly by: 'clocks'; readonly mostUncertaintyMs: number };

/** The wait for a frame that is overdue. It is alone while other devices deliver. */
interface Overdue {
  readonly sinceMs: number;
  ticks: number;
  aloneTicks: number;
}

const idleLagMsOf = (inputs: readonly Track[]): number =>
  Math.max(0, ...inputs.map((track) => track.device.info.packetMs)) + TICK_MS;

/** Puts the samples of a patient's devices on one grid, and hands it on a frame at a time. */
export class Aligner {
  readonly wall: WallClock;
  readonly #time: Time;
  readonly #rowMs: number;
  readonly #frameRows: number;
  readonly #tracks: readonly Track[];
  readonly #inputs: readonly Track[];
  readonly #references: readonly Track[];
  readonly #widths = { input: 0, reference: 0 };
  readonly #frameMs: number;
  readonly #commonClock: CommonClock;
  /** With no device to wait for, the grid stays this far behind, so that the first packet of one finds room. */
  #idleLagMs: number;
  #output: Output | undefined;
  #witness: Witness = { by: 'clocks', mostUncertaintyMs: Number.POSITIVE_INFINITY };
  #snapshotSegments: readonly (Segment | undefined)[] = [];
  #originMs = 0;
  #frames = 0;
  #skippedMs = 0;
  #delayMs = 0;
  #refitAtMs = 0;
  #framesAtTick = 0;
  #overdue: Overdue | undefined;

  constructor({ devices, rateHz, frameRows, time }: AlignerSettings) {
    const grid = { rowMs: 1000 / rateHz, frameRows };
    this.#time = time;
    this.#rowMs = grid.rowMs;
    this.#frameRows = frameRows;
    this.#tracks = devices.map((device) => {
      const column = this.#widths[device.role];
      this.#widths[device.role] += device.info.channels.length;
      return new Track(device, column, grid);
    });
    this.#inputs = this.#tracks.filter((track) => track.device.role === 'input');
    this.#references = this.#tracks.filter((track) => track.device.role === 'reference');
    this.#frameMs = frameRows * grid.rowMs;
    this.wall = new WallClock(time);
    this.#commonClock = new CommonClock(this.#tracks);
    this.#idleLagMs = idleLagMsOf(this.#inputs);
  }

  /** Gives a device's place to another with as many channels. The grid and the other devices go on as they were. */
  replace(deviceIndex: number, device: AlignedDevice): void {
    this.#tracks[deviceIndex].replace(device);
    this.#idleLagMs = idleLagMsOf(this.#inputs);
  }

  /** From taking a frame's last row to handing the frame on, averaged over the last 50 or so. */
  get delayMs(): number {
    return Math.max(0, this.#delayMs);
  }

  timing(deviceIndex: number): DeviceTiming {
    const track = this.#tracks[deviceIndex];
    if (this.#witness.by !== 'beats' || !this.#witness.lock.hasLost(track)) return track.timing;
    const warning = `${track.device.name} cannot be timed against the other inputs, as they share no beat like the calibration's. Check their contact and position, or calibrate again`;
    return { warning, ...track.timing };
  }

  /** The link delays being taken off, for `alignInterval`. Take it as the interval ends. */
  snapshot(): LinkDelays {
    this.#snapshotSegments = this.#inputs.map((track) => track.newest);
    return {
      inputsMs: this.#inputs.map((track) => track.offsetMs),
      referenceMs: this.#references[0]?.offsetMs ?? 0,
      uncertaintyMs: Math.hypot(...this.#inputs.map((track) => track.newest?.clock.uncertaintyMs ?? 0)),
    };
  }

  /** Applies an alignment and keeps the inputs to it from the heartbeats. Without one, arrival times alone rule. */
  hold(alignment: Alignment | undefined): void {
    const count = alignment?.delays.inputsMs.length ?? this.#inputs.length;
    if (count !== this.#inputs.length) {
      throw new Error(
        `The alignment is for ${count} input devices and there are ${this.#inputs.length}. Calibrate again.`,
      );
    }
    for (const [i, track] of this.#inputs.entries()) track.offsetMs = alignment?.delays.inputsMs[i] ?? 0;
    for (const track of this.#references) track.offsetMs = alignment?.delays.referenceMs ?? 0;
    const handover = { uncertaintyMs: alignment?.delays.uncertaintyMs ?? 0, segments: this.#snapshotSegments };
    this.#witness = alignment?.beat
      ? { by: 'beats', lock: new BeatLock(alignment.beat, this.#inputs, this.#frameRows, handover) }
      : { by: 'clocks', mostUncertaintyMs: alignment && count > 1 ? SKEW_MS : Number.POSITIVE_INFINITY };
    this.#snapshotSegments = [];
  }

  /** Starts the grid at the present. Frames go out from within `push`, or from a timer when a device is late. */
  start(output: Output): Cancel {
    const time = this.#time;
    this.#output = output;
    const nowMs = time.nowMs();
    this.#refitAtMs = nowMs + REFIT_MS;
    this.#originMs = Math.round(nowMs + this.wall.offsetMs) - this.wall.offsetMs;
    this.#frames = 0;
    const cancel = time.every(TICK_MS, () => this.#tick());
    return () => {
      cancel();
      this.#output = undefined;
    };
  }

  push(deviceIndex: number, block: DeviceBlock): void {
    const nowMs = block.arrivalMs;
    this.#refitIfDue(nowMs);
    this.#tracks[deviceIndex].push(block, this.#time.isLate?.(nowMs) ?? false);
    this.#drain(nowMs);
  }

  /** When the next frame begins. */
  #startMs(): number {
    return this.#originMs + this.#frames * this.#frameMs;
  }

  /** Frames that flow need no timer. */
  #tick(): void {
    if (this.#frames === this.#framesAtTick) {
      const nowMs = this.#time.nowMs();
      this.#refitIfDue(nowMs);
      this.#enforceDeadline(nowMs);
      this.#drain(nowMs);
    }
    this.#framesAtTick = this.#frames;
  }

  #refitIfDue(nowMs: number): void {
    if (nowMs < this.#refitAtMs) return;
    this.#refitAtMs += REFIT_MS * (1 + Math.floor((nowMs - this.#refitAtMs) / REFIT_MS));
    this.wall.compare();
    for (const track of this.#tracks) track.refit();
    this.#commonClock.share();
    if (this.#witness.by === 'beats') this.#witness.lock.followClocks();
  }

  #enforceDeadline(nowMs: number): void {
    const startMs = this.#startMs();
    const endMs = startMs + this.#frameMs;
    const late = this.#tracks.filter(
      (track) => track.isOverdue(endMs, nowMs) && track.isAwaited(endMs, nowMs) && !track.covers(startMs),
    );
    if (late.length === 0) return;
    this.#overdue ??= { sinceMs: nowMs, ticks: 0, aloneTicks: 0 };
    const overdue = this.#overdue;
    overdue.ticks++;
    if (this.#tracks.some((track) => track.isCurrent(nowMs))) overdue.aloneTicks++;
    const mayAllBeLate = overdue.ticks < PATIENCE.togetherTicks || nowMs - overdue.sinceMs < PATIENCE.togetherMs;
    if (overdue.aloneTicks >= PATIENCE.aloneTicks || !mayAllBeLate) for (const track of late) track.giveUp();
  }

  #drain(nowMs: number): void {
    if (nowMs - this.#startMs() > BACKLOG_MS) {
      const frames = Math.floor((nowMs - this.#idleLagMs - this.#startMs()) / this.#frameMs);
      this.#frames += frames;
      this.#skippedMs += frames * this.#frameMs;
    }
    while (this.#output && this.#isDue(nowMs)) this.#output.next(this.#nextBlock(nowMs));
  }

  #isDue(nowMs: number): boolean {
    const startMs = this.#startMs();
    const endMs = startMs + this.#frameMs;
    let covered = false;
    for (const track of this.#tracks) {
      if (track.covers(startMs)) covered = true;
      else if (track.isAwaited(endMs, nowMs)) return false;
    }
    if (covered) return true;
    const starting = this.#tracks.some((track) => track.isStarting(nowMs));
    return nowMs >= endMs + (starting ? LONGEST_START_MS : this.#idleLagMs);
  }

  #nextBlock(nowMs: number): GridBlock {
    const startMs = this.#startMs();
    const inputs = this.#read(this.#inputs, this.#widths.input);
    const reference = this.#references.length > 0 ? this.#read(this.#references, this.#widths.reference) : undefined;
    const clockStepMs = this.wall.follow();
    const block = {
      timeMs: Math.round(1000 * (startMs + this.wall.offsetMs)) / 1000,
      inputs,
      reference: this.#references.some((track) => track.reading) ? reference : undefined,
      synchronised: this.#isWitnessed(inputs) && this.#clocksAgree(),
      clocksSettled: !this.#tracks.some((track) => track.isSettling(nowMs)),
      clockStepMs: clockStepMs || undefined,
      skippedMs: this.#skippedMs || undefined,
    };
    this.#frames++;
    this.#skippedMs = 0;
    this.#overdue = undefined;
    const delayMs = nowMs - (startMs + this.#frameMs - this.#rowMs);
    this.#delayMs += (delayMs - this.#delayMs) / Math.min(this.#frames, 50);
    return block;
  }

  #read(tracks: readonly Track[], width: number): Block {
    const frame = passingBlock(this.#frameRows, width);
    frame.data.fill(Number.NaN);
    for (const track of tracks) track.read(this.#startMs(), frame);
    return frame;
  }

  #isWitnessed(inputs: Block): boolean {
    const witness = this.#witness;
    if (witness.by === 'beats') return witness.lock.push(inputs);
    return this.#inputs.every(
      ({ reading }) => !reading || (reading.clock.isFitted && reading.clock.uncertaintyMs < witness.mostUncertaintyMs),
    );
  }

  /** False while one input is being moved against another, or runs late alone as it would after a silent loss. */
  #clocksAgree(): boolean {
    for (const one of this.#inputs) {
      for (const other of this.#inputs) {
        if (!one.reading || !other.reading) continue;
        if (one.reading.pendingMs - other.reading.pendingMs > SKEW_MS) return false;
        if (one.jitter.lagsBehind(other.jitter)) return false;
      }
    }
    return true;
  }
}
