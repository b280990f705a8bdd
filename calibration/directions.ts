/** Frank's X, Y and Z. */
export const DIRECTIONS = ['left-to-right', 'head-to-foot', 'front-to-back'] as const;
export type Direction = (typeof DIRECTIONS)[number];
