import { z } from 'zod';
import { type Block, columnOf, rowsOf, sliceRows } from '../../../calibration/block.js';
import { filterSchema } from '../../messages/frames.js';
import type { FilterSettings } from '../filter.js';
import { BeatMatcher, LOOSE_MATCH, type Match } from './beat-matcher.js';
import { clamp, dot, median } from './numbers.js';
import { QrsSlope, qrsSlopeOf } from './qrs-slope.js';

export const beatTemplateSchema = z.object({
  rateHz: z.number().positive(),
  filter: filterSchema,
  notchHz: z.number().nullable(),
  toleranceMs: z.number().positive().describe('How far two beats may disagree about an offset by chance'),
  devices: z.array(
    z.object({
      channel: z.int().nonnegative(),
      slope: z.array(z.number()).min(10).max(200).describe('The usual QRS complex, as its smoothed slope'),
      closeMatch: z.number().describe('The correlation that a beat of the same origin reaches'),
    }),
  ),
});
/** The patient's usual beat as each input device sees it, all over the same stretch of time. */
export type BeatTemplate = z.infer<typeof beatTemplateSchema>;

const HALF_MS = 88;
const LEAST_BEATS = 3;
const ALIKE = 0.85;
/** Templates that time the calibration's own beats worse than this would do more harm than the clocks alone. */
const MOST_SCATTER_MS = 1.5;

/** One beat's slope in each channel. */
type Shape = Float32Array[];

function likeness(a: Float32Array, b: Float32Array): number {
  return dot(a, b) / Math.sqrt(dot(a, a) * dot(b, b));
}

/** The beats of the commonest shape, each moved by a point or two to fit. Premature beats lose a near tie. */
function commonestShapes(slopes: readonly Float32Array[], centres: readonly number[], half: number): Shape[] {
  const cut = (centre: number): Shape => slopes.map((slope) => slope.subarray(centre - half, centre + half));
  // Channels with a gap in either beat have no say.
  const meanLikeness = (a: Shape, b: Shape): number => {
    const each = a.map((channel, i) => likeness(channel, b[i])).filter(Number.isFinite);
    return each.reduce((sum, value) => sum + value, 0) / each.length || 0;
  };
  const shifts = [0, -1, 1, -2, 2, -3, 3, -4, 4, -5, 5];
  const usable = centres.filter((centre) => centre >= half + 5 && centre + half + 5 <= slopes[0].length);
  const groups = usable.slice(0, 24).map((centre) => {
    const model = cut(centre);
    const group = { shapes: [] as Shape[], precedingPoints: 0 };
    for (const [i, other] of usable.entries()) {
      const fits = shifts.map((shift) => meanLikeness(model, cut(other + shift)));
      const best = Math.max(...fits);
      if (best < ALIKE) continue;
      group.shapes.push(cut(other + shifts[fits.indexOf(best)]));
      group.precedingPoints += other - (usable[i - 1] ?? other);
    }
    return group;
  });
  return groups.toSorted((a, b) => b.precedingPoints - a.precedingPoints)[0]?.shapes ?? [];
}

function meanOf(shapes: readonly Float32Array[]): Float32Array {
  const whole = shapes.filter((shape) => !shape.some(Number.isNaN));
  return shapes[0].map((_, i) => whole.reduce((sum, shape) => sum + shape[i], 0) / whole.length);
}

/** What the live matcher makes of the interval: its best match around each beat. */
function rehearse(
  slope: number[],
  inputs: Block,
  column: number,
  beatRows: readonly number[],
  rateHz: number,
): (Match | undefined)[] {
  const matcher = new BeatMatcher(slope, rateHz);
  let from = 0;
  return beatRows.map((row) => {
    const to = Math.min(rowsOf(inputs), row + Math.round(0.2 * rateHz));
    matcher.push(sliceRows(inputs, from, to), column, from, 1);
    from = to;
    return matcher.take();
  });
}

/**
 * Learns the template from inputs that are in step. There is none for a signal without a beat that repeats.
 * @param columns Each device's channels among the inputs.
 */
export function learnBeat(
  inputs: Block,
  columns: readonly (readonly number[])[],
  beatRows: readonly number[],
  rateHz: number,
  { filter, notchHz = null }: FilterSettings,
): BeatTemplate | null {
  const { rowsAPoint, pointMs } = new QrsSlope(rateHz);
  const slopes = columns.flat().map((column) => qrsSlopeOf(columnOf(inputs, column), rateHz));
  // The slope lags the signal by about 16 ms.
  const centres = beatRows.map((row) => Math.round(row / rowsAPoint + 16 / pointMs));
  const shapes = commonestShapes(slopes, centres, Math.round(HALF_MS / pointMs));
  if (shapes.length < LEAST_BEATS) return null;

  const trials = columns.map((own) => {
    const means = own.map((column) => meanOf(shapes.map((shape) => shape[column])));
    const energies = means.map((mean) => dot(mean, mean) || 0);
    const channel = energies.indexOf(Math.max(...energies));
    const slope = Array.from(means[channel], (value) => Math.round(10 * value) / 10);
    const usual = median(shapes.map((shape) => likeness(shape[own[channel]], means[channel])).filter(Number.isFinite));
    const closeMatch = clamp(1 - 4 * (1 - usual), LOOSE_MATCH, 0.95);
    return { device: { channel, slope, closeMatch }, matches: rehearse(slope, inputs, own[channel], beatRows, rateHz) };
  });

  let scatterMs = 0;
  for (const { matches } of trials.slice(1)) {
    const skews = matches.map((match, i) =>
      Math.abs((match?.index ?? Number.NaN) - (trials[0].matches[i]?.index ?? Number.NaN)),
    );
    const seen = skews.filter(Number.isFinite);
    if (seen.length < LEAST_BEATS) return null;
    scatterMs = Math.max(scatterMs, (1000 * median(seen)) / rateHz);
  }
  if (scatterMs > MOST_SCATTER_MS) return null;
  return {
    rateHz,
    filter,
    notchHz,
    toleranceMs: Math.max(1.2, 4 * scatterMs),
    devices: trials.map((trial) => trial.device),
  };
}
