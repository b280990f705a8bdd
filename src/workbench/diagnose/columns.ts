import { median, sum } from '../../../calibration/signal/statistics.js';
import { MS_A_UNIT } from '../../../drivers/sequence/resample.js';
import { createUnwrap } from '../../../drivers/sequence/unwrap.js';
import { toSigned } from '../../../drivers/text/format.js';
import { stepsOf } from '../../records/trend.js';
import { SET_ME } from './finding.js';

/** What the values of one column of a device's lines are. */

export type Clock =
  { readonly counter: number | 'auto' } | { readonly timestamp: keyof typeof MS_A_UNIT; readonly rateHz: number };

interface Scale {
  readonly keys: { uvPerCount: number | string; zeroCount?: number; signedBits?: number };
  /** What was assumed, or what the user must supply. */
  readonly note: string;
}

/** The gain of the common AD8232 boards. */
const AD8232_GAIN = 1100;
/** How far the pace of a timestamp may be from that of a few seconds of arrivals, as a factor. */
const PACE_DOUBT = 1.5;

const shareOf = <T>(list: readonly T[], test: (each: T) => boolean): number => list.filter(test).length / list.length;
const sorted = (values: readonly number[]): number[] => values.toSorted((a, b) => a - b);

/** Whether the values change as often as an ECG's do. A flag or a heart rate changes seldom. */
export function changesOften(values: readonly number[]): boolean {
  return shareOf(stepsOf(values), (step) => step !== 0) > 0.05;
}

/** @param samplesEach How many samples there are to each of the values. */
export function clockOf(values: readonly number[], samplesEach: number, rateHz: number): Clock | undefined {
  const unwrap = createUnwrap();
  const steps = stepsOf(values.map((value) => unwrap(value)));
  const wraps = values.filter((_, at) => values[at + 1] === 0 && values[at] > 0).map((last) => last + samplesEach);
  const counting = shareOf(steps, (step) => step === samplesEach) / shareOf(steps, (step) => step >= 0);
  const counter = { counter: wraps.length > 0 ? Math.max(...wraps) : 'auto' } as const;
  if (counting > 0.99) return counter;
  const usual = median(steps);
  const even = steps.filter((step) => step >= 0 && step <= 2 * usual + 1e-9 + (steps.every(Number.isInteger) ? 1 : 0));
  for (const timestamp of ['s', 'ms', 'us'] as const) {
    const stampedHz = (1000 * even.length) / sum(even) / MS_A_UNIT[timestamp];
    const fits = stampedHz < PACE_DOUBT * rateHz && rateHz < PACE_DOUBT * stampedHz;
    // Arduino prints seconds with two decimals, which is too coarse for a sample.
    const isFine = timestamp !== 's' || values.some((value) => Number(value.toFixed(2)) !== value);
    if (fits && isFine && samplesEach === 1) return { timestamp, rateHz: stampedHz };
  }
  return counting > 0.8 ? counter : undefined;
}

/** The width in bits, if the values are two's complement: read as signed, they then jump far less or all lie near 0. */
function signedBitsOf(channels: readonly number[][]): number | undefined {
  const all = sorted(channels.flat());
  const bits = Math.ceil(Math.log2(all[all.length - 1] + 1));
  if (all[0] < 0 || !(bits >= 8 && bits <= 32) || !all.every(Number.isInteger)) return undefined;
  const travel = (turn: number): number =>
    sum(channels.flatMap((values) => stepsOf(values.map((value) => toSigned(value, turn))).map(Math.abs)));
  const isNearZero = bits >= 16 && all.every((value) => Math.abs(toSigned(value, 2 ** bits)) < 2 ** bits / 16);
  return isNearZero || travel(2 ** bits) < travel(Infinity) / 2 ? bits : undefined;
}

/**
 * Guesses the unit of small decimal values. The size of a whole count cannot be told from the data, so the user must
 * set it.
 */
export function scaleOf(channels: readonly number[][]): Scale {
  const values = sorted(channels[0]);
  const [middle, span] = [median(values), values[values.length - 1] - values[0]];
  if (values.every(Number.isInteger) || span > 20) {
    const note = 'uvPerCount is the µV at the electrodes for one count: 4.439 for an AD8232 on an Uno';
    return { keys: { uvPerCount: SET_ME, signedBits: signedBitsOf(channels) }, note };
  }
  if (values[0] >= 0 && middle >= 0.7 && middle + span < 10) {
    return {
      keys: { uvPerCount: Math.round(1e6 / AD8232_GAIN), zeroCount: Number(middle.toFixed(2)) },
      note: `the values look like volts from an amplifier. uvPerCount is 1000000 / its gain, here an AD8232's ${AD8232_GAIN}`,
    };
  }
  return span < 0.02
    ? { keys: { uvPerCount: 1e6 }, note: 'the values look like volts at the electrodes' }
    : {
        keys: { uvPerCount: 1000 },
        note: 'the values look like mV at the electrodes; correct uvPerCount if they are not',
      };
}
