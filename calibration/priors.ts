/**
 * What hearts at large look like in `EIGHT_LEADS`. Each table is a mean of covariances that were scaled to a total
 * power of 1, so that every patient counts alike. `npx tsx test/bench/priors.ts` prints both.
 */

const thousandths = (table: number[][]): number[][] => table.map((row) => row.map((value) => value / 1000));

/** Whole ECGs at 0.5-40 Hz: 252 patients of the Chapman-Shaoxing database (Zheng, Guo and Chu 2022, CC BY 4.0). */
export const POPULATION_PRIOR = thousandths([
  [33, 26, -18, 6, 34, 55, 57, 47],
  [26, 46, -19, 0, 38, 66, 69, 58],
  [-18, -19, 61, 73, 33, -8, -29, -33],
  [6, 0, 73, 178, 139, 76, 27, 0],
  [34, 38, 33, 139, 184, 155, 105, 62],
  [55, 66, -8, 76, 155, 200, 166, 117],
  [57, 69, -29, 27, 105, 166, 174, 128],
  [47, 58, -33, 0, 62, 117, 128, 123],
]);

/** Changes of the ST level during a coronary occlusion: 39 patients of STAFF III (Martinez et al. 2017, ODC-By 1.0). */
export const ST_CHANGE_PRIOR = thousandths([
  [31, -35, -9, 28, 41, 20, 5, -6],
  [-35, 125, -40, -93, -72, -22, 43, 54],
  [-9, -40, 83, 88, 59, 41, -15, -23],
  [28, -93, 88, 204, 197, 133, -4, -39],
  [41, -72, 59, 197, 260, 181, 26, -24],
  [20, -22, 41, 133, 181, 182, 59, 10],
  [5, 43, -15, -4, 26, 59, 68, 48],
  [-6, 54, -23, -39, -24, 10, 48, 47],
]);
