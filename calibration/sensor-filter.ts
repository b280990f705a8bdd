import { range } from './algebra.js';
import { type Block, rowsOf } from './block.js';
import { unexplainedShare } from './decompositions.js';
import { isCompleteRow } from './regression.js';
import { Biquad, PASS, type Section, secondOrder } from './signal/filters.js';
import { type HighPass, highPassOf, NO_HIGH_PASS, type StatedHighPass, sectionOf } from './signal/high-pass.js';
import { Gram } from './signal/numeric.js';
import { mean } from './signal/statistics.js';
import { leastBy, placeOfLeast } from './signal/vectors.js';

// Finds the high-pass that a sensor has and a reference has not, or the other way round. Eight leads explain nearly all
// of an input, but its slow waves only once both have been through the same filters.

const STEPS_HZ = 50;
/** Above the wander, which each electrode has for itself, and below most of the QRS complex. */
const BAND_HZ = [1, 5];
const SETTLE_S = 1.5;
/** Corners are tried from this one up, each so many times the one before. */
const CORNERS = { lowestHz: 0.1, ratio: 1.25, count: 14 };
/** No input is explained better than this, so rounding cannot decide. */
const LEAST_UNEXPLAINED = 1e-4;
/**
 * How far a filter must lower the logarithm of the unexplained share to be believed. `together` is for replacing the
 * stated filter of all inputs, and `alone` for giving one input a filter of its own. On PTB's Frank leads, chance gave
 * up to 0.04, and a true 0.5 Hz filter at least 0.4.
 */
const EVIDENCE = { together: 0.2, alone: 0.7 };

type Channels = readonly Float64Array[];

export interface Stated {
  readonly inputs: readonly StatedHighPass[];
  readonly reference: StatedHighPass;
}

interface Comparison {
  /** Unfiltered, and in step. */
  readonly inputs: Block;
  readonly reference: Block;
  readonly rateHz: number;
  readonly stated: Stated;
}

/** The high-pass of each input and of the reference. Null stands for one that is still not known. */
export interface HighPasses {
  readonly inputs: (HighPass | null)[];
  readonly reference: HighPass | null;
}

/**
 * The stated filters, for when there are no simultaneous signals to estimate them from. A 12-lead ECG that states none
 * has none.
 */
export function statedHighPasses({ inputs, reference }: Stated): HighPasses {
  return {
    inputs: inputs.map(highPassOf),
    reference: highPassOf({ ...reference, highPassHz: reference.highPassHz ?? 0 }),
  };
}

function through(channels: Channels, ...sections: Section[]): Channels {
  return sections.reduce(
    (signals, section) =>
      signals.map((values) => {
        const filter = new Biquad(section);
        filter.settle(values[0]);
        return section === PASS ? values : values.map((value) => filter.next(value));
      }),
    channels,
  );
}

/** Each channel in the band, as the means of some rows. Rows that either block lacks hold the last step's value. */
function slowWavesOf(block: Block, other: Block, stepRows: number, stepsHz: number): Channels {
  const channels = range(block.width).map(() => new Float64Array(Math.floor(rowsOf(block) / stepRows)));
  let hasBegun = false;
  for (let step = 0; step < channels[0].length; step++) {
    const rows = range(stepRows, step * stepRows).filter(
      (row) => isCompleteRow(block, row) && isCompleteRow(other, row),
    );
    for (const [i, values] of channels.entries()) {
      const uv = rows.length > 0 ? mean(rows.map((row) => block.data[row * block.width + i])) : (values[step - 1] ?? 0);
      values.fill(uv, hasBegun ? step : 0, step + 1);
    }
    hasBegun ||= rows.length > 0;
  }
  return through(channels, secondOrder('high', BAND_HZ[0], stepsHz), secondOrder('low', BAND_HZ[1], stepsHz));
}

/** For each input, the logarithm of the share that the leads leave unexplained. */
function misfitsOf(inputs: Channels, leads: Channels, fromStep: number): number[] {
  const channels = [...leads, ...inputs];
  const gram = new Gram(channels.length);
  const row = new Float64Array(channels.length);
  for (let step = fromStep; step < leads[0].length; step++) {
    for (let i = 0; i < row.length; i++) row[i] = channels[i][step];
    gram.add(row);
  }
  const sums = gram.toRows();
  return inputs.map((_, i) =>
    Math.log(unexplainedShare(sums, leads.length + i, range(leads.length)) + LEAST_UNEXPLAINED),
  );
}

/** Estimates each filter that is not stated, and replaces a stated one that the signals clearly contradict. */
export function estimateHighPasses(comparison: Comparison): HighPasses {
  const { rateHz, stated } = comparison;
  const stepRows = Math.max(1, Math.round(rateHz / STEPS_HZ));
  const stepsHz = rateHz / stepRows;
  const inputs = slowWavesOf(comparison.inputs, comparison.reference, stepRows, stepsHz);
  const leads = slowWavesOf(comparison.reference, comparison.inputs, stepRows, stepsHz);
  const misfits = (sensor: HighPass, reference: HighPass): number[] =>
    misfitsOf(
      through(inputs, sectionOf(reference, stepsHz)),
      through(leads, sectionOf(sensor, stepsHz)),
      Math.round(SETTLE_S * stepsHz),
    );
  const known = statedHighPasses(stated);
  const assumed = known.inputs.map((each) => each ?? NO_HIGH_PASS);
  const asAssumed = (reference: HighPass): number[] => assumed.map((sensor, i) => misfits(sensor, reference)[i]);

  // A cart may have run its filter both ways, and then there is nothing to undo.
  const cornerHz = stated.reference.highPassHz ?? 0;
  const kinds: HighPass[] = [NO_HIGH_PASS, { order: 1, cornerHz }, { order: 2, cornerHz }];
  const reference =
    known.reference ?? leastBy(kinds, (kind) => mean(asAssumed(kind)) + (kind.order > 0 ? EVIDENCE.together : 0));

  const cornerAt = (place: number): number => Math.round(100 * CORNERS.lowestHz * CORNERS.ratio ** place) / 100;
  const trials = ([1, 2] as const).map((order) => ({
    order,
    byCorner: range(CORNERS.count).map((place) => misfits({ order, cornerHz: cornerAt(place) }, reference)),
  }));
  const bestBy = (costOf: (misfits: number[]) => number): HighPass => {
    const { order, byCorner } = leastBy(trials, (trial) => Math.min(...trial.byCorner.map(costOf)));
    return { order, cornerHz: cornerAt(placeOfLeast(byCorner.map(costOf))) };
  };
  // Inputs are mostly of one make, and together they show its filter more exactly than one does.
  const common = bestBy(mean);
  const isCommon = mean(misfits(common, reference)) + EVIDENCE.together < mean(asAssumed(reference));
  const sensors = assumed.map((sensor, i) => {
    const usual = isCommon ? common : sensor;
    const costOf = (each: HighPass): number => misfits(each, reference)[i] + (each === usual ? 0 : EVIDENCE.alone);
    return leastBy([usual, sensor, bestBy((each) => each[i])], costOf);
  });
  // A filter in the reference cannot be seen if the inputs may have a similar one.
  const isHidden = !known.reference && reference.order === 0 && known.inputs.includes(null);
  return { inputs: sensors, reference: isHidden ? null : reference };
}
