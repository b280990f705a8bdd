import { type BehaviorSubject, identity, map, type Observable, type OperatorFunction } from 'rxjs';
import type { Model } from '../../calibration/model/index.js';
import { applyTransform } from '../../calibration/transform.js';
import type { Analyser } from './analysis/index.js';
import { BandLimiter } from './band-limiter.js';
import type { FilterSettings } from './filter.js';
import type { AnalysedBlock, GridBlock, LeadBlock } from './grid.js';
import { LeadSource, type LeadTiming, type Load } from './lead-source.js';
import { through } from './operators.js';
import { ReferenceGuard } from './reference-guard.js';
import { changesNothing, type Wiring } from './wiring.js';

interface PatientParts {
  readonly settings: FilterSettings & LeadTiming & { readonly sharesReference: boolean };
  readonly wiring: Wiring;
  readonly analyser: Analyser;
  /** The personal model in force: the only way back into the stream. */
  readonly model$: Pick<BehaviorSubject<Model | undefined>, 'value'>;
  readonly overload: Load;
}

/** Turns a wearer's aligned channels into leads, a frame at a time. */
export function patientStream(grid$: Observable<GridBlock>, parts: PatientParts): Observable<LeadBlock> {
  const { settings, wiring, analyser, model$, overload } = parts;
  return grid$.pipe(
    through(analyser),
    referenceToLeads(wiring),
    settings.sharesReference ? through(new ReferenceGuard(settings.rateHz)) : identity,
    through(new BandLimiter(settings, wiring, model$)),
    through(new LeadSource(wiring, settings, overload)),
  );
}

function referenceToLeads({ reference: toLeads }: Wiring): OperatorFunction<AnalysedBlock, AnalysedBlock> {
  if (!toLeads || changesNothing(toLeads)) return identity;
  return map((block) => (block.reference ? { ...block, reference: applyTransform(toLeads, block.reference) } : block));
}
