import { partOf, usualBeats } from '../../../calibration/beats/average.js';
import { type Block, columnOf, differenced } from '../../../calibration/block.js';
import { correlation } from '../../../calibration/signal/vectors.js';
import { alignInterval } from '../clock/alignment.js';
import {
  type Fit,
  type FitSettings,
  filterPair,
  fitPair,
  lockFilterOf,
  type PairedFit,
  refuseIfPoor,
  refuseIfUnfit,
  warningsAbout,
} from '../fit.js';
import { filterWhole } from '../trace-filter.js';
import { timeAgainst, withLags } from './beat-alignment.js';
import { bandWarnings, type CartFile, leadsAt, withFile } from './cart-file.js';
import type { Present } from './fit-beat.js';
import { CLEAR_CONTRAST, type Found, LEAST_EXPLAINED } from './locate.js';
import { restorePeaks } from './restore-peaks.js';
import { intervalMismatchMs, SHARED_VARIATION, sharedVariation } from './same-beats.js';
import { beatOfPair, toBlock } from './stored-beat.js';

export interface CartJob extends FitSettings {
  readonly file: CartFile;
  readonly found: Found;
}

/**
 * Eight leads can imitate anybody's QRS complex, so two hearts that are paced at one rate fit each other. Below
 * `CLEAR_CONTRAST`, the intervals between beats must therefore agree within `mismatchMs`. Below `contrast`, the small
 * differences between beats must agree too.
 */
const CLOSE_CALL = { mismatchMs: 1.5, contrast: 1.2, sharedVariation: SHARED_VARIATION };
/** An input whose QRS complex correlates less than this with its earlier one has been moved. */
const STILL_IN_PLACE = 0.8;

export const NO_MATCH =
  "The 12-lead file matches no part of the inputs. It may be another person's file, or from another time";
const TOO_REGULAR =
  'The rhythm is so regular that the 12-lead file fits the inputs at many places, and so could ' +
  "another person's file. It cannot be shown to be from this time";

export const isCandidate = (found: Found | undefined): found is Found => (found?.explained ?? 0) >= LEAST_EXPLAINED;

/** A file beside the rows at which it was found. */
interface Matched extends ReturnType<typeof filterPair> {
  readonly alignment: Fit['alignment'];
  /** The input channels, in step with the file. */
  readonly unfiltered: Block;
  /** The file behind the filter, with nothing undone or restored. */
  readonly leads: Block;
}

/** Puts a file in step with the rows at which it was found. Throws the cause where they are not the file's, or are unfit. */
export function matchFile(job: CartJob): Matched {
  const { file, found, rateHz, devices } = job;
  const [inputs, leads] = [found.inputs, leadsAt(file, rateHz)].map((block) => filterWhole(block, job, rateHz));
  const isClear = found.contrast >= CLEAR_CONTRAST;
  const beats = usualBeats(leads, rateHz);
  if (!isClear && !(intervalMismatchMs(inputs, beats, rateHz) <= CLOSE_CALL.mismatchMs)) throw new Error(NO_MATCH);
  refuseIfUnfit({ channels: inputs, reference: leads }, job);
  const applied = { inputsMs: devices.map(() => 0), referenceMs: 0, uncertaintyMs: 0 };
  const {
    alignment,
    inputs: inStep,
    move,
  } = alignInterval({
    inputs,
    reference: leads,
    rateHz,
    filter: lockFilterOf(job),
    devices,
    applied,
  });
  if (
    found.contrast < CLOSE_CALL.contrast &&
    sharedVariation(inStep, leads, beats, rateHz) < CLOSE_CALL.sharedVariation
  ) {
    throw new Error(TOO_REGULAR);
  }
  const unfiltered = move(found.inputs);
  const pair = filterPair({ channels: unfiltered, reference: leadsAt(file, rateHz) }, withFile(file, job));
  return { ...pair, reference: restorePeaks(pair.reference, pair.channels, rateHz), unfiltered, leads, alignment };
}

/** Fits on the rows at which a file was found. */
export function fitCart(job: CartJob): PairedFit {
  const { file, found, rateHz } = job;
  const { channels, reference, leads, alignment, highPasses, stCheck } = matchFile(job);
  const fitted = fitPair({ channels, reference }, job);
  refuseIfPoor(fitted.score, job);
  const warnings = [...warningsAbout(found.inputs, leads, job), ...bandWarnings(file, job)];
  const beat = beatOfPair(channels, reference, rateHz);
  const fit = {
    ...fitted,
    highPasses,
    stCheck,
    method: 'cart',
    referenceAt: file.startMs,
    warnings,
    beat,
    alignment,
  } as const;
  return { fit, pair: { channels, reference } };
}

/**
 * Measures the link delays as they are now, since a link may have reconnected after the file was taken.
 * Throws where an input has been moved meanwhile.
 */
export function broughtUpToDate(fit: Fit, present: Present): Fit {
  if (!fit.beat) throw new Error('The file has no beat that repeats. Take another when the rhythm is calmer');
  const { rateHz, devices } = present;
  const then = toBlock(fit.beat.inputsUv);
  const { average, lagsMs } = timeAgainst(
    then,
    filterWhole(present.inputs, present, rateHz, fit.highPasses),
    devices,
    rateHz,
  );
  const [before, now] = [then, average].map((beat) =>
    partOf(differenced(beat, Math.ceil(0.016 * rateHz)), [-0.1, 0.1], rateHz),
  );
  const moved = present.toModelInputs.inputs.find(
    (_, i) => correlation(columnOf(before, i), columnOf(now, i)) < STILL_IN_PLACE,
  );
  if (moved) {
    throw new Error(
      `${moved} no longer looks as it did when the file was taken: it may have been moved. Take a new 12-lead ECG`,
    );
  }
  return { ...fit, alignment: { ...fit.alignment, delays: withLags(present.applied, lagsMs) } };
}
