import { LEAST_BEATS, repeatBeat, usualIntervalMs } from '../../../calibration/beats/average.js';
import { type Block, rowsOf } from '../../../calibration/block.js';
import { completeRows } from '../../../calibration/regression.js';
import { statedHighPasses } from '../../../calibration/sensor-filter.js';
import { standardDeviation } from '../../../calibration/signal/statistics.js';
import type { Origin } from '../../messages/origin.js';
import { columnsOf, type LinkDelays } from '../clock/alignment.js';
import { learnBeat } from '../clock/lock/template.js';
import {
  cornerLeftIn,
  type Fit,
  type FitSettings,
  filterReference,
  fitPair,
  lockFilterOf,
  type PairedFit,
  refuseIfUnfit,
  warningsAbout,
} from '../fit.js';
import type { Personal } from '../personal-leads.js';
import { filterCausally, filterWhole } from '../trace-filter.js';
import { bestStretch, stretched, type TimedInputs, timeAgainst, withLags } from './beat-alignment.js';
import { bandWarnings, type CartFile, leadsAt, withFile } from './cart-file.js';
import { movedInputs } from './heart-change.js';
import { type ReferenceBeat, referenceBeatOf, type StoredBeat, storeBeat, toBlock, toChannels } from './stored-beat.js';

/** The input channels as they are now, unfiltered. */
export interface Present extends FitSettings {
  readonly inputs: Block;
  /** The link delays that were already taken off these rows. */
  readonly applied: LinkDelays;
}

interface EarlierJob extends Present {
  readonly file: CartFile;
  /** Unix time of the inputs, where it is known. */
  readonly nowMs?: number;
}

/** How the inputs are filtered for a beat. */
type Filtering = Pick<Personal, 'highPasses' | 'causal'>;

export interface RefitJob extends Present, Filtering, Pick<Origin, 'referenceAt'> {
  readonly referenceCornerHz?: number;
  readonly beat: StoredBeat;
  readonly warnings: readonly string[];
  /** The channels that are known to have been moved or replaced. */
  readonly moved: readonly string[];
}

/** The least time in usual beats that a fit needs. In bigeminy they are only half of the signal. */
const LEAST_S = 4;
const HOUR_MS = 3_600_000;
const ANOTHER_DAY_MS = 12 * HOUR_MS;
/** The 12 leads of another day correlate at about 0.8 with today's, which leaves this share of their size as error. */
const ANOTHER_DAY_ERROR = 0.6;

/** The present inputs beside a reference beat, with the stretch that takes that beat to the present heart rate. */
function beside({ leads, intervalMs }: ReferenceBeat, job: Present & Filtering): TimedInputs & { stretch: number } {
  const { inputs, rateHz, highPasses, causal } = job;
  const filtered = causal ? filterCausally(inputs, job, rateHz) : filterWhole(inputs, job, rateHz, highPasses);
  const timed = timeAgainst(leads, filtered, job.devices, rateHz);
  const intervalRatio = usualIntervalMs(timed.beats, rateHz) / intervalMs;
  return { ...timed, stretch: bestStretch(leads, timed.average, intervalRatio, rateHz) };
}

/** Lays the reference beat under each usual beat of the inputs, and fits as if it had been recorded with them. */
function fitRepeated(
  beat: ReferenceBeat,
  { channels, beats, lagsMs, stretch }: ReturnType<typeof beside>,
  job: Present & Filtering,
  labels: Pick<Fit, 'method' | 'referenceAt' | 'warnings' | 'beat' | 'stCheck'>,
): PairedFit {
  const { rateHz, devices, highPasses, causal } = job;
  const reference = repeatBeat(stretched(beat.leads, stretch, rateHz), beats, rowsOf(channels), rateHz);
  if (completeRows(channels, reference).length < LEAST_S * rateHz) {
    throw new Error(
      `The inputs hold under ${LEAST_S} s of beats that are alike. Check their contact, and keep the patient still`,
    );
  }
  refuseIfUnfit({ channels, reference }, job, LEAST_S);
  const { model, coverage, score } = fitPair({ channels, reference }, job, beat.errorUv);
  if (!(score.r >= job.minR)) {
    throw new Error("The inputs cannot be made to give the 12-lead ECG's beat. Check the patches, or take a new ECG");
  }
  const beatRows = beats.map(({ row }) => row);
  const lock = devices.length > 1 ? learnBeat(channels, columnsOf(devices), beatRows, rateHz, lockFilterOf(job)) : null;
  const alignment = { delays: withLags(job.applied, lagsMs), beat: lock };
  // No score is kept, because this one was measured on the same beat that was fitted.
  return {
    fit: { ...labels, model, highPasses, causal, coverage, score: null, alignment },
    pair: { channels, reference },
  };
}

/** Fits the inputs to the averaged beat of a 12-lead file from another time. Throws the cause where it cannot. */
export function fitEarlier(order: EarlierJob): PairedFit {
  const settings = withFile(order.file, order);
  const stated = statedHighPasses(settings.stated);
  const job = { ...settings, highPasses: stated.inputs };
  const { file, rateHz, nowMs = Number.NaN } = job;
  const reference = filterReference(leadsAt(file, rateHz), job, stated.reference);
  const own = referenceBeatOf(reference, rateHz);
  if (!own) throw new Error(`The file has fewer than ${LEAST_BEATS} beats that are alike. Use a longer or quieter ECG`);
  const warnings = [...warningsAbout(job.inputs, reference, job), ...bandWarnings(file, job)];
  const ageMs = Math.abs(nowMs - (file.startMs ?? Number.NaN));
  const isOld = !(ageMs <= ANOTHER_DAY_MS);
  if (isOld) {
    const when = Number.isNaN(ageMs) ? 'has no date to compare, so it counts as' : 'is';
    warnings.push(`The 12-lead file ${when} from another day, which gives poor leads. Take a new one when you can.`);
  }
  const sizeUv = standardDeviation(reference.data.filter(Number.isFinite));
  const beat = { ...own, errorUv: Math.hypot(own.errorUv, isOld ? ANOTHER_DAY_ERROR * sizeUv : 0) };
  const timed = beside(beat, job);
  return fitRepeated(beat, timed, job, {
    method: 'earlier',
    referenceAt: file.startMs,
    warnings,
    stCheck: cornerLeftIn(job, stated.reference),
    beat: storeBeat(beat, stretched(timed.average, 1 / timed.stretch, rateHz)),
  });
}

/** Fits the inputs as they now lie to a stored beat. Throws where the heart may have changed since. */
export function refit(order: RefitJob): PairedFit {
  const highPasses = statedHighPasses(order.stated).inputs.map((stated, i) => order.highPasses[i] ?? stated);
  const job = { ...order, highPasses };
  const { beat: stored, rateHz, referenceAt, referenceCornerHz } = job;
  const beat = { ...stored, leads: toBlock(stored.leadsUv) };
  const timed = beside(beat, job);
  const names = job.toModelInputs.inputs;
  const now = stretched(timed.average, 1 / timed.stretch, rateHz);
  const moved = movedInputs({ ...job, leads: beat.leads, before: toBlock(stored.inputsUv), now, names });
  // Inputs that stayed in place keep their first beat. Otherwise a heart could change in small steps from refit to
  // refit.
  const inputsUv = toChannels(now).map((channel, i) => (moved.includes(names[i]) ? channel : stored.inputsUv[i]));
  const warnings = [...job.warnings];
  return fitRepeated(beat, timed, job, {
    method: 'refit',
    referenceAt,
    warnings,
    stCheck: { referenceCornerHz },
    beat: { ...stored, inputsUv },
  });
}
