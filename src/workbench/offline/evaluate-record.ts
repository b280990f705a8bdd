import { delineate } from '../../../calibration/beats/intervals.js';
import { MedianBeat, type StLevels } from '../../../calibration/beats/median-beat.js';
import { type Block, missingBlock, rowsOf, sliceRows } from '../../../calibration/block.js';
import { describeView, lookAheadRows, type Model, type ModelName } from '../../../calibration/model/index.js';
import { sliceSynthesis } from '../../../calibration/model/synthesizer.js';
import { RowDelay } from '../../../calibration/signal/delay.js';
import { clamp } from '../../../calibration/signal/vectors.js';
import { INTERVALS_EVERY_MS } from '../../pipeline/interval-meter.js';
import type { Personal } from '../../pipeline/personal-leads.js';
import { filterDelayRows, TraceFilter } from '../../pipeline/trace-filter.js';
import type { SignalRecord } from '../../records/record.js';
import type { CalibrationFile } from '../../store/calibration-file.js';
import { type CalibrationPlan, readCalibration, runUpTo } from './calibrate-record.js';
import { type Excerpt, ExcerptPicker } from './excerpts.js';
import { LEAST_SCORED_S } from './fitted-seconds.js';
import { type CheckedInputs, RecordInputs, RecordLeads } from './record-stream.js';
import { type Pair, type Progress, readPairs, slicePair } from './signals.js';
import { upstreamOf } from './synthesize-record.js';
import { type ModelResult, Tally } from './tally.js';

export interface EvaluationPlan extends CalibrationPlan {
  readonly scoreFromS: number;
  readonly scoreToS?: number;
  /** The file of a calibration that is scored as it is. Nothing is fitted then. */
  readonly calibration?: string;
}

export interface Evaluation extends Record<ModelName, ModelResult>, ReturnType<typeof describeView> {
  readonly record: string;
  readonly scoredFromS: number;
  readonly scoredS: number;
  readonly warning?: string;
  readonly excerpts: readonly Excerpt[];
}

/** A median beat holds a few seconds, and is measured anew only every few. */
const PIECE_S = 0.48;

/** What a bed would show of some leads: their ST levels and, when it is asked for, their QT. */
interface Reading {
  readonly st: StLevels | undefined;
  readonly qtMs: number | null;
}

/** Reads the median beat of some leads, from the first row that is scored. */
class BeatReader {
  readonly #median: MedianBeat;

  constructor(
    private readonly rateHz: number,
    private readonly settleRows: number,
  ) {
    this.#median = new MedianBeat(rateHz, 8);
  }

  /** The first row of `leads` is `row`, counted from the first that is scored. */
  read(leads: Block, row: number, { beats }: CheckedInputs, wantsQt: boolean): Reading {
    const skipped = clamp(-row, 0, rowsOf(leads));
    this.#median.push(sliceRows(leads, skipped), (1000 * (this.settleRows + row + skipped)) / this.rateHz, beats);
    const whole = wantsQt ? this.#median.whole() : undefined;
    return { st: this.#median.measure(), qtMs: whole ? delineate(whole, 'unknown').intervals.qtMs : null };
  }
}

/** Scores one model on a stream, beside the measured rows of the same instants. */
class Trial {
  readonly tally = new Tally();
  readonly leads: RecordLeads;
  readonly #delays: Record<keyof Pair, RowDelay>;
  readonly #reader: BeatReader;
  /** Of its next output, from the first that is scored. */
  #row: number;

  constructor(
    personal: Personal,
    plan: EvaluationPlan,
    settleRows: number,
    private readonly picker?: ExcerptPicker,
  ) {
    const { name, rateHz } = personal.model;
    const modelRows = lookAheadRows(name, rateHz);
    this.leads = new RecordLeads(personal, plan, rateHz);
    this.#delays = { inputs: new RowDelay(modelRows, plan.inputs.length), reference: new RowDelay(modelRows, 8) };
    this.#reader = new BeatReader(rateHz, settleRows);
    this.#row = -settleRows - this.leads.delayRows;
  }

