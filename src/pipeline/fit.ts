import { range } from '../../calibration/algebra.js';
import { type Block, columnOf, concatRows, sliceRows } from '../../calibration/block.js';
import { TWELVE_LEADS } from '../../calibration/leads.js';
import { checkInterval, fitModel, type Model, type ModelName, scoreModel } from '../../calibration/model/index.js';
import { referenceWarnings } from '../../calibration/reference-check.js';
import type { Score } from '../../calibration/score.js';
import { mean } from '../../calibration/statistics.js';
import { applyTransform, type Transform } from '../../calibration/transform.js';
import { type Alignment, alignInterval, type LinkDelays } from './clock/alignment.js';
import { BandFilter, type FilterSettings } from './filter.js';
import { measureMains } from './mains.js';

/** The share of the fitting interval in which every channel must be present at once. */
const LEAST_COMPLETE = 0.5;
/** Hum of this amplitude adds about as much error as a good calibration has. */
const LOUD_HUM_UV = 100;

/** All that a live calibration needs, as plain data that can cross to a worker thread. */
export interface FitJob extends FilterSettings {
  /** The input channels, unfiltered: rows to settle on, then rows to fit on, then rows to score on. */
  readonly inputs: Block;
  /** The eight leads, likewise. */
  readonly reference: Block;
  readonly settleRows: number;
  readonly fitRows: number;
  readonly rateHz: number;
  readonly model: ModelName;
  readonly minR: number;
  readonly toModelInputs: Transform;
  readonly devices: { name: string; channels: number }[];
  /** The link delays that were already taken off these rows. */
  readonly applied: LinkDelays;
}

export interface Fit {
  readonly model: Model;
  /** On the rows that followed those of the fit. */
  readonly score: Score;
  readonly coverage: number;
  /** What the score cannot show, such as a reference that looks miswired. */
  readonly warnings: string[];
  readonly alignment: Alignment;
}

/** Runs `fitInterval` somewhere that does not hold up the streams. */
export type Fitter = (job: FitJob) => Promise<Fit>;

/**
 * The live filters started at different moments, each on whatever sample came first, and at 0.05 Hz that difference
 * outlasts the interval. So the interval is filtered anew, with every channel starting at rest on its mean.
 */
function filtered(block: Block, job: FitJob): Block {
  const { width } = block;
  const means = {
    width,
    data: Float32Array.from({ length: width }, (_, i) => mean(columnOf(block, i).filter(Number.isFinite))),
  };
  return sliceRows(new BandFilter(job, job.rateHz, width).process(concatRows([means, block])), 1 + job.settleRows);
}

function poorScore({ r, leads }: Score, minR: number): string {
  const worst = TWELVE_LEADS.reduce((low, lead) => (leads[lead].r < leads[low].r ? lead : low));
  return (
    `The held-out score was poor: r ${r.toFixed(2)} where ${minR} is needed, and worst in ${worst}. ` +
    'Keep the patient still, and check that all devices are on this patient and the patches point in different directions'
  );
}

function humWarnings({ inputs, rateHz, notchHz, toModelInputs }: FitJob): string[] {
  for (const channel of range(inputs.width)) {
    const hum = measureMains(columnOf(inputs, channel), rateHz);
    if (!hum || hum.amplitudeUv < LOUD_HUM_UV || hum.nominalHz === notchHz) continue;
    const what = `${Math.round(hum.amplitudeUv)} µV of mains hum at ${hum.frequencyHz.toFixed(1)} Hz`;
    return [`${toModelInputs.inputs[channel]} carries ${what}. Set notchHz to ${hum.nominalHz}, and calibrate again.`];
  }
  return [];
}

/** Fits on the first interval and scores on the next. Throws the cause where the result must not be used. */
export function fitInterval(job: FitJob): Fit {
  const { rateHz, fitRows, toModelInputs, devices, applied } = job;
  const filter = { filter: job.filter, notchHz: job.notchHz };
  const channels = filtered(job.inputs, job);
  const reference = filtered(job.reference, job);
  const unfit = checkInterval({
    inputs: applyTransform(toModelInputs, sliceRows(channels, 0, fitRows)),
    inputNames: toModelInputs.outputs,
    reference: sliceRows(reference, 0, fitRows),
    rateHz,
    leastS: (LEAST_COMPLETE * fitRows) / rateHz,
  });
  if (unfit) throw new Error(unfit);
  const { alignment, inputs: aligned } = alignInterval({
    inputs: channels,
    reference,
    rateHz,
    filter,
    devices,
    applied,
  });
  const inputs = applyTransform(toModelInputs, aligned);
  const seen = { inputs: sliceRows(inputs, 0, fitRows), reference: sliceRows(reference, 0, fitRows) };
  const { model, coverage } = fitModel({ ...seen, rateHz, model: job.model });
  const score = scoreModel(model, inputs, reference, fitRows);
  if (!(score.r >= job.minR)) throw new Error(poorScore(score, job.minR));
  return {
    model,
    score,
    coverage,
    warnings: [...referenceWarnings(reference, rateHz), ...humWarnings(job)],
    alignment,
  };
}
