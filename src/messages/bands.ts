import type { FilterName } from './frames.js';

/** The pass band of each named filter, in Hz. */
export const BANDS: Record<FilterName, readonly [number, number] | undefined> = {
  monitor: [0.5, 40],
  st: [0.05, 40],
  diagnostic: [0.05, 150],
  none: undefined,
};
