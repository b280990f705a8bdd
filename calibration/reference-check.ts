import { dot, type Rows, range } from './algebra.js';
import { type Block, rowsOf } from './block.js';
import { pseudoInverse, unexplainedShare } from './decompositions.js';
import { EIGHT_LEADS } from './leads.js';
import { MISWIRING_WEIGHTS } from './miswiring-weights.js';
import { MISWIRINGS, type Miswiring, WIRING_WARNING } from './miswirings.js';
import { pWaveHeights } from './p-wave.js';
import { completeRows } from './regression.js';
import { Smoother } from './signal/filters.js';
import { Gram } from './signal/numeric.js';
import { mean } from './signal/statistics.js';
import { clamp } from './signal/vectors.js';
import { mixGram } from './studies/moments.js';
import { technical } from './technical.js';

/** Slower than this lies mostly the electrodes' own wander. */
const WANDER_HZ = 1.5;
/** Above this, little but the QRS is left of an ECG, and little of an electrode's movement. */
const QRS_FROM_HZ = 10;
/** The largest lead of 602 hospital ECGs had an RMS of 80 to 1,100 µV. */
const POSSIBLE_RMS_UV = { least: 15, most: 4000 };
/** Keeps the partial correlations finite where one lead is a sum of others. */
const RIDGE = 0.003;
/** The log odds at which a miswiring is worth a warning. */
const LEAST_LOG_ODDS = 1.75;
/**
 * The covariances are nearly all QRS, whose axis may point anywhere. A P wave is upright in lead I in 19 of 20 hearts, and
 * swapped arms turn it over, so its height there moves their log odds, within a limit.
 */
const P_IN_LEAD_I = { uvPerLogOdds: 10, mostLogOdds: 2 };

/** The covariance of `EIGHT_LEADS` above a frequency, in the rows where all are present. */
export function leadCovariance(reference: Block, rateHz: number, fromHz: number = WANDER_HZ): number[][] {
  const [wander, gram] = [new Smoother(fromHz, rateHz), new Gram(8)];
  const rows = completeRows(reference);
  const values = new Float64Array(8);
  for (const row of rows) {
    values.set(reference.data.subarray(8 * row, 8 * row + 8));
    gram.add(wander.highPass(values));
  }
  return gram.toRows(rows.length);
}

const named = (leads: readonly number[]): string =>
  `Reference lead${leads.length > 1 ? 's' : ''} ${new Intl.ListFormat('en-GB').format(leads.map((i) => EIGHT_LEADS[i]))}`;

/** For each lead, the share of it that the other seven explain, in the band where that is larger. */
function sharedWithOthers(reference: Block, rateHz: number): number[] {
  const bands = [WANDER_HZ, QRS_FROM_HZ].map((hz) => leadCovariance(reference, rateHz, hz));
  return range(8).map((lead) => {
    const others = range(8).filter((other) => other !== lead);
    return 1 - Math.min(...bands.map((band) => unexplainedShare(band, lead, others)));
  });
}

/** Why `EIGHT_LEADS` cannot be an ECG, with the cure. A held-out score cannot show it: the fit learns what it is given. */
export function referenceFault(reference: Block, rateHz: number): string | undefined {
  const rmsUv = leadCovariance(reference, rateHz).map((row, i) => Math.sqrt(row[i]));
  const largestUv = Math.max(...rmsUv);
  if (largestUv > POSSIBLE_RMS_UV.most) {
    const huge = range(8).filter((i) => rmsUv[i] > POSSIBLE_RMS_UV.most);
    return `${named(huge)} reached ${Math.round(largestUv / 1000)} mV RMS, which no heart gives. Check the unit ${technical('or uvPerCount, and that negative values are not printed without their sign (signedBits)')}`;
  }
  if (largestUv < POSSIBLE_RMS_UV.least) {
    return `The largest reference lead, ${EIGHT_LEADS[rmsUv.indexOf(largestUv)]}, has ${largestUv.toFixed(1)} µV RMS, too little for an ECG. Check the unit ${technical('or uvPerCount')}`;
  }
  // Seven leads explain a little of any noise by chance, and more of a short stretch.
  const chance = 0.05 + (0.3 * rateHz) / rowsOf(reference);
  const dead = sharedWithOthers(reference, rateHz).flatMap((share, i) => (share < chance ? i : []));
  if (dead.length === 0) return undefined;
  return `${named(dead)} showed no heartbeat in common with the other leads. Check the electrode, its cable and its channel`;
}

/** The leads' correlations, partial correlations and relative sizes, and a constant. */
export function wiringFeatures(covariance: Rows): number[] {
  const unitDiagonal = (matrix: Rows): number[][] =>
    matrix.map((row, i) => row.map((value, j) => value / Math.sqrt(matrix[i][i] * matrix[j][j])));
  const upper = (matrix: Rows): number[] => matrix.flatMap((row, i) => row.slice(i + 1));
  const correlations = unitDiagonal(covariance);
  const precision = pseudoInverse(correlations.map((row, i) => row.with(i, 1 + RIDGE)));
  const logSizes = covariance.map((row, i) => Math.log(row[i]) / 2);
  return [
    ...upper(correlations).map((r) => Math.atanh(0.99 * r)),
    ...upper(unitDiagonal(precision)),
    ...logSizes.map((size) => size - mean(logSizes)),
    1,
  ];
}

/** The likeliest miswiring, by one logistic regression a kind, and a second if it shows once the first is undone. */
export function likelyMiswirings(
  covariance: Rows,
  pWaveUv: readonly number[] = range(8).fill(0),
  weights: Readonly<Record<string, readonly number[]>> = MISWIRING_WEIGHTS,
): Miswiring[] {
  const found: Miswiring[] = [];
  const { uvPerLogOdds, mostLogOdds } = P_IN_LEAD_I;
  for (let leads = covariance, pUv = pWaveUv; found.length < 2; ) {
    const features = wiringFeatures(leads);
    const ofPWave = clamp(-pUv[0] / uvPerLogOdds, -mostLogOdds, mostLogOdds) || 0;
    const logOdds = MISWIRINGS.map((kind) =>
      found.includes(kind) ? 0 : dot(weights[kind.name], features) + (kind.name === 'RA-LA' ? ofPWave : 0),
    );
    const best = Math.max(...logOdds);
    if (!(best > LEAST_LOG_ODDS)) break;
    const kind = MISWIRINGS[logOdds.indexOf(best)];
    found.push(kind);
    const undoing = pseudoInverse(kind.mixing);
    leads = mixGram(leads, undoing);
    pUv = undoing.map((row) => dot(row, pUv));
  }
  return found;
}

/** Sentences about electrodes that look swapped, in a reference without a fault. They are no refusals, because some hearts do look like that. */
export function referenceWarnings(reference: Block, rateHz: number): string[] {
  return likelyMiswirings(leadCovariance(reference, rateHz), pWaveHeights(reference, rateHz)).map(
    ({ looksAsIf }) =>
      `${WIRING_WARNING} ${looksAsIf}. Some hearts do look like that; if the wiring is wrong, so is every derived lead, so put it right and calibrate again.`,
  );
}
