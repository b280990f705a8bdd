import { range } from '../algebra.js';
import type { History } from './history.js';

const WINDOW_S = 2;
/** From 375 down to 110 a minute. */
const PERIOD_S = { shortest: 0.16, longest: 0.55 };
/** The autocorrelation from which a signal repeats itself. */
const REPEATS = 0.75;
/** A peak of the autocorrelation within this share of the highest is the cycle, and later ones are its multiples. */
const NEARLY = 0.85;
/** From trough to peak. Waves count as ventricular from this size, or from this share of the channel's usual beat. */
const VENTRICULAR = { uv: 400, share: 0.5 };
/** Smaller waves are not counted, however regular. */
const COARSE_UV = 100;
/** The signal is slow enough for every third product to do. */
const STRIDE = 3;

/** Looks for a fast, regular rhythm in the last 2 s of a history. */
export class PeriodFinder {
  readonly #lags: number;
  /** Of all channels, and each channel's part of them. */
  readonly #slopes: Float32Array;
  readonly #channelSlopes: readonly Float32Array[];
  /** Room for one value a step. */
  readonly #window: Float32Array;
  readonly #own: Float64Array;
  readonly #correlations: Float64Array;

  constructor(private readonly history: History) {
    const { rateHz, width } = history;
    const count = Math.round(WINDOW_S * rateHz);
    this.#lags = Math.ceil(PERIOD_S.longest * rateHz) + 2;
    this.#slopes = new Float32Array(width * count);
    this.#channelSlopes = range(width).map((channel) => this.#slopes.subarray(channel * count, (channel + 1) * count));
    this.#window = new Float32Array(count);
    this.#own = new Float64Array(this.#lags);
    this.#correlations = new Float64Array(this.#lags);
  }

  /** The cycle length, if the waves are too large to come from the atria. `usual` has the height of each channel's beats. */
  periodS(usual: readonly { readonly heightUv: number }[]): number | undefined {
    const { history } = this;
    const lags = this.#lags;
    const first = history.steps - this.#window.length - Math.ceil(0.02 * history.rateHz);
    if (hasLull(jointPower(history.readSlopes(first, this.#slopes), this.#window), lags)) return undefined;

    const correlations = this.#correlations.fill(0);
    let [votes, isVentricular] = [0, false];
    for (let channel = 0; channel < history.width; channel++) {
      const heightUv = lastingHeightUv(history.read(channel, first, this.#window), lags);
      if (heightUv === 0) continue;
      isVentricular ||=
        heightUv > VENTRICULAR.uv || heightUv > Math.max(COARSE_UV, VENTRICULAR.share * usual[channel].heightUv);
      // Channels have equal votes, so that one loud fault cannot decide. One that shows next to nothing has less.
      const vote = Math.min(1, heightUv / COARSE_UV) ** 2;
      const own = autocorrelation(this.#channelSlopes[channel], this.#own);
      for (let lag = 0; lag < lags; lag++) correlations[lag] += vote * own[lag];
      votes += vote;
    }
    if (!isVentricular) return undefined;
    for (let lag = 0; lag < lags; lag++) correlations[lag] /= votes;

    const trough = firstTrough(correlations);
    const regularity = highestOf(correlations, trough, lags - 1);
    const periodS = regularity < REPEATS ? 0 : cycleSteps(correlations, trough, regularity) / history.rateHz;
    return periodS >= PERIOD_S.shortest ? periodS : undefined;
  }
}

/** The highest of an autocorrelation between two lags. */
export function highestOf(correlations: Float64Array, from: number, to: number = correlations.length): number {
  let highest = Number.NEGATIVE_INFINITY;
  for (let lag = from; lag < to; lag++) highest = Math.max(highest, correlations[lag]);
  return highest;
}

/** The lag of an autocorrelation's first minimum, which is half a cycle. */
export function firstTrough(correlations: Float64Array): number {
  let lag = 1;
  while (lag < correlations.length - 1 && correlations[lag + 1] < correlations[lag]) lag++;
  return lag;
}

/** Fills `power` with each step's squared slopes, summed over the channels that have one. */
function jointPower(slopes: Float32Array, power: Float32Array): Float32Array {
  power.fill(0);
  for (let from = 0; from < slopes.length; from += power.length) {
    for (let i = 0; i < power.length; i++) power[i] += slopes[from + i] * slopes[from + i] || 0;
  }
  return power;
}

/** Whether the channels rest for longer than a fast cycle. They mostly do, which spares the autocorrelation. */
function hasLull(power: Float32Array, steps: number): boolean {
  const count = power.length;
  let highest = 0;
  for (let i = 0; i < count; i++) if (power[i] > highest) highest = power[i];
  for (let i = 0, quiet = 0; i < count; i++) {
    quiet = power[i] > 0.1 * highest ? 0 : quiet + 1;
    if (quiet > steps) return true;
  }
  return false;
}

/** The smallest height, from trough to peak, of the stretches of `values` that each hold a cycle. */
function lastingHeightUv(values: Float32Array, steps: number): number {
  let leastUv = Number.POSITIVE_INFINITY;
  for (let to = values.length; to >= steps; to -= steps) {
    let lowUv = Number.POSITIVE_INFINITY;
    let highUv = Number.NEGATIVE_INFINITY;
    for (let i = to - steps; i < to; i++) {
      if (values[i] < lowUv) lowUv = values[i];
      if (values[i] > highUv) highUv = values[i];
    }
    leastUv = Math.min(leastUv, Math.max(0, highUv - lowUv));
  }
  return leastUv;
}

/** Fills `correlations`, lag by lag. Only pairs of which both are present count, so that a gap does not lower it. */
export function autocorrelation(values: Float32Array, correlations: Float64Array): Float64Array {
  for (let lag = 0; lag < correlations.length; lag++) {
    let products = 0;
    let squares = 1e-9;
    for (let i = lag; i < values.length; i += STRIDE) {
      const now = values[i];
      const before = values[i - lag];
      if (Number.isNaN(now + before)) continue;
      products += now * before;
      squares += now * now + before * before;
    }
    correlations[lag] = (2 * products) / squares;
  }
  return correlations;
}

/** The first peak of the autocorrelation that is nearly its highest. */
function cycleSteps(correlations: Float64Array, from: number, highest: number): number {
  for (let lag = from; lag < correlations.length - 1; lag++) {
    if (correlations[lag] >= Math.max(NEARLY * highest, correlations[lag + 1])) return lag;
  }
  return 0;
}
