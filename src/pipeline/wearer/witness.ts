import { type Block, missingBlock, rowsOf, sliceRows } from '../../../calibration/block.js';
import { zeros } from '../../../calibration/signal/vectors.js';
import type { Contact } from '../../messages/monitoring.js';
import { QrsSlope } from '../clock/qrs-slope.js';
import { View } from './view.js';

/** The most that a check looks back: several beats, also of a slow heart. */
export const WINDOW_S = 8;
/** A device counts as off the body after this long without a signal. Electrodes cannot pass to another person faster. */
const OFF_BODY_S = 1;
/**
 * A channel that moves less than this is flat. `uv` is far below any amplifier's noise; `share` allows for resampling
 * ripple.
 */
const STILL = { uv: 0.2, share: 1e-5 };

export interface WitnessedDevice {
  readonly name: string;
  readonly channels: readonly string[];
  /** The device's scale. A shape that was remembered under another scale is not used. */
  readonly scaling?: string;
}

/** One device's last seconds, and for how long it has been on a body. */
export class Witness {
  readonly rateHz: number;
  /** Since it was last off a body, or since `restart`. */
  onS = 0;
  offS = OFF_BODY_S;
  readonly #rowS: number;
  /** So many of the grid's rows are averaged into one. */
  readonly #step: number;
  readonly #kept: Block;
  readonly #views = new Map<number, View>();
  /** Where each channel last moved to. */
  readonly #heldUv: number[];
  #rows: number;
  /** How many of the grid's rows are summed in the last, unfinished row. */
  #rowsInLast = 0;

  /** Its channels begin at `column` of the blocks that it is given. */
  constructor(
    readonly device: WitnessedDevice,
    readonly column: number,
    gridHz: number,
  ) {
    this.#rowS = 1 / gridHz;
    this.#step = new QrsSlope(gridHz).rowsAPoint;
    this.rateHz = gridHz / this.#step;
    this.#rows = Math.ceil(WINDOW_S * this.rateHz);
    this.#heldUv = zeros(device.channels.length);
    this.#kept = missingBlock(2 * this.#rows, device.channels.length);
  }

  get isOff(): boolean {
    return this.offS >= OFF_BODY_S;
  }

  /** `contacts` are those of the block's columns. Without them, any channel that moves counts as on a body. */
  push(block: Block, contacts: readonly Contact[] | undefined): void {
    const spanS = rowsOf(block) * this.#rowS;
    this.offS = this.#isOnBody(block, contacts) ? 0 : this.offS + spanS;
    this.onS = this.isOff ? 0 : this.onS + spanS;
    if (this.#views.size > 0) this.#views.clear();
    this.#keep(block);
  }

  /** Makes the checks ignore the signal so far. */
  restart(): void {
    this.onS = 0;
  }

  /** As if it had just come off the body. */
  takeOff(): void {
    this.onS = 0;
    this.offS = OFF_BODY_S;
  }

  /** The last seconds. It holds until the next push. */
  view(seconds: number): View {
    const rows = Math.floor(Math.min(seconds, WINDOW_S) * this.rateHz);
    const view = this.#views.get(rows) ?? new View(sliceRows(this.#kept, this.#rows - rows, this.#rows), this.rateHz);
    this.#views.set(rows, view);
    return view;
  }

  #isOnBody({ data, width }: Block, contacts: readonly Contact[] | undefined): boolean {
    for (let column = this.column; column < this.column + this.#kept.width; column++) {
      // The analysis judges a block after this, so `absent` may be out of date. The samples are not.
      if (contacts && contacts[column] !== 'good' && contacts[column] !== 'absent') continue;
      const heldUv = this.#heldUv[column - this.column];
      for (let i = column; i < data.length; i += width) {
        if (Number.isNaN(data[i]) || Math.abs(data[i] - heldUv) <= STILL.uv + STILL.share * Math.abs(heldUv)) continue;
        this.#heldUv[column - this.column] = data[i];
        return true;
      }
    }
    return false;
  }

  #keep({ data, width: stride }: Block): void {
    const { data: kept, width } = this.#kept;
    const [step, count] = [this.#step, data.length / stride];
    if ((this.#rows + count) * width >= kept.length) this.#dropOldest();
    for (let channel = 0; channel < width; channel++) {
      let at = this.#rows * width + channel;
      let taken = this.#rowsInLast;
      let sumUv = taken > 0 ? kept[at] : 0;
      for (let i = this.column + channel; i < data.length; i += stride) {
        sumUv += data[i];
        if (++taken < step) continue;
        kept[at] = sumUv / step;
        at += width;
        sumUv = 0;
        taken = 0;
      }
      kept[at] = sumUv;
    }
    this.#rows += Math.floor((this.#rowsInLast + count) / step);
    this.#rowsInLast = (this.#rowsInLast + count) % step;
  }

  #dropOldest(): void {
    const { data, width } = this.#kept;
    const rows = Math.ceil(WINDOW_S * this.rateHz);
    data.copyWithin(0, (this.#rows - rows) * width);
    this.#rows = rows;
  }
}
