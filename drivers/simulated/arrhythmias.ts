import type { Shape } from './heart.js';
import { draw } from './random.js';

/** A stretch of the patient's time. It has no end while it is switched on. */
export interface Episode {
  readonly fromS: number;
  toS: number;
}

/** A beat, or one of the waves of a fibrillation. */
export interface Activation {
  readonly onsetS: number;
  readonly shape: Shape;
  readonly gain: number;
}

/** One source of an arrhythmia. Its nth activation depends on nothing but n, so none needs those before it. */
interface Focus {
  readonly shape: Shape;
  readonly everyS: number;
  /** The most by which one comes late. */
  readonly scatterS: number;
  /** An activation's size, from a random number between 0 and 1. A size of 0 is a blocked one. */
  gain(luck: number): number;
}

/** Each replaces the sinus beats, and one with a length ends by itself. They only look right, and model no physiology. */
export const ARRHYTHMIAS = {
  pause: { lengthS: 3.5, foci: [] },
  'ventricular-run': { lengthS: 5, foci: [{ shape: 'ventricular', everyS: 0.36, scatterS: 0.01, gain: () => 1 }] },
  'ventricular-fibrillation': {
    lengthS: Number.POSITIVE_INFINITY,
    foci: [
      { shape: 'wavefront', everyS: 0.19, scatterS: 0.11, gain: (luck) => 0.5 + luck },
      { shape: 'other-wavefront', everyS: 0.22, scatterS: 0.13, gain: (luck) => 0.3 + 0.6 * luck },
    ],
  },
  'atrial-fibrillation': {
    lengthS: Number.POSITIVE_INFINITY,
    foci: [
      { shape: 'conducted', everyS: 0.6, scatterS: 0.22, gain: (luck) => Number(luck > 0.25) },
      { shape: 'atrial', everyS: 0.16, scatterS: 0.06, gain: (luck) => 0.2 + 0.4 * luck },
    ],
  },
} as const satisfies Record<string, { lengthS: number; foci: readonly Focus[] }>;

export type Arrhythmia = keyof typeof ARRHYTHMIAS;

/** The heart is refractory after the last sinus beat, and before the next. */
const MARGIN_S = 0.35;

/** The activations of an episode that are due within a stretch of time. */
export function activationsOf(what: Arrhythmia, episode: Episode, fromS: number, toS: number): Activation[] {
  const [startS, endS] = [episode.fromS + MARGIN_S, Math.min(toS, episode.toS - MARGIN_S)];
  const foci: readonly Focus[] = ARRHYTHMIAS[what].foci;
  return foci.flatMap(({ shape, everyS, scatterS, gain }, seed) => {
    const activations: Activation[] = [];
    for (let n = Math.max(0, Math.floor((fromS - startS) / everyS)); startS + n * everyS < endS; n++) {
      activations.push({
        shape,
        onsetS: startS + n * everyS + scatterS * draw(seed, 2 * n),
        gain: gain(draw(seed, 2 * n + 1)),
      });
    }
    return activations.filter((activation) => activation.gain > 0);
  });
}
