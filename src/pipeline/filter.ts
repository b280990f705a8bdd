import { range } from '../../calibration/algebra.js';
import { type Block, passingBlock, rowsOf } from '../../calibration/block.js';
import { Biquad, PASS, secondOrder } from '../../calibration/signal/filters.js';
import { HARMLESS_CORNER_HZ, type HighPass, sectionOf } from '../../calibration/signal/high-pass.js';
import { BANDS } from '../messages/bands.js';
import type { FilterName } from '../messages/frames.js';

export interface FilterSettings {
  readonly filter: FilterName;
  /** The mains frequency to remove, if any. */
  readonly notchHz?: number | null;
}

const NOTCH_Q = 15;
/** After a longer gap the electrode's offset may have changed, so the baseline is learnt anew. */
const LONG_GAP_S = 1;

class ChannelFilter {
  /** How many samples in a row were missing. */
  #gapRows = Number.POSITIVE_INFINITY;
  readonly #longGapRows: number;
  readonly #highPass: Biquad;
  /** The high-pass, the notch and the low-pass, but for those that would change nothing. */
  readonly #stages: readonly Biquad[];

  constructor(highPass: HighPass, toHz: number, notchHz: FilterSettings['notchHz'], rateHz: number) {
    const sections = [
      sectionOf(highPass, rateHz),
      notchHz ? secondOrder('notch', notchHz, rateHz, NOTCH_Q) : PASS,
      secondOrder('low', toHz, rateHz),
    ];
    const stages = sections.map((section) => new Biquad(section));
    this.#longGapRows = LONG_GAP_S * rateHz;
    this.#highPass = stages[0];
    this.#stages = stages.filter((_, i) => sections[i] !== PASS);
  }

  run({ data, width }: Block, channel: number, filtered: Float32Array): void {
    const stages = this.#stages;
    for (let i = channel; i < data.length; i += width) {
      let uv = data[i];
      if (Number.isNaN(uv)) this.#gapRows++;
      else {
        if (this.#gapRows > 0) this.#resume(uv);
        for (let stage = 0; stage < stages.length; stage++) uv = stages[stage].next(uv);
      }
      filtered[i] = uv;
    }
  }

  /** The high-pass remembers the baseline across a short gap; the later sections start at rest after any gap. */
  #resume(uv: number): void {
    if (this.#gapRows > this.#longGapRows) this.#highPass.settle(uv);
    for (const stage of this.#stages) if (stage !== this.#highPass) stage.settle(this.#highPass.peek(uv));
    this.#gapRows = 0;
  }
}

/** At 0.05 Hz only a first-order section keeps the offset after a 3 mV, 100 ms pulse under 0.1 mV. */
export function causalHighPassOf(filter: FilterName): HighPass {
  const cornerHz = BANDS[filter]?.[0] ?? 0;
  return { order: cornerHz > HARMLESS_CORNER_HZ ? 2 : 1, cornerHz };
}

/**
 * A causal band-pass and notch that keeps its state between blocks. Missing samples stay missing and never enter it.
 * It has no delay to speak of, but at 0.5 Hz it bends the ST segment, so what users see goes through `TraceFilter`.
 */
export class BandFilter {
  /** Empty where there is no filter. */
  readonly #channels: readonly ChannelFilter[];

  constructor(
    { filter, notchHz }: FilterSettings,
    rateHz: number,
    width: number,
    highPass: HighPass = causalHighPassOf(filter),
  ) {
    const band = BANDS[filter];
    this.#channels = band ? range(width).map(() => new ChannelFilter(highPass, band[1], notchHz, rateHz)) : [];
  }

  /** Returns the filtered rows, leaving `block` as it was. */
  process(block: Block): Block {
    if (this.#channels.length === 0) return block;
    const filtered = passingBlock(rowsOf(block), block.width);
    for (let channel = 0; channel < block.width; channel++) this.#channels[channel].run(block, channel, filtered.data);
    return filtered;
  }
}
