import type { Block } from '../../../calibration/block.js';
import type { DeviceBlock, DeviceInfo } from '../../../drivers/driver.js';
import { Jitter } from './recovery/jitter.js';
import { type GridShape, Segment } from './segment.js';

export interface AlignedDevice {
  readonly name: string;
  readonly info: DeviceInfo;
  readonly role: 'input' | 'reference';
}

export interface DeviceTiming {
  /** Null for the first seconds. */
  readonly measuredRateHz: number | null;
  /** The link delay that is being taken off. */
  readonly offsetMs: number;
  /** Samples that never came, or came after their frame had gone. */
  readonly lostSamples: number;
  /** Over about the last minute. */
  readonly lossPercent: number;
  /** Packets that repeated earlier samples. */
  readonly rejectedPackets: number;
  readonly warning?: string;
}

const GONE_AFTER_MS = 1000;
const UNCOUNTED_LOSS_PERCENT = 0.1;
/** What remains of the loss figures after each refit, so that they cover about a minute. */
const LOSS_FADE = 0.9967;

function warningFor(
  { name, info }: AlignedDevice,
  rateHz: number | null,
  uncountedPercent: number,
): string | undefined {
  if (rateHz !== null && Math.abs(rateHz / info.rateHz - 1) > info.rateTolerance) {
    return `${name} delivers ${rateHz.toFixed(1)} samples a second instead of ${info.rateHz}. The measured rate is used; check rateHz, and that the link can carry every sample`;
  }
  if (uncountedPercent > UNCOUNTED_LOSS_PERCENT) {
    return `${name} loses samples and has no counter to show where. Check the link, and have the device send a counter`;
  }
  return undefined;
}

/** One device as the grid sees it: its segments, how long it is worth waiting for, and what it has lost. */
export class Track {
  offsetMs = 0;
  /** The delay within the device that its driver states. It is taken off besides `offsetMs`. */
  filterDelayMs: number;
  /** The segment that gave samples to the last frame, if any did. */
  reading: Segment | undefined;
  jitter: Jitter;
  /** How far its clock stepped at the last refit. */
  stepMs = 0;
  /** Oldest first. Earlier ones stay until the grid has read them. */
  #segments: Segment[] = [];
  /** Whether frames have stopped waiting for it, until a packet comes in time. */
  #missedDeadline = false;
  #measuredPeriodMs = Number.NaN;
  #lostSamples = 0;
  #rejectedPackets = 0;
  #recentLost = 0;
  #recentReceived = 0;

  /** @param column Where its channels begin in the block of its role. */
  constructor(
    public device: AlignedDevice,
    readonly column: number,
    private readonly grid: GridShape,
  ) {
    this.jitter = new Jitter(device.info.packetMs);
    this.filterDelayMs = device.info.delayMs ?? 0;
  }

  /** Another device gives these channels from now on. Nothing that is known of the last one's clock or link holds for it. */
  replace(device: AlignedDevice): void {
    this.device = device;
    this.jitter = new Jitter(device.info.packetMs);
    this.filterDelayMs = device.info.delayMs ?? 0;
    this.#segments = [];
    this.#measuredPeriodMs = Number.NaN;
    this.stepMs = this.#lostSamples = this.#rejectedPackets = this.#recentLost = this.#recentReceived = 0;
  }

  get newest(): Segment | undefined {
    return this.#segments.at(-1);
  }

  get isDelivering(): boolean {
    return this.newest?.clock.isFitted === true && !this.#missedDeadline;
  }

  /** When its newest sample came, less the time that all its samples would take at the nominal rate. */
  get nominalLateMs(): number {
    return this.jitter.arrivalMs - (1000 * (this.newest?.length ?? 0)) / this.device.info.rateHz;
  }

