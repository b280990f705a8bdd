import { range } from '../algebra.js';
import type { DetectedBeat } from './beat-detector.js';
import type { History } from './history.js';
import { compare } from './outline.js';

/** Of the beat that is looked for, from the middle of its QRS complex. */
const WINDOW_S = { from: -0.14, to: 0.14 };
/** A slope across this time follows the whole of a wide complex, and not the baseline. */
const SLOPE_S = 0.048;
const SHORTEST_INTERVAL_S = 0.24;
/** The history holds no more, and a longer interval is no tachycardia with a beat or two missing. */
const LONGEST_INTERVAL_S = 1.5;
const ALIKE = 0.8;

function slopesOf(history: History, fromS: number, steps: number): Float32Array {
  const [first, reach] = [Math.round(history.stepAt(fromS)), Math.round((SLOPE_S / 2) * history.rateHz)];
  const slopes = history.readSlopes(first, new Float32Array(history.width * steps), reach);
  for (let i = 0; i < slopes.length; i++) slopes[i] ||= 0;
  return slopes;
}

/**
 * The times between two beats at which the signal repeats one of them. The beats of a ventricular tachycardia can be
 * so blunt that the detector takes only every second one, and the rest for T waves.
 */
export function searchBack(history: History, fromS: number, toS: number, like: DetectedBeat): number[] {
  const { rateHz } = history;
  const firstS = fromS + SHORTEST_INTERVAL_S;
  const places = Math.floor((toS - SHORTEST_INTERVAL_S - firstS) * rateHz);
  if (places < 1 || toS - fromS > LONGEST_INTERVAL_S) return [];
  const steps = Math.round((WINDOW_S.to - WINDOW_S.from) * rateHz);
  const template = slopesOf(history, like.timeS + WINDOW_S.from, steps);
  const signal = slopesOf(history, firstS + WINDOW_S.from, steps + places);
  const matches = range(places).map((place) => ({
    timeS: firstS + place / rateHz,
    likeness: compare(signal, template, like.weights, place).likeness,
  }));
  const foundS: number[] = [];
  for (const { timeS } of matches.filter(({ likeness }) => likeness > ALIKE).sort((a, b) => b.likeness - a.likeness)) {
    if (foundS.every((otherS) => Math.abs(otherS - timeS) >= SHORTEST_INTERVAL_S)) foundS.push(timeS);
  }
  return foundS.sort((a, b) => a - b);
}
