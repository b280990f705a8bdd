import { multiply } from './algebra.js';
import { EIGHT_LEADS, TWELVE_LEADS } from './leads.js';
import { oleksyEquations, SOLVERS } from './oleksy.js';
import { reducedTransform } from './reduced.js';
import { adaptTransform, exactTransform, type Transform } from './transform.js';

export const EASI_LEADS = ['ES', 'AS', 'AI'] as const;

/** +X is the patient's left, +Y the feet and +Z the back. */
export const FRANK_LEADS = ['X', 'Y', 'Z'] as const;

// Each errorUv below is the median of 23 patients of the PTB database (doi:10.13026/C28C71), which was recorded after
// those matrices were made. The rest have none: PTB holds no EASI leads, and Guillem's fits may have seen its patients.

const dower: Transform = {
  name: 'dower',
  inputs: FRANK_LEADS,
  outputs: EIGHT_LEADS,
  weights: [
    [0.632, -0.235, 0.059],
    [0.235, 1.066, -0.132],
    [-0.515, 0.157, -0.917],
    [0.044, 0.164, -1.387],
    [0.882, 0.098, -1.277],
    [1.213, 0.127, -0.601],
    [1.125, 0.127, -0.086],
    [0.831, 0.076, 0.23],
  ],
  source: 'Dower 1980, doi:10.1002/clc.1980.3.2.87, from public implementations',
  status: 'cross-checked',
  errorUv: 75,
};

const easi: Transform = {
  name: 'easi',
  inputs: EASI_LEADS,
  outputs: EIGHT_LEADS,
  weights: [
    [0.026, -0.174, 0.701],
    [-0.002, 1.098, -0.763],
    [0.641, -0.391, 0.08],
    [1.229, -1.05, 1.021],
    [0.947, -0.539, 0.987],
    [0.525, 0.004, 0.841],
    [0.179, 0.278, 0.63],
    [-0.043, 0.431, 0.213],
  ],
  source: 'One public implementation that cites no paper; polarity checked on 17 EASI recordings',
  status: 'single-source',
};

const toFrank = { inputs: EIGHT_LEADS, outputs: FRANK_LEADS };

const kors: Transform = {
  name: 'kors',
  ...toFrank,
  weights: [
    [0.38, -0.07, -0.13, 0.05, -0.01, 0.14, 0.06, 0.54],
    [-0.07, 0.93, 0.06, -0.02, -0.05, 0.06, -0.17, 0.13],
    [0.11, -0.23, -0.43, -0.06, -0.14, -0.2, -0.11, 0.31],
  ],
  source: 'Kors et al., Eur Heart J 1990;11:1083, from public implementations',
  status: 'cross-checked',
  errorUv: 31,
};

const inverseDower: Transform = {
  name: 'inverse-dower',
  ...toFrank,
  weights: [
    [0.156, -0.01, -0.172, -0.074, 0.122, 0.231, 0.239, 0.194],
    [-0.227, 0.887, 0.057, -0.019, -0.106, -0.022, 0.041, 0.048],
    [0.022, 0.102, -0.229, -0.31, -0.246, -0.063, 0.055, 0.108],
  ],
  source: 'Edenbrandt and Pahlm, J Electrocardiol 1988;21:361, from public implementations',
  status: 'cross-checked',
  errorUv: 54,
};

const guillem = {
  ...toFrank,
  source: 'Guillem et al., Computers in Cardiology 2006, from one public implementation',
  status: 'single-source',
};

const plsv: Transform = {
  name: 'plsv',
  ...guillem,
  weights: [
    [0.37, -0.154, -0.266, 0.027, 0.065, 0.131, 0.203, 0.22],
    [-0.131, 0.717, 0.088, -0.088, 0.003, 0.042, 0.047, 0.067],
    [0.184, -0.114, -0.319, -0.198, -0.167, -0.099, -0.009, 0.06],
  ],
};

const qlsv: Transform = {
  name: 'qlsv',
  ...guillem,
  weights: [
    [0.199, -0.018, -0.147, -0.058, 0.037, 0.139, 0.232, 0.226],
    [-0.146, 0.503, 0.023, -0.085, -0.003, 0.033, 0.06, 0.104],
    [0.085, -0.13, -0.184, -0.163, -0.19, -0.119, -0.023, 0.043],
  ],
};

const easiToFrank: Transform = {
  name: 'easi-to-frank',
  inputs: EASI_LEADS,
  outputs: FRANK_LEADS,
  weights: multiply(kors.weights, easi.weights),
  source: 'The product of easi and kors',
  status: 'computed',
};

const frankNetwork: Transform = {
  ...exactTransform('frank-network', ['A', 'C', 'E', 'I', 'M', 'F', 'H'], FRANK_LEADS),
  source: 'Frank, Circulation 1956;13:737; a device manual confirms each weight to 0.005',
  status: 'single-source',
};

const toEasi: Transform = { ...adaptTransform(oleksyEquations('lars'), EIGHT_LEADS, EASI_LEADS), name: 'to-easi' };

/** Four limb leads are derived, not tabulated, so that Einthoven's law holds exactly. */
const withTwelveLeads = (transform: Transform): Transform => adaptTransform(transform, transform.inputs, TWELVE_LEADS);

/** The shipped matrices, by name. */
export const TRANSFORMS: Readonly<Record<string, Transform>> = Object.fromEntries(
  [
    ...[dower, easi, reducedTransform([2]), reducedTransform([2, 5])].map(withTwelveLeads),
    kors,
    inverseDower,
    plsv,
    qlsv,
    easiToFrank,
    frankNetwork,
    toEasi,
    ...SOLVERS.map(oleksyEquations),
  ].map((transform) => [transform.name, transform]),
);
