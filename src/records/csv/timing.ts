/** How a column of times lies on an even grid of samples. */
export interface Timing {
  readonly rateHz: number;
  /** A time this much later than expected follows a gap. */
  readonly toleranceS: number;
  /** The times are those of arrival, and show only long gaps. */
  readonly isLoose: boolean;
  /** The unit that the times are rounded to, where it is about as long as a row or longer. */
  readonly roundingS?: number;
}

/** Rounded times lie up to half a step from the grid, and a lost row moves them by a whole one. */
const TOLERANCE_STEPS = 0.7;
/** After this many rounded times, their mean shows where the grid lies. */
const SETTLING_ROWS = 100;
/** Links and loggers hold samples back for less than this. */
const BURST_S = 1;

export function medianStep(values: readonly number[]): number {
  const steps = Float64Array.from(values.slice(1), (value, i) => value - values[i]).filter((step) => step > 0);
  return steps.sort()[steps.length >> 1];
}

/** For times of arrival, or times too coarse to show a single lost row. */
export function looseTiming(rateHz: number, stepS = 0): Timing {
  return { rateHz, toleranceS: Math.max(BURST_S, 1.5 * stepS), isLoose: true };
}

/** Follows a column of times row by row, and tells where rows are absent. */
export class GapFinder {
  readonly #timing: Timing;
  readonly #periodS: number;
  readonly #gain: number;
  #expectedS = Number.NaN;
  #firstS = Number.NaN;
  #rows = 0;
  #seen = 0;

  constructor(timing: Timing) {
    this.#timing = timing;
    this.#periodS = 1 / timing.rateHz;
    // Fast enough to follow a clock that is 2 % off, slow enough to average the rounding away.
    this.#gain = this.#periodS / ((timing.roundingS ? 1000 : 25) * timing.toleranceS);
  }

  /** How many rows are absent before one with this time. -1 if it does not fit the grid. NaN is the next row. */
  absentBefore(timeS: number): number {
    const { isLoose, roundingS = 0 } = this.#timing;
    const toleranceS = this.#timing.toleranceS + (this.#seen < SETTLING_ROWS ? roundingS / 2 : 0);
    const lateS = timeS - this.#expectedS;
    const absent = lateS > toleranceS ? Math.max(1, Math.round(lateS / this.#periodS)) : 0;
    const row = this.#rows + absent;
    const gridS = row * this.#periodS;
    if (lateS < -toleranceS) return -1;
    if (Number.isNaN(this.#firstS)) {
      this.#firstS = timeS - gridS;
      this.#expectedS = timeS;
    } else if (!Number.isNaN(timeS)) {
      if (!isLoose && Math.abs(timeS - this.#firstS - gridS) > 2 * toleranceS + 0.05 + 0.001 * gridS) return -1;
      const residualS = lateS - absent * this.#periodS;
      this.#expectedS += absent * this.#periodS + residualS * Math.max(this.#gain, 1 / (++this.#seen + 1));
    }
    this.#expectedS += this.#periodS;
    this.#rows = row + 1;
    return absent;
  }
}

/**
 * Times in whole ms step by 1, 1, 1, 2 at 800 Hz, and now and then by 0 at 1024 Hz. Such odd steps come at even
 * distances; those of lost and repeated rows do not.
 */
function hasEvenSteps(steps: readonly number[], usualS: number, multiple: 0 | 2): boolean {
  const places = steps.flatMap((step, i) => (Math.abs(step / usualS - multiple) < 0.01 ? [i] : []));
  const distances = places.slice(1).map((place, i) => place - places[i]);
  const distance = distances.toSorted((a, b) => a - b)[distances.length >> 1];
  const even = distances.filter((each) => Math.abs(each - distance) <= 1).length;
  const isInWholeUnits = Math.abs(Math.log10(usualS) - Math.round(Math.log10(usualS))) < 0.001;
  return isInWholeUnits && even >= 4 && even >= 0.9 * distances.length && even * distance > 0.5 * steps.length;
}

/** The number with the fewest decimals that lies within `slack` of `value`. */
function roundest(value: number, slack: number): number {
  for (let decimals = 0; decimals < 7; decimals++) {
    const rounded = Number(value.toFixed(decimals));
    if (Math.abs(rounded - value) <= slack) return rounded;
  }
  return value;
}

/** The mean rate over the steps that are no gaps, and how far rounding or jitter may have moved it. */
export function meanRate(steps: readonly number[], longestS: number): { rateHz: number; slackHz: number } {
  const even = steps.filter((step) => step <= longestS);
  const spanS = even.reduce((sum, step) => sum + step, 0);
  const jitterS = even.reduce((most, step) => Math.max(most, Math.abs(step - spanS / even.length)), 1e-9);
  const rateHz = even.length / spanS;
  return { rateHz, slackHz: (rateHz * 2 * jitterS * Math.sqrt(steps.length - even.length + 1)) / spanS };
}

/** The grid that some times lie on. If there is none, the index of the first that fits none. */
export function fitTiming(timesS: readonly number[], hintHz: number | undefined): Timing | number {
  const steps = timesS.slice(1).map((timeS, i) => timeS - timesS[i]);
  const usualS = medianStep(timesS);
  const hasDoubles = hasEvenSteps(steps, usualS, 2);
  const { rateHz: meanHz, slackHz } = meanRate(steps, usualS * (hasDoubles ? 2.01 : 1.51));
  const rateHz = hintHz && Math.abs(hintHz - meanHz) <= slackHz ? hintHz : roundest(meanHz, slackHz);
  if (!(rateHz > 0 && usualS * rateHz < 12)) return 1;
  const roundingS = hasDoubles || hasEvenSteps(steps, usualS, 0) ? usualS : undefined;
  const timing = { rateHz, toleranceS: TOLERANCE_STEPS * Math.max(usualS, 1 / rateHz), isLoose: false, roundingS };
  const finder = new GapFinder(timing);
  const absent = timesS.map((timeS) => finder.absentBefore(timeS));
  if (absent.includes(-1)) return absent.indexOf(-1);
  const gaps = absent.filter((rows) => rows > 0).length;
  // Rows that were stamped as a burst arrived look like moments at a high rate, between long gaps.
  const sampledS = timesS.length / rateHz;
  const comesInBursts = gaps > 2 && sampledS / gaps < BURST_S / 4 && sampledS < timesS[timesS.length - 1] / 2;
  return comesInBursts || gaps > 2 + timesS.length / 5 ? absent.findIndex((rows) => rows > 0) : timing;
}

/** Tells lost rows from a sample counter that rises by `stride` and may wrap. */
export class CounterGapFinder {
  readonly #stride: number;
  readonly #modulus: number | undefined;
  #previous = Number.NaN;

  constructor(stride: number, modulus: number | undefined) {
    this.#stride = stride;
    this.#modulus = modulus;
  }

  /** `roughly` is the gap by the times of arrival, which tells how often the counter wrapped in it. */
  absentBefore(count: number, roughly: number): number {
    const modulus = this.#modulus;
    const step = modulus ? (count - this.#previous + modulus) % modulus : count - this.#previous;
    const absent = step > 0 ? Math.max(0, Math.round(step / this.#stride) - 1) : 0;
    this.#previous = Number.isNaN(count) ? this.#previous + this.#stride : count;
    const cycle = modulus && modulus / this.#stride;
    return cycle ? absent + cycle * Math.max(0, Math.round((roughly - absent) / cycle)) : absent;
  }
}
