/**
 * Statistics of 252 patients of the Chapman-Shaoxing database (Zheng, Guo and Chu 2022, doi:10.13026/wgex-er52,
 * CC BY 4.0), over every sample at 0.5-40 Hz. `npx tsx test/bench/transforms.ts` prints both tables.
 */

/** The patients' mean covariance of `EIGHT_LEADS`, in µV². The regression from any of them to the rest follows from it. */
export const CHAPMAN_GRAM = [
  [13175, 10467, -8281, 662, 13076, 22773, 24162, 19746],
  [10467, 20202, -9052, -3297, 13559, 27623, 31029, 26524],
  [-8281, -9052, 30786, 39582, 20683, 173, -12560, -16709],
  [662, -3297, 39582, 98639, 79726, 45003, 13722, -5012],
  [13076, 13559, 20683, 79726, 101352, 84015, 51757, 23433],
  [22773, 27623, 173, 45003, 84015, 106940, 84659, 52309],
  [24162, 31029, -12560, 13722, 51757, 84659, 90346, 61642],
  [19746, 26524, -16709, -5012, 23433, 52309, 61642, 63240],
];

/**
 * The median patient's RMS error over the 12 leads, leaving that patient out of the fit. The inputs are I, II and the
 * chest leads whose numbers make the key: 25 is V2 and V5.
 */
// biome-ignore format: a table
export const CHAPMAN_ERRORS_UV: Readonly<Record<string, number>> = {
  1: 100, 2: 79, 3: 77, 4: 94, 5: 115, 6: 124,
  12: 73, 13: 62, 14: 66, 15: 74, 16: 88, 23: 59, 24: 49, 25: 52, 26: 64, 34: 59,
  35: 57, 36: 63, 45: 83, 46: 82, 56: 106,
  123: 51, 124: 41, 125: 45, 126: 58, 134: 45, 135: 43, 136: 48, 145: 56, 146: 54, 156: 69,
  234: 41, 235: 38, 236: 43, 245: 39, 246: 39, 256: 48, 345: 50, 346: 49, 356: 52, 456: 75,
  1234: 31, 1235: 27, 1236: 35, 1245: 31, 1246: 29, 1256: 38, 1345: 35, 1346: 34, 1356: 35, 1456: 47,
  2345: 30, 2346: 29, 2356: 30, 2456: 32, 3456: 43,
  12345: 17, 12346: 16, 12356: 17, 12456: 21, 13456: 27, 23456: 20,
};
