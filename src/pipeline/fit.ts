import { range } from '../../calibration/algebra.js';
import { type Block, columnOf, rowsOf, sliceRows } from '../../calibration/block.js';
import { TWELVE_LEADS } from '../../calibration/leads.js';
import {
  checkInterval,
  type Fitted,
  fitModel,
  type ModelName,
  scoreModel,
  synthesizeAll,
} from '../../calibration/model/index.js';
import { referenceWarnings } from '../../calibration/reference-check.js';
import type { Score } from '../../calibration/score.js';
import { estimateHighPasses, type Stated } from '../../calibration/sensor-filter.js';
import type { HighPass } from '../../calibration/signal/high-pass.js';
import { measureMains } from '../../calibration/signal/mains.js';
import { technical } from '../../calibration/technical.js';
import { applyTransform, type Transform } from '../../calibration/transform.js';
import type { Origin } from '../messages/origin.js';
import { beatOfPair, type StoredBeat } from './cart/stored-beat.js';
import { type Alignment, alignInterval, type LinkDelays } from './clock/alignment.js';
import type { FilterSettings } from './filter.js';
import type { Personal } from './personal-leads.js';
import { type StCheck, stErrorsUv } from './st-check.js';
import { filterWhole, looksAhead } from './trace-filter.js';

/** For `defineJob`. */
export const MODULE_URL = import.meta.url;

/** The share of the fitting interval in which every channel must be present at once. */
const LEAST_COMPLETE = 0.5;
/** Hum of this amplitude adds about as much error as a good calibration has. */
const LOUD_HUM_UV = 100;

/** What every kind of calibration needs to know, as plain data that can cross to a worker thread. */
export interface FitSettings extends FilterSettings {
  readonly rateHz: number;
  readonly model: ModelName;
  readonly minR: number;
  readonly toModelInputs: Transform;
  readonly devices: readonly { readonly name: string; readonly channels: number }[];
  /** Of each input channel's high-pass, and the reference's. */
  readonly stated: Stated;
}

/** A calibration beside a wired reference. */
export interface FitJob extends FitSettings {
  /** The input channels, unfiltered: rows to settle on, then rows to fit on, then rows to score on. */
  readonly inputs: Block;
  /** The eight leads, likewise. */
  readonly reference: Block;
  readonly settleRows: number;
  readonly fitRows: number;
  /** The link delays that were already taken off these rows. */
  readonly applied: LinkDelays;
}

/** The input channels and the eight leads, filtered and on the same rows. */
export interface Pair {
  readonly channels: Block;
  readonly reference: Block;
}

export interface Fit extends Origin, Personal {
  /** On rows that the fit did not see. Null where there were none. */
  readonly score: Score | null;
  readonly coverage: number;
  /** What the score cannot show, such as a reference that looks miswired. */
  readonly warnings: string[];
  readonly stCheck?: StCheck;
  /** Absent where no beat repeats. */
  readonly beat?: StoredBeat;
  readonly alignment: Alignment;
}

/** A fit with the signals that it was made on. */
export interface PairedFit {
  readonly fit: Fit;
  readonly pair: Pair;
}

/** Runs `fitInterval` somewhere that does not hold up the streams. */
export type Fitter = (job: FitJob) => Promise<Fit>;

/** The beat lock cannot wait for `monitor`. It matches slopes, which are the same behind `st`. */
export function lockFilterOf(settings: FilterSettings & Pick<Personal, 'causal'>): FilterSettings {
  return { filter: looksAhead(settings) && !settings.causal ? 'st' : settings.filter, notchHz: settings.notchHz };
}

export function filterReference(leads: Block, settings: FitSettings, highPass: HighPass | null): Block {
  return filterWhole(leads, settings, settings.rateHz, new Array(8).fill(highPass));
}

/** What a calibration must remember of a reference whose high-pass is still not known. */
export function cornerLeftIn({ stated }: FitSettings, highPass: HighPass | null): Pick<StCheck, 'referenceCornerHz'> {
  return { referenceCornerHz: highPass ? undefined : stated.reference.highPassHz };
}

/** Filters inputs and a reference that are unfiltered and in step, undoing the high-passes that they turn out to have. */
export function filterPair(
  { channels, reference }: Pair,
  settings: FitSettings,
): Pair & Pick<Fit, 'highPasses' | 'stCheck'> {
  const { rateHz, stated } = settings;
  const found = estimateHighPasses({ inputs: channels, reference, rateHz, stated });
  return {
    channels: filterWhole(channels, settings, rateHz, found.inputs),
    reference: filterReference(reference, settings, found.reference),
    highPasses: found.inputs,
    stCheck: cornerLeftIn(settings, found.reference),
  };
}

