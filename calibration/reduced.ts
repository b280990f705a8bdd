import { range } from './algebra.js';
import { CHAPMAN_ERRORS_UV, CHAPMAN_GRAM } from './chapman.js';
import { regressOn } from './decompositions.js';
import { EIGHT_LEADS } from './leads.js';
import type { Transform } from './transform.js';

/** The population matrix from I, II and one to five chest leads, numbered in rising order. These pass through exactly. */
export function reducedTransform(chest: readonly number[]): Transform {
  const given = [0, 1, ...chest.map((number) => number + 1)];
  const weights = regressOn(CHAPMAN_GRAM, given, range(8));
  return {
    name: ['reduced', ...chest.map((number) => `v${number}`)].join('-'),
    inputs: given.map((lead) => EIGHT_LEADS[lead]),
    outputs: EIGHT_LEADS,
    weights: weights.map((row, lead) => (given.includes(lead) ? given.map((input) => Number(input === lead)) : row)),
    source: 'Least squares on 252 patients of Zheng, Guo and Chu 2022, doi:10.13026/wgex-er52, CC BY 4.0',
    status: 'trained',
    errorUv: CHAPMAN_ERRORS_UV[chest.join('')],
  };
}
