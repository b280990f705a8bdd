/**
 * What hearts at large look like in `EIGHT_LEADS`. Each patient was scaled to a total power of 1, so that all count
 * alike. `npx tsx test/bench/priors.ts` prints the tables.
 */

const thousandths = (table: number[][]): number[][] => table.map((row) => row.map((value) => value / 1000));

/** Whole ECGs at 0.5-40 Hz: 252 patients of the Chapman-Shaoxing database (Zheng, Guo and Chu 2022, CC BY 4.0). */
export const POPULATION_PRIOR = thousandths([
  [33, 26, -18, 6, 34, 55, 57, 47],
  [26, 47, -19, 0, 38, 66, 69, 58],
  [-18, -19, 62, 73, 33, -8, -29, -33],
  [6, 0, 73, 179, 140, 77, 27, 0],
  [34, 38, 33, 140, 185, 155, 106, 63],
  [55, 66, -8, 77, 155, 199, 165, 116],
  [57, 69, -29, 27, 106, 165, 173, 127],
  [47, 58, -33, 0, 63, 116, 127, 122],
]);

/** How the ST level changes while a coronary artery is blocked: 39 patients of STAFF III (Martinez et al. 2017, ODC-By 1.0). */
export const OCCLUSIONS = [
  {
    artery: 'LAD',
    patients: 16,
    mean: [100, -144, 64, 376, 559, 403, 20, -100],
    covariance: [
      [16, 0, -18, -10, 4, -18, -2, 0],
      [0, 11, 6, 11, 11, 18, 18, 12],
      [-18, 6, 38, 36, 16, 38, 13, 10],
      [-10, 11, 36, 49, 20, 34, 20, 14],
      [4, 11, 16, 20, 47, 29, 24, 20],
      [-18, 18, 38, 34, 29, 96, 59, 36],
      [-2, 18, 13, 20, 24, 59, 59, 35],
      [0, 12, 10, 14, 20, 36, 35, 22],
    ],
  },
  {
    artery: 'RCA',
    patients: 14,
    mean: [-167, 361, -32, -332, -316, -137, 15, 101],
    covariance: [
      [18, -15, -19, -19, -13, 4, 9, 4],
      [-15, 111, -47, -17, 31, 44, 58, 55],
      [-19, -47, 120, 74, 34, -11, -32, -38],
      [-19, -17, 74, 84, 62, 12, -16, -18],
      [-13, 31, 34, 62, 80, 54, 33, 19],
      [4, 44, -11, 12, 54, 68, 63, 42],
      [9, 58, -32, -16, 33, 63, 75, 54],
      [4, 55, -38, -18, 19, 42, 54, 45],
    ],
  },
  {
    artery: 'LCX',
    patients: 9,
    mean: [-7, 239, -273, -447, -365, -283, 111, 128],
    covariance: [
      [15, -6, -1, 11, 6, 5, 13, 14],
      [-6, 53, -10, -7, 26, 54, 34, 12],
      [-1, -10, 19, 20, -5, 0, -8, -8],
      [11, -7, 20, 42, 22, 29, 18, 14],
      [6, 26, -5, 22, 76, 79, 46, 29],
      [5, 54, 0, 29, 79, 116, 74, 46],
      [13, 34, -8, 18, 46, 74, 62, 46],
      [14, 12, -8, 14, 29, 46, 46, 45],
    ],
  },
].map(({ mean, covariance, ...rest }) => ({
  ...rest,
  mean: thousandths([mean])[0],
  covariance: thousandths(covariance),
}));

export const OCCLUDED_PATIENTS = OCCLUSIONS.reduce((sum, { patients }) => sum + patients, 0);

/** The mean square of those changes, whatever the artery. */
export const ST_CHANGE_PRIOR = POPULATION_PRIOR.map((row, i) =>
  row.map((_, j) =>
    OCCLUSIONS.reduce(
      (sum, { patients, mean, covariance }) =>
        sum + (patients / OCCLUDED_PATIENTS) * (covariance[i][j] + mean[i] * mean[j]),
      0,
    ),
  ),
);