export function refuseIfPoor({ r, leads }: Score, { minR }: FitSettings): void {
  if (r >= minR) return;
  const worst = TWELVE_LEADS.reduce((low, lead) => (leads[lead].r < leads[low].r ? lead : low));
  throw new Error(
    `The held-out score was poor: r ${r.toFixed(2)} where ${minR} is needed, and worst in ${worst}. ` +
      'Keep the patient still, and check that all devices are on this patient and the patches point in different directions',
  );
}

function humWarnings(inputs: Block, { rateHz, notchHz, toModelInputs }: FitSettings): string[] {
  for (const channel of range(inputs.width)) {
    const hum = measureMains(columnOf(inputs, channel), rateHz);
    if (!hum || hum.amplitudeUv < LOUD_HUM_UV || hum.nominalHz === notchHz) continue;
    const what = `${Math.round(hum.amplitudeUv)} µV of mains hum at ${hum.frequencyHz.toFixed(1)} Hz`;
    const cure = `Have the mains filter set, and calibrate again. ${technical(`Set notchHz to ${hum.nominalHz}`)}`;
    return [`${toModelInputs.inputs[channel]} carries ${what}. ${cure}`];
  }
  return [];
}

/** What a score cannot show of the unfiltered inputs and the filtered reference. */
export function warningsAbout(inputs: Block, reference: Block, settings: FitSettings): string[] {
  return [...referenceWarnings(reference, settings.rateHz), ...humWarnings(inputs, settings)];
}

/** Throws the cause where no fit on a pair could be right. */
export function refuseIfUnfit(
  { channels, reference }: Pair,
  { toModelInputs, rateHz }: FitSettings,
  leastS: number = (LEAST_COMPLETE * rowsOf(channels)) / rateHz,
): void {
  const inputs = applyTransform(toModelInputs, channels);
  const unfit = checkInterval({ inputs, inputNames: toModelInputs.outputs, reference, rateHz, leastS });
  if (unfit) throw new Error(unfit);
}

/** Every kind of calibration comes down to this, once it has a reference in step with the inputs. */
export function fitPair({ channels, reference }: Pair, settings: FitSettings, referenceErrorUv = 0): Fitted {
  const { toModelInputs, rateHz, model } = settings;
  const fitted = fitModel({ inputs: applyTransform(toModelInputs, channels), reference, rateHz, model });
  // A reference that was built from an averaged beat has an error that no comparison with it can show.
  for (const part of Object.values(fitted.model)) {
    if (typeof part === 'object' && 'errorUv' in part) part.errorUv = Math.hypot(part.errorUv, referenceErrorUv);
  }
  return fitted;
}

/** Fits on the first interval and scores on the next. Throws the cause where the result must not be used. */
export function fitInterval(job: FitJob): Fit {
  const { rateHz, settleRows, fitRows, devices, applied, toModelInputs } = job;
  const seen = ({ channels, reference }: Pair): Pair => ({
    channels: sliceRows(channels, settleRows, settleRows + fitRows),
    reference: sliceRows(reference, settleRows, settleRows + fitRows),
  });
  const [inputs, leads] = [job.inputs, job.reference].map((block) => filterWhole(block, job, rateHz));
  refuseIfUnfit(seen({ channels: inputs, reference: leads }), job);
  // The clocks may still have been converging in the rows to settle on.
  const timed = leads.data.slice().fill(Number.NaN, 0, 8 * settleRows);
  const { alignment, move } = alignInterval({
    inputs,
    reference: { width: 8, data: timed },
    rateHz,
    filter: lockFilterOf(job),
    devices,
    applied,
  });
  const pair = filterPair({ channels: move(job.inputs), reference: job.reference }, job);
  const [channels, reference] = [pair.channels, pair.reference].map((block) => sliceRows(block, settleRows));
  const { model, coverage } = fitPair(seen(pair), job);
  const modelInputs = applyTransform(toModelInputs, channels);
  const score = scoreModel(model, modelInputs, reference, fitRows);
  refuseIfPoor(score, job);
  return {
    method: 'wired',
    model,
    highPasses: pair.highPasses,
    score,
    coverage,
    warnings: warningsAbout(job.inputs, reference, job),
    stCheck: { ...pair.stCheck, errorsUv: stErrorsUv(synthesizeAll(model, modelInputs).leads, reference, rateHz) },
    beat: beatOfPair(channels, reference, rateHz),
    alignment,
  };
}
