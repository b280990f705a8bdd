import { identity, map, type Observable, type OperatorFunction, withLatestFrom } from 'rxjs';
import type { Model } from '../../calibration/model/index.js';
import { type Analyser, withoutStuckChannels } from './analysis/index.js';
import { BandFilter, type FilterSettings } from './filter.js';
import type { AnalysedBlock, FilteredBlock, GridBlock, LeadBlock } from './grid.js';
import { LeadSource, type LeadTiming } from './lead-source.js';
import { ReferenceGuard } from './reference-guard.js';
import { applier, type Wiring } from './wiring.js';

interface PatientParts {
  readonly settings: FilterSettings & LeadTiming & { readonly sharesReference: boolean };
  readonly wiring: Wiring;
  readonly analyser: Analyser;
  /** The personal model in force. It gives its present value at once, and is the only way back into the stream. */
  readonly model$: Observable<Model | undefined>;
  /** Whether an overloaded gateway can spare no time for the model's correction. */
  shedsCorrection(): boolean;
}

type WithModel = readonly [AnalysedBlock, Model | undefined];

/** Turns a wearer's aligned channels into leads, a frame at a time. */
export function patientStream(grid$: Observable<GridBlock>, parts: PatientParts): Observable<LeadBlock> {
  const { settings, wiring, analyser, model$, shedsCorrection } = parts;
  return grid$.pipe(
    analyse(analyser),
    referenceToLeads(wiring),
    settings.sharesReference ? guardReference(settings.rateHz) : identity,
    withLatestFrom(model$),
    bandLimit(settings, wiring),
    synthesize(settings, wiring, shedsCorrection),
  );
}

export function analyse(analyser: Analyser): OperatorFunction<GridBlock, AnalysedBlock> {
  return map((block) => analyser.process(block));
}

function referenceToLeads(wiring: Wiring): OperatorFunction<AnalysedBlock, AnalysedBlock> {
  const toLeads = applier(wiring.reference);
  return map((block) => (block.reference ? { ...block, reference: toLeads(block.reference) } : block));
}

function guardReference(rateHz: number): OperatorFunction<AnalysedBlock, AnalysedBlock> {
  const guard = new ReferenceGuard(rateHz);
  return map((block) => guard.process(block));
}

function bandLimit(settings: PatientParts['settings'], wiring: Wiring): OperatorFunction<WithModel, FilteredBlock> {
  const inputFilter = new BandFilter(settings, settings.rateHz, wiring.inputs?.inputs.length ?? 0);
  const referenceFilter = new BandFilter(settings, settings.rateHz, 8);
  return map(([analysed, model]) => {
    const { inputs, reference, contacts } = analysed;
    // A personal model does better without a flat or clipped input than with it.
    const usable = model ? withoutStuckChannels(inputs, contacts.inputs) : inputs;
    if (!reference) referenceFilter.skip(settings.frameRows);
    return {
      analysed,
      model,
      inputs: inputFilter.process(usable),
      reference: reference && referenceFilter.process(reference),
    };
  });
}

function synthesize(
  timing: LeadTiming,
  wiring: Wiring,
  sheds: () => boolean,
): OperatorFunction<FilteredBlock, LeadBlock> {
  const source = new LeadSource(wiring, timing);
  return map((block) => source.process(block, sheds()));
}
