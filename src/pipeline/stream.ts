import { map, type Observable, type OperatorFunction, tap } from 'rxjs';
import type { DeviceBlock } from '../../drivers/driver.js';
import { type Analyser, carriesSignal } from './analysis/index.js';
import type { Calibrator } from './calibrator.js';
import { type Aligner, alignOnGrid } from './clock/index.js';
import { BandFilter, type FilterSettings } from './filter.js';
import type { GridBlock } from './grid.js';
import type { LeadBlock, LeadSource, Signals } from './lead-source.js';
import { applier, type Wiring } from './wiring.js';

/** The kernels of one patient. */
interface PatientParts {
  readonly devices: readonly Observable<DeviceBlock>[];
  readonly settings: FilterSettings & { readonly rateHz: number; readonly frameRows: number };
  readonly wiring: Wiring;
  readonly aligner: Aligner;
  readonly analyser: Analyser;
  readonly calibrator: Calibrator;
  readonly leadSource: LeadSource;
  onClockStep(stepMs: number): void;
}

/** Turns a patient's devices into blocks of leads, a frame at a time. */
export function patientStream(parts: PatientParts): Observable<LeadBlock> {
  return alignOnGrid(parts.aligner, [...parts.devices]).pipe(
    announceClockSteps(parts),
    analyse(parts),
    referenceToLeads(parts),
    collectCalibration(parts),
    bandLimit(parts),
    synthesize(parts),
  );
}

function announceClockSteps({ onClockStep }: PatientParts): OperatorFunction<GridBlock, GridBlock> {
  return tap(({ clockStepMs }) => clockStepMs && onClockStep(clockStepMs));
}

function analyse({ analyser }: PatientParts): OperatorFunction<GridBlock, GridBlock> {
  return tap((block) => analyser.push(block));
}

function referenceToLeads({ wiring }: PatientParts): OperatorFunction<GridBlock, GridBlock> {
  const toLeads = applier(wiring.reference);
  return map((block) => (block.reference ? { ...block, reference: toLeads(block.reference) } : block));
}

function collectCalibration({ calibrator }: PatientParts): OperatorFunction<GridBlock, GridBlock> {
  return tap(({ inputs, reference }) => calibrator.push(inputs, reference));
}

function bandLimit({ settings, wiring, analyser, leadSource }: PatientParts): OperatorFunction<GridBlock, Signals> {
  const inputFilter = new BandFilter(settings, settings.rateHz, wiring.inputs?.inputs.length ?? 0);
  const referenceFilter = new BandFilter(settings, settings.rateHz, 8);
  return map((block) => {
    const { timeMs, inputs, reference, synchronised } = block;
    const { contacts } = analyser;
    const allCarrySignal = contacts.inputs.every(carriesSignal);
    // A personal model does better without a flat or clipped input than with it.
    const usable = !allCarrySignal && leadSource.source === 'personal' ? analyser.usable(block).inputs : inputs;
    if (!reference) referenceFilter.skip(settings.frameRows);
    return {
      timeMs,
      unfiltered: inputs,
      inputs: inputFilter.process(usable),
      reference: reference && referenceFilter.process(reference),
      inputsSound: synchronised && allCarrySignal,
      referenceSound: contacts.reference.every(carriesSignal),
    };
  });
}

function synthesize({ leadSource }: PatientParts): OperatorFunction<Signals, LeadBlock> {
  return map((signals) => leadSource.process(signals));
}
