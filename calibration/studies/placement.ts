import { dot, identity, range, submatrix } from '../algebra.js';
import { type Block, columnOf, joinColumns, pickColumns } from '../block.js';
import { coverageOf, type View } from '../coverage.js';
import { regressOn } from '../decompositions.js';
import { EIGHT_LEADS, TWELVE_LEADS, toTwelveLeads, twelveLeadRows } from '../leads.js';
import { principalDirections } from '../model/covariance.js';
import { learnView } from '../model/fallback.js';
import { POPULATION_PRIOR } from '../priors.js';
import { byLead, type Score, withMeans } from '../score.js';
import { mean, median, standardDeviation } from '../signal/statistics.js';
import { agreementIn, type Moments, mixGram, momentsOfHalf, splitInHalves } from './moments.js';
import { bestTriples, triplesOf } from './triple-search.js';

export interface Electrode {
  readonly name: string;
  /** +x is the patient's left, +y the feet and +z the back. */
  readonly positionMm: readonly [number, number, number];
}

export interface PlacementRequest {
  readonly electrodes: readonly Electrode[];
  /** One channel for each electrode, all against one reference. */
  readonly potentials: Block;
  /** `EIGHT_LEADS` at the same instants. */
  readonly leads: Block;
  readonly rateHz: number;
  /** The least and most that a patch's electrodes may lie apart, in a straight line. The default is 45 to 55. */
  readonly distanceMm?: readonly [number, number];
  /** Pairs with a smaller RMS are left out. */
  readonly minSignalUv?: number;
  /** How many placements to return. The default is 10. */
  readonly top?: number;
  readonly onProgress?: (fraction: number) => void;
}

export interface Placement extends Score {
  /** Each reads `plus` minus `minus`. `signalUv` is its RMS. */
  readonly patches: readonly {
    readonly plus: Electrode;
    readonly minus: Electrode;
    readonly distanceMm: number;
    readonly signalUv: number;
  }[];
  /** The mean and standard deviation of r over the six leads. */
  readonly limb: { readonly r: number; readonly sd: number };
  readonly chest: { readonly r: number; readonly sd: number };
  /** Of the three signals at equal size: 1 when they are uncorrelated, large when one nearly repeats the others. */
  readonly condition: number;
  /** The RMS noise in the 12 leads for 1 µV of independent noise in each patch. */
  readonly noiseGain: number;
  /** The share of any heart's 12 leads that these patches can recover. r, in contrast, is only of this heart at rest. */
  readonly coverage: number;
}

export interface PlacementStudy {
  readonly pairs: number;
  readonly triples: number;
  /** Whether the fits were made on the first half and scored on the second. A single beat cannot be split. */
  readonly heldOut: boolean;
  /** Best first, by the mean r of the 12 leads. */
  readonly placements: readonly Placement[];
  /** Best first, by coverage. */
  readonly byCoverage: readonly Placement[];
  readonly warnings: readonly string[];
}

/** 166 million triples, about a minute. */
const MOST_PAIRS = 1000;
/**
 * The search only approximates coverage, from each pair's own view. It is then computed exactly for this many of the
 * best.
 */
const SHORTLIST = 200;

/** The indices of a patch's two electrodes. */
type Pair = readonly [number, number];

function distanceBetween(a: Electrode, b: Electrode): number {
  return Math.hypot(...a.positionMm.map((value, axis) => value - b.positionMm[axis]));
}

/** A dead electrode would turn its pairs into unipolar leads, which score well and cannot be worn. */
function isLive(samples: Float32Array): boolean {
  const present = samples.filter(Number.isFinite);
  return present.length >= 0.9 * samples.length && present.some((value) => Math.abs(value - present[0]) > 0.5);
}

function neighbours(electrodes: readonly Electrode[], [leastMm, mostMm]: readonly [number, number]): Pair[] {
  const apart = electrodes.map((a) => electrodes.map((b) => distanceBetween(a, b)));
  // The margin keeps a pair at exactly the limit when its positions were converted from another unit.
  const pairs = range(electrodes.length)
    .flatMap((b) => range(b).map((a): Pair => [a, b]))
    .filter(([a, b]) => apart[a][b] >= leastMm - 1e-6 && apart[a][b] <= mostMm + 1e-6);
  const found = `${pairs.length} pairs of electrodes lie ${leastMm} to ${mostMm} mm apart`;
  if (pairs.length > MOST_PAIRS) throw new Error(`${found}, and the search takes ${MOST_PAIRS}. Narrow the distance.`);
  if (pairs.length >= 3) return pairs;
  const nearestMm = median(apart.map((row, a) => Math.min(...row.filter((_, b) => b !== a))));
  throw new Error(
    `Only ${found}, and three are needed. Neighbours are typically ${nearestMm.toFixed(0)} mm apart; set the distance to suit.`,
  );
}

/** From the moments of the electrodes and the 12 leads to those of the pairs and the 12 leads. */
function onPairs({ rows, means, covariance }: Moments, pairs: readonly Pair[]): Moments {
  const mix = (values: readonly number[]): number[] => [
    ...pairs.map(([a, b]) => values[a] - values[b]),
    ...values.slice(-12),
  ];
  const mixed = covariance.map(mix);
  return { rows, means: mix(means), covariance: mixed[0].map((_, column) => mix(mixed.map((row) => row[column]))) };
}

/** How some pairs see the eight leads, as a calibration would learn it. */
function viewOf({ covariance }: Moments, pairs: readonly number[]): View {
  const channels = [...pairs, ...EIGHT_LEADS.map((lead) => covariance.length - 12 + TWELVE_LEADS.indexOf(lead))];
  return learnView(submatrix(covariance, channels, channels));
}

