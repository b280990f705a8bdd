/** Frank's X, Y and Z. */
export const DIRECTIONS = ['left-to-right', 'head-to-foot', 'front-to-back'] as const;
export type Direction = (typeof DIRECTIONS)[number];

export const FEWEST_INPUTS = 3;

const CURES: Record<Direction, string> = {
  'left-to-right': 'across the chest, towards the left armpit',
  'head-to-foot': 'upright, one electrode above the other',
  'front-to-back': 'from the breastbone towards the back',
};

export const LIMITED_VIEW = 'The view is limited: the derived leads may miss or misplace a change of the heart.';

/** What a limited view means and what to do about it, in two sentences. */
export function limitedViewAdvice(leastSeen?: Direction): string {
  return leastSeen
    ? `${LIMITED_VIEW.slice(0, -1)}, most of all in the ${leastSeen} direction. Add an input that runs ${CURES[leastSeen]}, and calibrate again.`
    : `${LIMITED_VIEW} Use at least ${FEWEST_INPUTS} inputs in different directions.`;
}
