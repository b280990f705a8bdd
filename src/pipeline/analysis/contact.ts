import type { Block } from '../../../calibration/block.js';
import type { Contact } from '../../messages/monitoring.js';
import { HissMeter } from './hiss.js';

export interface ChannelInfo {
  readonly name: string;
  /** The lowest and highest value that the converter can give. */
  readonly rangeUv?: readonly [number, number];
  /** The corner of the device's own high-pass filter. */
  readonly highPassHz?: number;
}

/** Live skin always gives some noise. In the public recordings no lead holds one value for more than 0.17 s. */
const FLAT_S = 0.4;
/** Far below any amplifier's noise; the relative part allows for the resampler's ripple on a large constant. */
const FLAT_UV = 0.2;
const FLAT_SHARE = 1e-5;
const RAIL_MARGIN = 0.005;
/** Longer than the clipped tip of an R wave. */
const STUCK_AT_RAIL_S = 0.12;
/** Bridges the time between clipped beats. */
const CLIPPED_HOLD_S = 1.5;
const RECOVERY_S = 0.3;
const ABSENT_S = 0.5;
/** A signal generator holds one value between all its beats, so after two such rests a longer one is normal. */
const REST = { shortestS: 0.1, longestS: 2.5, memoryS: 5 };
const BASELINE_S = 3;
const JUMP_UV = 300;

/** Judges one channel's contact from its unfiltered samples. */
export class ContactMonitor {
  readonly #rateHz: number;
  readonly #lowUv: number;
  readonly #highUv: number;
  readonly #hiss: HissMeter;
  #row = 0;
  #heldUv = Number.NaN;
  #heldRows = 0;
  #railRows = 0;
  #baselineUv = Number.NaN;
  /** The last two runs of one value that ended by themselves, the older first. */
  #rests: { rows: number; endRow: number }[] = [];
  #presentRow = Number.NEGATIVE_INFINITY;
  #railRow = Number.NEGATIVE_INFINITY;
  #stuckRow = Number.NEGATIVE_INFINITY;

  constructor({ rangeUv }: ChannelInfo, rateHz: number) {
    const marginUv = rangeUv ? RAIL_MARGIN * (rangeUv[1] - rangeUv[0]) : 0;
    this.#rateHz = rateHz;
    this.#lowUv = (rangeUv?.[0] ?? Number.NEGATIVE_INFINITY) + marginUv;
    this.#highUv = (rangeUv?.[1] ?? Number.POSITIVE_INFINITY) - marginUv;
    this.#hiss = new HissMeter(rateHz);
  }

  get contact(): Contact {
    if (!this.#within(this.#presentRow, ABSENT_S)) return 'absent';
    if (this.#within(this.#railRow, CLIPPED_HOLD_S)) return 'clipped';
    return this.isStuck ? 'flat' : this.#hiss.verdict;
  }

  /** True while the channel sits at one value or at the rail, and so says nothing of the heart. */
  get isStuck(): boolean {
    return this.#within(this.#stuckRow, RECOVERY_S);
  }

  /** Whether the last row was still at the value that the channel is stuck at. */
  get isHeld(): boolean {
    return this.#stuckRow === this.#row;
  }

  /** Whether the last value is far from the baseline, so that the way there looked like a wave. */
  get hasJumped(): boolean {
    return Math.abs(this.#heldUv - this.#baselineUv) > JUMP_UV;
  }

  push({ data, width }: Block, channel: number): void {
    const flatRows = this.#flatRows();
    const restRows = REST.shortestS * this.#rateHz;
    const stuckRows = STUCK_AT_RAIL_S * this.#rateHz;
    const lowUv = this.#lowUv;
    const highUv = this.#highUv;
    let row = this.#row;
    let presentRow = this.#presentRow;
    let heldUv = this.#heldUv;
    let heldRows = this.#heldRows;
    let railRows = this.#railRows;
    for (let i = channel; i < data.length; i += width) {
      const uv = data[i];
      row++;
      if (Number.isNaN(uv)) continue;
      presentRow = row;
      if (Math.abs(uv - heldUv) <= FLAT_UV + FLAT_SHARE * Math.abs(uv)) {
        if (++heldRows >= flatRows) this.#stuckRow = row;
      } else {
        if (heldRows >= restRows) this.#noteRest(heldRows, row);
        heldUv = uv;
        heldRows = 0;
      }
      if (uv <= lowUv || uv >= highUv) {
        this.#railRow = row;
        if (++railRows >= stuckRows) this.#stuckRow = row;
      } else railRows = 0;
    }
    const share = (row - this.#row) / (BASELINE_S * this.#rateHz);
    this.#baselineUv = Number.isNaN(this.#baselineUv) ? heldUv : this.#baselineUv + share * (heldUv - this.#baselineUv);
    this.#row = row;
    this.#presentRow = presentRow;
    this.#heldUv = heldUv;
    this.#heldRows = heldRows;
    this.#railRows = railRows;
    this.#hiss.push(data, channel, width);
  }

  #noteRest(rows: number, endRow: number): void {
    if (rows < REST.longestS * this.#rateHz) this.#rests = [...this.#rests.slice(-1), { rows, endRow }];
  }

  #flatRows(): number {
    const rests = this.#rests;
    const isGenerated = rests.length === 2 && this.#within(rests[0].endRow, REST.memoryS);
    const restS = isGenerated ? Math.max(rests[0].rows, rests[1].rows) / this.#rateHz : 0;
    return Math.max(FLAT_S, Math.min(REST.longestS, 2 * restS)) * this.#rateHz;
  }

  #within(row: number, seconds: number): boolean {
    return this.#row - row < seconds * this.#rateHz;
  }
}

/** Whether a channel carries an ECG at all. A noisy one does. */
export function carriesSignal(contact: Contact): boolean {
  return contact !== 'absent' && contact !== 'flat' && contact !== 'clipped';
}
