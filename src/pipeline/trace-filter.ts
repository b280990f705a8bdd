import { range } from '../../calibration/algebra.js';
import { type Block, concatRows, sliceRows, toColumns } from '../../calibration/block.js';
import { BaselineFilter, baselineDelayRows } from '../../calibration/signal/baseline.js';
import { type HighPass, NO_HIGH_PASS } from '../../calibration/signal/high-pass.js';
import { mean } from '../../calibration/signal/statistics.js';
import { BandFilter, type FilterSettings } from './filter.js';
import { inStepWhole } from './in-step.js';

/** For each channel, the high-pass that it has been through. Null, or none, where that is not known. */
export type Upstream = readonly (HighPass | null)[];

/** Whether a filter looks ahead, which lets it leave the ST segment where it was and undo a sensor's own high-pass. */
export const looksAhead = ({ filter }: FilterSettings): boolean => filter === 'monitor';

export function filterDelayRows(settings: FilterSettings, rateHz: number): number {
  return looksAhead(settings) ? baselineDelayRows(rateHz) : 0;
}

/** The named filter, as users see it. Its rows come `filterDelayRows` late. */
export class TraceFilter {
  readonly #band: BandFilter;
  readonly #baseline: BaselineFilter | undefined;

  constructor(settings: FilterSettings, rateHz: number, width: number, upstream: Upstream = []) {
    this.#band = new BandFilter(settings, rateHz, width, looksAhead(settings) ? NO_HIGH_PASS : undefined);
    this.#baseline = looksAhead(settings)
      ? new BaselineFilter(
          rateHz,
          range(width).map((i) => upstream[i]),
        )
      : undefined;
  }

  undo(upstream: Upstream): void {
    this.#baseline?.undo(upstream);
  }

  /** Leaves `block` as it was. */
  process(block: Block): Block {
    const limited = this.#band.process(block);
    return this.#baseline?.processInPlace(limited) ?? limited;
  }
}

/** At 0.05 Hz, a start on whatever sample came first would outlast a calibration. So each channel starts on its mean. */
function fromRest(block: Block): Block {
  const means = Float32Array.from(toColumns(block), (channel) => mean(channel.filter(Number.isFinite)));
  return concatRows([{ width: block.width, data: means }, block]);
}

/** Filters a signal that is held in memory, with each row at its own instant. */
export function filterWhole(block: Block, settings: FilterSettings, rateHz: number, upstream?: Upstream): Block {
  if (!looksAhead(settings)) return filterCausally(block, settings, rateHz);
  const filter = new TraceFilter(settings, rateHz, block.width, upstream);
  return inStepWhole(block, baselineDelayRows(rateHz), (padded) => filter.process(padded));
}

export function filterCausally(block: Block, settings: FilterSettings, rateHz: number): Block {
  return sliceRows(new BandFilter(settings, rateHz, block.width).process(fromRest(block)), 1);
}