/** The covariance of all pairs, then the 12 leads, in hearts at large. */
function inPopulation(fit: Moments): number[][] {
  const count = fit.means.length - 12;
  const views = range(count).map((pair) => viewOf(fit, [pair]));
  const joint = mixGram(POPULATION_PRIOR, [...views.map(({ gains }) => gains[0]), ...twelveLeadRows(identity(8))]);
  return joint.map((row, i) => (i < count ? row.with(i, row[i] + (views[i].noise?.[0][0] ?? 0)) : row));
}

function assess(fit: Moments, test: Moments, triple: readonly number[]): Omit<Placement, 'patches'> {
  const targets = range(12, fit.means.length - 12);
  const weights = regressOn(fit.covariance, triple, targets);
  const covariance = submatrix(test.covariance, [...triple, ...targets], [...triple, ...targets]);
  const drift = (channel: number): number => test.means[channel] - fit.means[channel];
  const leads = byLead((lead) => {
    const { r, squaredError } = agreementIn(covariance, weights[lead], 3 + lead);
    const biasUv = dot(weights[lead], triple.map(drift)) - drift(targets[lead]);
    return { r, rmseUv: Math.sqrt(squaredError + biasUv ** 2) };
  });
  const rs = Object.values(leads).map(({ r }) => r);
  const [limb, chest] = [rs.slice(0, 6), rs.slice(6)].map((six) => ({ r: mean(six), sd: standardDeviation(six) }));
  const [strongest, , weakest] = principalDirections(submatrix(fit.covariance, triple, triple), 3);
  return {
    ...withMeans(leads),
    limb,
    chest,
    coverage: coverageOf(viewOf(fit, triple)),
    condition: Math.sqrt(strongest.power / weakest.power),
    noiseGain: Math.sqrt(mean(weights.map((row) => dot(row, row)))),
  };
}

function checkRequest({ electrodes, potentials, leads }: PlacementRequest): void {
  if (potentials.width !== electrodes.length || leads.width !== 8) {
    throw new Error(
      `Expected ${electrodes.length} potentials and 8 leads, but got ${potentials.width} and ${leads.width}.`,
    );
  }
  const dead = EIGHT_LEADS.filter((_, lead) => !isLive(columnOf(leads, lead)));
  if (dead.length > 0)
    throw new Error(`Flat or missing: ${dead.join(', ')}. Placements are scored against all 12 leads.`);
}

/** Tomasic, Trobec and Avbelj (2010): which three neighbouring pairs of electrodes best give this person's 12 leads. */
export function searchPlacements(request: PlacementRequest): PlacementStudy {
  const { potentials, leads, rateHz, distanceMm = [45, 55], minSignalUv = 0, top = 10, onProgress } = request;
  checkRequest(request);
  const live = range(potentials.width).filter((channel) => isLive(columnOf(potentials, channel)));
  const electrodes = live.map((channel) => request.electrodes[channel]);
  if (electrodes.length < 4)
    throw new Error(`Only ${electrodes.length} electrodes hold a signal, and three patches need 4.`);
  const near = neighbours(electrodes, distanceMm);

  const halves = splitInHalves(joinColumns(pickColumns(potentials, live), toTwelveLeads(leads)), rateHz);
  const moments = [halves.fit, halves.test].map(momentsOfHalf);
  const { covariance } = moments[0];
  const signalOf = ([a, b]: Pair): number => Math.sqrt(covariance[a][a] - 2 * covariance[a][b] + covariance[b][b]);
  const pairs = near.filter((pair) => signalOf(pair) >= minSignalUv);
  if (pairs.length < 3) throw new Error(`Only ${pairs.length} pairs reach ${minSignalUv} µV RMS. Lower that limit.`);
  const [fit, test] = moments.map((half) => onPairs(half, pairs));
  const best = bestTriples({ fit: fit.covariance, test: test.covariance, measure: 'r' }, top, (done) =>
    onProgress?.(done / 2),
  );
  if (best.length === 0)
    throw new Error('Every triple of pairs is rank-deficient. Widen the distance or add electrodes.');

  const patchOf = (pair: Pair): Placement['patches'][number] => {
    const [plus, minus] = pair.map((index) => electrodes[index]);
    return { plus, minus, distanceMm: distanceBetween(plus, minus), signalUv: signalOf(pair) };
  };
  const placementOf = ({ patches }: { patches: readonly number[] }): Placement => ({
    patches: patches.map((i) => patchOf(pairs[i])),
    ...assess(fit, test, patches),
  });
  const population = inPopulation(fit);
  const shortlist = bestTriples(
    { fit: population, test: population, measure: 'power' },
    Math.max(top, SHORTLIST),
    (done) => onProgress?.((1 + done) / 2),
  );
  const dead = request.electrodes.filter((electrode) => !electrodes.includes(electrode)).map(({ name }) => name);
  const warnings = [
    !halves.heldOut &&
      'The score is not held out: the recording is too short to split, so each fit is scored on the beat that made it. Expect less on other beats.',
    dead.length > 0 && `Left out as flat or missing: ${dead.join(', ')}.`,
  ];
  return {
    pairs: pairs.length,
    triples: triplesOf(pairs.length),
    heldOut: halves.heldOut,
    placements: best.map(placementOf),
    byCoverage: shortlist
      .map(placementOf)
      .sort((a, b) => b.coverage - a.coverage)
      .slice(0, top),
    warnings: warnings.filter((text) => text !== false),
  };
}
