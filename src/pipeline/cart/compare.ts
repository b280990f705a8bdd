import { beatsOf } from '../../../calibration/beats/find-beats.js';
import type { Beat } from '../../../calibration/beats/findings.js';
import { delineate, type Intervals } from '../../../calibration/beats/intervals.js';
import { MedianBeat } from '../../../calibration/beats/median-beat.js';
import { type Block, rowsOf, sliceRows } from '../../../calibration/block.js';
import { lookAheadRows } from '../../../calibration/model/index.js';
import { Agreement, byLead } from '../../../calibration/score.js';
import type { Comparison } from '../../messages/comparison.js';
import { inStepWhole } from '../in-step.js';
import { type Personal, PersonalLeads } from '../personal-leads.js';
import { stErrorsUv } from '../st-check.js';
import { filterDelayRows, filterWhole } from '../trace-filter.js';
import { type CartJob, matchFile } from './fit-cart.js';

/** The filters and the model begin on the file's first row, and settle in this time. */
export const SETTLE_S = 1;
const PIECE_S = 0.5;

export interface CompareJob extends CartJob {
  readonly personal: Personal;
}

/** The eight leads on the rows of some unfiltered input channels. */
function derive(channels: Block, job: CompareJob): Block {
  const { personal, rateHz, toModelInputs } = job;
  const leads = new PersonalLeads(personal, job, toModelInputs);
  // A causal model does its own filtering, which comes late.
  const lateRows = lookAheadRows(personal.model.name, rateHz) + (personal.causal ? filterDelayRows(job, rateHz) : 0);
  const taken = personal.causal ? channels : filterWhole(channels, job, rateHz, personal.highPasses);
  return inStepWhole(taken, lateRows, (block) => leads.process({ usable: block, inputs: block }).leads);
}

function intervalsOf(leads: Block, beats: readonly Beat[], rateHz: number): Intervals | undefined {
  const median = new MedianBeat(rateHz, leads.width);
  const pieceRows = Math.ceil(PIECE_S * rateHz);
  for (let row = 0; row < rowsOf(leads); row += pieceRows) {
    const isLast = row + pieceRows >= rowsOf(leads);
    median.push(sliceRows(leads, row, row + pieceRows), (1000 * row) / rateHz, isLast ? beats : []);
  }
  const whole = median.whole();
  return whole && delineate(whole, 'unknown').intervals;
}

/** Scores a calibration as it is on the rows at which a file was found. Both blocks hold the eight leads. */
export function compareWithFile(job: CompareJob): { comparison: Comparison; measured: Block; derived: Block } {
  const { rateHz } = job;
  const { unfiltered, reference } = matchFile(job);
  const [measured, derived] = [reference, derive(unfiltered, job)].map((block) =>
    sliceRows(block, Math.round(SETTLE_S * rateHz)),
  );
  const beats = beatsOf(measured, rateHz).map(
    ({ timeS, intervalS, class: beatClass, isFamiliar }): Beat => ({
      timeMs: 1000 * timeS,
      intervalMs: intervalS && 1000 * intervalS,
      class: beatClass,
      spikesMs: [],
      isFamiliar,
      isUsual: isFamiliar && beatClass === 'N',
    }),
  );
  const [ofFile, ofDerived] = [measured, derived].map((leads) => intervalsOf(leads, beats, rateHz));
  const pair = (key: keyof Comparison['intervals']): Comparison['intervals']['prMs'] => ({
    measured: ofFile?.[key] ?? null,
    derived: ofDerived?.[key] ?? null,
  });
  const errorsUv = stErrorsUv(derived, measured, rateHz);
  const comparison = {
    ...new Agreement().add(derived, measured).score(),
    stErrorsUv: errorsUv ? byLead((i) => errorsUv[i]) : null,
    intervals: { prMs: pair('prMs'), qrsMs: pair('qrsMs'), qtMs: pair('qtMs'), qtcMs: pair('qtcMs') },
  };
  return { comparison, measured, derived };
}
