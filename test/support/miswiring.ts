import { Matrix, solve } from 'ml-matrix';
import { dot, range } from '../../calibration/algebra.js';
import { EIGHT_LEADS } from '../../calibration/leads.js';
import { MISWIRINGS } from '../../calibration/miswirings.js';
import { wiringFeatures } from '../../calibration/reference-check.js';
import { mixGram } from '../../calibration/studies/moments.js';
import { BandFilter } from '../../src/pipeline/filter.js';
import { findRecords, openRecord, readAll } from '../../src/records/open.js';
import { shared } from './needs.js';

/** The eight leads of a database's records at 500 Hz, as a bed would filter them. */
export async function hospitalEcgs(database: string, most = Infinity) {
  const paths = (await findRecords([shared('data', database)])).filter((path) => path.endsWith('.hea')).slice(0, most);
  const ecgs = [];
  for (const path of paths) {
    const leads = await readAll(await openRecord(path), EIGHT_LEADS);
    ecgs.push(new BandFilter({ filter: 'monitor' }, 500, 8).process(leads));
  }
  return ecgs;
}

/** Logistic regression with a unit ridge, by Newton's method. */
function logistic(right: number[][], wrong: number[][]) {
  const rows = [...right, ...wrong];
  const design = new Matrix(rows);
  let weights = rows[0].map(() => 0);
  for (const _ of range(10)) {
    const odds = rows.map((row) => 1 / (1 + Math.exp(-dot(row, weights))));
    const misses = Matrix.columnVector(odds.map((p, i) => p - Number(i >= right.length)));
    const gradient = design.transpose().mmul(misses).add(Matrix.columnVector(weights));
    const weighted = design.transpose().mulRowVector(odds.map((p) => p * (1 - p)));
    const step = solve(weighted.mmul(design).add(Matrix.eye(weights.length)), gradient);
    weights = weights.map((weight, i) => weight - step.get(i, 0));
  }
  return weights.map((weight) => Number(weight.toFixed(2)));
}

/** Each record serves once as it was recorded, and once as each miswiring would have given it. */
export function trainMiswirings(covariances) {
  const right = covariances.map(wiringFeatures);
  const wrong = (mixing) => covariances.map((leads) => wiringFeatures(mixGram(leads, mixing)));
  return Object.fromEntries(MISWIRINGS.map(({ name, mixing }) => [name, logistic(right, wrong(mixing))]));
}
