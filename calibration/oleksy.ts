import { EIGHT_LEADS, TWELVE_LEADS } from './leads.js';
import { adaptTransform, type Transform } from './transform.js';

export const SOLVERS = ['ols', 'lars', 'lasso', 'stagewise'] as const;

/** Ordinary least squares, least angle regression, the Lasso and forward stagewise regression. */
export type Solver = (typeof SOLVERS)[number];

export const EASI_ELECTRODES = ['E', 'A', 'S', 'I'] as const;

// biome-ignore format: a table. Rows are E, A, S, I. Columns are I, II, III, aVR, aVL, aVF, then V1 to V6.
const EQUATIONS: Record<Solver, number[][]> = {
  ols: [
    [0, 0.2281, 0, -0.1573, 0, 0, 1.4023, -0.2317, 0.638, -0.3104, -0.5253, 0.7453],
    [0.1164, 0, 0, 0, 0.1465, 0, -0.0788, 0, 0.0393, 0, 0.1462, 0.5328],
    [0, -0.4071, 0, 0.2901, 0, -0.2391, -0.0966, 0.3609, -0.3269, 0.2524, 0.0465, -0.1319],
    [-0.1073, 0, 0.1136, 0.1023, -0.1215, 0, 0, -0.1541, 0.2648, -0.1715, 0.0369, -0.1087],
  ],
  lars: [
    [0, -6.4073889, 0, -4.58091464, 0, 4.423659,
      1.4023342, -0.231667, 0.63803224, -0.3104148, -0.5253245, 0.7453142],
    [0.1205489, 0, 0, 0, 0.1440902, 0,
      -0.07460267, -0.005248586, 0.04413031, -0.001846735, 0.14529887, 0.5326776],
    [0, -0.9615144, 0, 0, 0.07950829, 0.21000511,
      -0.096557012, 0.3608502, -0.32692627, 0.252434208, 0.04650518, -0.1318653],
    [-0.1494002, 0, 0, 0, -0.2459378, 0,
      -0.003465868, -0.1516211491, 0.2637671, -0.17090946, 0.03756737, -0.10936146],
  ],
  lasso: [
    [0, 0, -0.4167259, -0.03150482, 0, 0.7077009,
      1.4023342, -0.23166698, 0.63803224, -0.31041477, -0.5253245, 0.7453142],
    [0.1205489, 0, 0, 0, 0.1440902, 0,
      -0.07460267, -0.005248586, 0.04413031, -0.001846735, 0.14529887, 0.5326776],
    [0, -11.2986989, 0, -6.97096461, 0, 7.02195313,
      -0.09655701, 0.3608502, -0.32692627, 0.252434208, 0.04650518, -0.13186532],
    [-0.1494002, 0, 0, 0, -0.2459378, 0,
      -0.0034658678, -0.1516211491, 0.26376712, -0.17090946, 0.037567365, -0.10936146],
  ],
  stagewise: [
    [0.099578798, 0.08434988, 0.008679116, -0.13315694, -0.007053778, 0.1435931,
      1.4023342, -0.231667, 0.6380322415, -0.3104148, -0.525324541, 0.7453142],
    [0.282681, -0.010144385, -0.298382829, 0.27564421, 0.011399265, 0.3800039,
      -0.07460267, -0.005248586, 0.04413031, -0.001846735, 0.1452989, 0.5326776],
    [-0.021319372, -0.7014857, 0.006339136, 0.0611922792, 0, -0.06552077,
      -0.096557012, 0.3608502, -0.326926273, 0.2524342, 0.046505183, -0.1318653],
    [-0.3556918, -2.19893239, 0.004653325, -1.54710987, -0.04893501, 1.519226,
      -0.0034658678, -0.15162115, 0.2637671157, -0.17090946, 0.0375673652, -0.1093615],
  ],
};

const OLS_OFFSETS_UV = [-6.9118, -0.1527, 3.2637, 0.4418];

/**
 * The paper's equations for the EASI potentials against Wilson's terminal. Their limb terms are folded onto I and II:
 * as printed they reach ±11 and cancel, which would only magnify the rounding in a file's aVR and aVF.
 */
export function oleksyEquations(solver: Solver): Transform {
  const printed: Transform = {
    name: `oleksy-${solver}`,
    inputs: TWELVE_LEADS,
    outputs: EASI_ELECTRODES,
    weights: EQUATIONS[solver],
    ...(solver === 'ols' && { offsetsUv: OLS_OFFSETS_UV }),
    source: 'Oleksy and Tkacz, Investigation of a transfer function between standard 12-lead ECG and EASI ECG',
    status: 'published',
  };
  return adaptTransform(printed, EIGHT_LEADS);
}