  /** `reference` is as late as the filtered inputs, and `measured` is what it shows. */
  add(checked: CheckedInputs, reference: Block, measured: Reading): void {
    const late = {
      inputs: this.#delays.inputs.process(checked.inputs),
      reference: this.#delays.reference.process(reference),
    };
    const whole = this.leads.process(checked);
    const derived = this.#reader.read(whole.leads, this.#row, checked, Boolean(measured.qtMs));
    const skipped = clamp(-this.#row, 0, rowsOf(reference));
    const [synthesis, pair] = [sliceSynthesis(whole, skipped), slicePair(late, skipped)];
    this.#row += rowsOf(reference);
    this.tally.add(synthesis, pair.reference);
    this.picker?.add(synthesis, pair);
    this.tally.addSt(derived.st, measured.st);
    if (derived.qtMs && measured.qtMs) this.tally.qt.add(derived.qtMs, measured.qtMs);
  }
}

/** What is scored: `auto` is the calibration, and `mlr` the plain regression on the same interval. */
interface Candidates extends Omit<Personal, 'model'> {
  readonly models: Record<ModelName, Model>;
  readonly warning?: string;
}

function tooShort({ path }: SignalRecord, { scoreFromS, calibration }: EvaluationPlan): Error {
  const cure = calibration
    ? 'Choose other seconds than those of the fit with --from and --to.'
    : 'Calibrate on less of it, such as with --seconds 5.';
  return new Error(`${path} has under ${LEAST_SCORED_S} s of signal to score from ${scoreFromS} s on. ${cure}`);
}

async function fitBoth(record: SignalRecord, plan: EvaluationPlan): Promise<Candidates> {
  const { lengthS, fit, highPasses, warning } = await readCalibration(record, plan);
  if (lengthS + 1 / record.rateHz < plan.toS - plan.fromS) throw tooShort(record, plan);
  return { models: { auto: fit('auto').model, mlr: fit('mlr').model }, highPasses, warning };
}

/** Each model holds the plain regression on its own interval. */
function asStored(file: CalibrationFile): Candidates {
  const { model, causal } = file;
  const mlr: Model = { ...model, name: 'mlr' };
  return { models: { auto: model, mlr }, highPasses: upstreamOf(file), causal };
}

/** Scores both models in constant memory: those of a stored calibration, or else fitted on an earlier interval. */
export async function evaluateRecord(
  record: SignalRecord,
  plan: EvaluationPlan,
  onProgress?: Progress,
  stored?: CalibrationFile,
): Promise<Evaluation> {
  const { path, rateHz } = record;
  const { models, highPasses, causal, warning } = stored ? asStored(stored) : await fitBoth(record, plan);
  const { startS, settleRows } = runUpTo(plan.scoreFromS, rateHz);
  const picker = new ExcerptPicker(models.mlr.plain, rateHz, plan.scoreFromS);
  const trials = [
    new Trial({ model: models.auto, highPasses, causal }, plan, settleRows, picker),
    new Trial({ model: models.mlr, highPasses, causal }, plan, settleRows),
  ];
  const [inputs, filter] = [new RecordInputs(record, plan, highPasses), new TraceFilter(plan, rateHz, 8)];
  const reader = new BeatReader(rateHz, settleRows);
  // Of the filtered reference, from the first that is scored.
  let referenceRow = -settleRows - filterDelayRows(plan, rateHz);
  let qtAtRow = 0;
  const add = (pair: Pair): void => {
    const pieceRows = Math.ceil(PIECE_S * rateHz);
    for (let row = 0; row < rowsOf(pair.inputs); row += pieceRows) {
      const piece = slicePair(pair, row, row + pieceRows);
      const [checked, reference] = [inputs.process(piece.inputs), filter.process(piece.reference)];
      const wantsQt = 1000 * (referenceRow - qtAtRow) >= INTERVALS_EVERY_MS * rateHz;
      if (wantsQt) qtAtRow = referenceRow;
      const measured = reader.read(reference, referenceRow, checked, wantsQt);
      referenceRow += rowsOf(reference);
      for (const trial of trials) trial.add(checked, reference, measured);
    }
  };
  for await (const pair of readPairs(record, plan.inputs, { fromS: startS, toS: plan.scoreToS }, onProgress)) add(pair);
  const { delayRows } = trials[0].leads;
  add({ inputs: missingBlock(delayRows, plan.inputs.length), reference: missingBlock(delayRows, 8) });
  const [auto, mlr] = trials.map(({ tally }) => tally);
  const scoredS = mlr.agreement.rows / rateHz;
  if (scoredS < LEAST_SCORED_S) throw tooShort(record, plan);
  return {
    record: path,
    scoredFromS: plan.scoreFromS,
    scoredS,
    warning,
    ...describeView(models.auto),
    auto: auto.result(),
    mlr: mlr.result(),
    excerpts: picker.excerpts(),
  };
}
