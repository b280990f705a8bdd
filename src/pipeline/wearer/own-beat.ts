import { z } from 'zod';
import { averageBeat, partOf } from '../../../calibration/beats/average.js';
import { powerOf, runningPower } from '../../../calibration/signal/explained.js';
import { mean } from '../../../calibration/signal/statistics.js';
import { between, clamp, dot } from '../../../calibration/signal/vectors.js';
import { View } from './view.js';
import type { Witness } from './witness.js';

/** The QRS complex and its surroundings. The T wave changes too much with the rate to know a heart by. */
const SHAPE_S = [-0.12, 0.16] as const;
/**
 * The most shapes that are remembered. Posture, pacing or a bundle block each give one, but each lets more strangers
 * pass.
 */
const MOST_SHAPES = 6;
/** A beat that is nearer than this to a shape is nothing new. */
export const KNOWN_DISTANCE = 0.025;
/**
 * A beat is the wearer's within `times` its usual distance from their shapes, but that limit is kept between these
 * bounds.
 */
const TOLERANCE = { times: 3, least: 0.05, most: 0.2 };
/** The usual distance follows each new one by this share. */
const FOLLOWING = 0.25;

export const ownBeatSchema = z.array(
  z.object({
    channels: z.array(z.string()),
    scaling: z.string().optional(),
    rateHz: z.number().positive(),
    usualDistance: z.number().nonnegative().describe('Of a single beat from the nearest shape'),
    shapes: z
      .array(z.array(z.array(z.number()).min(1)).min(1))
      .describe('Averaged beats, the latest first: the smoothed slope of each channel around the QRS complex'),
  }),
);
/** What each device has shown of a wearer's beat. */
type RememberedBeat = z.infer<typeof ownBeatSchema>;

type Shape = readonly Float32Array[];
type Label = Pick<RememberedBeat[number], 'channels' | 'scaling' | 'rateHz'>;

interface Memory extends Label {
  readonly usualDistance: number;
  readonly shapes: readonly Shape[];
}

/** How far a signal is from a wearer's beat, and how far it may be. Both are NaN where that beat is not known. */
interface Resemblance {
  readonly distance: number;
  readonly tolerance: number;
}

/** From a shape to the nearest beat in a view: 0 where they are equal, and up to 1 for another form, size or sign. */
function distanceOf(shape: Shape, { slopes }: View): number {
  if (slopes[0].length < shape[0].length) return 1;
  const [power, powers] = [powerOf(shape), runningPower(slopes, shape[0].length)];
  let best = 0;
  for (let at = 0; at < powers.length; at++) {
    // The likeness cannot exceed what the two powers allow, which skips all places between beats without a product.
    if (2 * Math.sqrt(power * powers[at]) <= Math.max(best, 0.5) * (power + powers[at])) continue;
    let shared = 0;
    for (let channel = 0; channel < shape.length; channel++) shared += dot(shape[channel], slopes[channel], at);
    best = Math.max(best, (2 * shared) / (power + powers[at]));
  }
  return 1 - best;
}

const keyOf = ({ channels, scaling, rateHz }: Label): string => JSON.stringify([channels, scaling, rateHz]);
const labelOf = ({ device, rateHz }: Witness): Label => ({
  channels: [...device.channels],
  scaling: device.scaling,
  rateHz,
});

/** The shapes that a wearer's beat has had lately, as each device sees it. */
export class OwnBeat {
  readonly #devices = new Map<string, Memory>();

  recall(remembered: RememberedBeat): void {
    for (const device of remembered) {
      const fitting = device.shapes.filter((shape) => shape.length === device.channels.length);
      const shapes = fitting.map((shape) => shape.map((slope) => Float32Array.from(slope)));
      if (shapes.length > 0) this.#devices.set(keyOf(device), { ...device, shapes });
    }
  }

  get remembered(): RememberedBeat {
    const listed = (slope: Float32Array): number[] => Array.from(slope, (value) => Math.round(10 * value) / 10);
    return Array.from(this.#devices.values(), (memory) => ({
      ...memory,
      shapes: memory.shapes.map((shape) => shape.map(listed)),
    }));
  }

  knows(witness: Witness): boolean {
    return this.#memoryOf(witness) !== undefined;
  }

  /** How near the last seconds are to this beat, averaged over the devices that it knows. */
  resemblance(witnesses: readonly Witness[], seconds: number): Resemblance {
    const known = witnesses.flatMap((witness) => {
      const memory = this.#memoryOf(witness);
      if (!memory) return [];
      const view = witness.view(Math.min(seconds, witness.onS));
      return { ...memory, distance: Math.min(...memory.shapes.map((shape) => distanceOf(shape, view))) };
    });
    const usual = mean(known.map(({ usualDistance }) => usualDistance));
    return {
      distance: mean(known.map(({ distance }) => distance)),
      tolerance: clamp(TOLERANCE.times * usual, TOLERANCE.least, TOLERANCE.most),
    };
  }

  /** Adds the averaged beat of `all` unless `latest` shows a known one. Says whether there is a new shape to store. */
  learn(witness: Witness, latest: View, all: View): boolean {
    const memory = this.#memoryOf(witness);
    const shapes = memory?.shapes ?? [];
    const distances = shapes.map((shape) => distanceOf(shape, latest));
    const nearest = Math.min(...distances);
    const isNew = nearest > KNOWN_DISTANCE;
    if (isNew && !all.isClear) return false;
    const shape = isNew ? shapeOf(all) : shapes[distances.indexOf(nearest)];
    // The cap keeps one change of shape from widening the tolerance of a steady heart.
    const distance = Math.min(memory ? nearest : distanceOf(shape, latest), TOLERANCE.most / 2);
    const label = labelOf(witness);
    this.#devices.set(keyOf(label), {
      usualDistance: between(memory?.usualDistance ?? distance, distance, FOLLOWING),
      shapes: [shape, ...shapes.filter((each) => each !== shape)].slice(0, MOST_SHAPES),
      ...label,
    });
    return isNew;
  }

  /** What one device has shown, or all. */
  forget(witness?: Witness): void {
    if (witness) this.#devices.delete(keyOf(labelOf(witness)));
    else this.#devices.clear();
  }

  #memoryOf(witness: Witness): Memory | undefined {
    return this.#devices.get(keyOf(labelOf(witness)));
  }
}

function shapeOf({ rows, beats, rateHz }: View): Shape {
  return new View(partOf(averageBeat(rows, beats, rateHz), SHAPE_S, rateHz), rateHz).slopes;
}