  get timing(): DeviceTiming {
    const measuredRateHz = this.#measuredPeriodMs ? 1000 / this.#measuredPeriodMs : null;
    const lossPercent = (100 * this.#recentLost) / (this.#recentLost + this.#recentReceived) || 0;
    const warning = warningFor(this.device, measuredRateHz, this.newest?.clock.counted ? 0 : lossPercent);
    return {
      measuredRateHz,
      offsetMs: this.offsetMs || 0,
      lostSamples: this.#lostSamples,
      lossPercent,
      rejectedPackets: this.#rejectedPackets,
      ...(warning && { warning }),
    };
  }

  push(block: DeviceBlock, isGatewayLate: boolean): void {
    const rows = block.data.length / this.device.info.channels.length;
    if (!Number.isInteger(rows) || !Number.isSafeInteger(block.firstIndex)) this.#rejectedPackets++;
    else if (block.untimed) this.#leave();
    else if (rows > 0) this.#store(this.#segmentFor(block, rows), block, rows, isGatewayLate);
  }

  refit(): void {
    const segment = this.newest;
    if (!segment) return;
    const { clock } = segment;
    this.stepMs = segment.refit();
    this.#measuredPeriodMs = clock.measuredPeriodMs || this.#measuredPeriodMs;
    if (this.stepMs !== 0) this.jitter.endRun();
    if (this.stepMs > 0 && !clock.counted) this.#lose(Math.round(this.stepMs / clock.periodMs));
    this.jitter.fade();
    this.#recentLost *= LOSS_FADE;
    this.#recentReceived *= LOSS_FADE;
  }

  covers(startMs: number): boolean {
    for (const segment of this.#segments) if (segment.covers(startMs + this.#lagMs())) return true;
    return false;
  }

  /** Whether a frame that it does not cover yet should wait for it. */
  isAwaited(endMs: number, nowMs: number): boolean {
    if (!this.#timed()) return false;
    if (!this.#missedDeadline) return true;
    // Keeping to the deadline saves the packet that follows a lost one. A reference is not worth that delay.
    return this.device.role === 'input' && !this.#isGone(nowMs) && !this.isOverdue(endMs, nowMs);
  }

  isOverdue(endMs: number, nowMs: number): boolean {
    return nowMs > endMs + this.#lagMs() + (this.newest?.lookAheadMs ?? 0) + this.jitter.waitMs;
  }

  /** Whether it is delivering as usual. */
  isCurrent(nowMs: number): boolean {
    const segment = this.#timed();
    return segment !== undefined && nowMs <= segment.clock.timeOf(segment.length) + this.jitter.waitMs;
  }

  /** Whether it is delivering, and its clock gives no times yet. */
  isStarting(nowMs: number): boolean {
    return !this.#isGone(nowMs) && !this.#timed();
  }

  isSettling(nowMs: number): boolean {
    return this.newest?.clock.phase !== 'settled' && !this.#isGone(nowMs);
  }

  giveUp(): void {
    this.#missedDeadline = true;
  }

  /** Writes its channels of the frame that starts at this time, where it has samples. */
  read(startMs: number, frame: Block): void {
    this.reading = undefined;
    for (const segment of this.#segments) {
      if (segment.read(startMs + this.#lagMs(), frame, this.column)) this.reading = segment;
    }
    if (this.#segments.length > 1) this.#dropDrained();
  }

  /** The newest segment, once its clock gives times. */
  #timed(): Segment | undefined {
    return this.newest?.clock.phase === 'starting' ? undefined : this.newest;
  }

  /** How long after the body's signal the device's clock has it. */
  #lagMs(): number {
    return this.offsetMs + this.filterDelayMs;
  }

  #dropDrained(): void {
    this.#segments = this.#segments.filter((segment) => segment === this.newest || !segment.isDrained);
  }

  #isGone(nowMs: number): boolean {
    return nowMs - this.jitter.arrivalMs > this.jitter.waitMs + GONE_AFTER_MS;
  }

  /** Rows without a time are all missing, so the device is as good as gone. */
  #leave(): void {
    this.#missedDeadline = true;
    this.jitter.arrivalMs = Number.NEGATIVE_INFINITY;
  }

  #segmentFor(block: DeviceBlock, rows: number): Segment {
    const last = this.newest;
    if (last?.continuesWith(block, rows, block.arrivalMs - this.jitter.arrivalMs)) {
      // A reference that comes back further on in its count has been at another bed, and has lost nothing.
      const hasReturned = last.indexOf(block) !== last.length && this.device.role === 'reference';
      if (!hasReturned || !this.#isGone(block.arrivalMs)) return last;
    }
    const { info } = this.device;
    const segment = new Segment(block, info, this.#measuredPeriodMs || 1000 / info.rateHz, this.grid);
    this.#segments.push(segment);
    this.#dropDrained();
    this.#missedDeadline = false;
    this.jitter.endRun();
    return segment;
  }

  #store(segment: Segment, block: DeviceBlock, rows: number, isGatewayLate: boolean): void {
    const { arrivalMs } = block;
    const { clock } = segment;
    const { jitter } = this;
    const index = segment.indexOf(block);
    const repeated = Math.max(0, segment.length - index);
    if (repeated > 0) this.#rejectedPackets++;
    if (repeated >= rows) return;
    const skipped = Math.max(0, index - segment.length);
    const fresh = repeated > 0 ? block.data.subarray(repeated * this.device.info.channels.length) : block.data;
    const missed = segment.write(index + repeated, fresh);
    this.#lose(skipped + missed);
    this.#recentReceived += rows - repeated - missed;
    clock.observe(index + rows - 1, arrivalMs, isGatewayLate);
    if (clock.phase !== 'starting') {
      const lateMs = arrivalMs - clock.timeOf(index + rows - 1);
      if (isGatewayLate) jitter.excuse(lateMs);
      else jitter.note(arrivalMs, arrivalMs - clock.timeOf(index + repeated), lateMs, clock.counted);
      if (this.#missedDeadline) {
        this.#missedDeadline = lateMs > jitter.waitMs && !(isGatewayLate && this.device.role === 'input');
      }
    }
    jitter.arrivalMs = arrivalMs;
  }

  #lose(samples: number): void {
    this.#lostSamples += samples;
    this.#recentLost += samples;
  }
}
