import { coverageOf, isLimitedView, standardView } from '../../calibration/coverage.js';
import { stMapOf } from '../../calibration/derived-st.js';
import {
  independentInputs,
  type LeadSystem,
  populationTransform,
  recogniseLeadSystem,
  toEightLeads,
} from '../../calibration/lead-systems.js';
import { EIGHT_LEADS } from '../../calibration/leads.js';
import { adaptTransform, type Transform } from '../../calibration/transform.js';
import type { StSource } from './analysis/index.js';

/** How a patient's channels become leads. */
export interface Wiring {
  readonly leadSystem: LeadSystem;
  /** From the input channels to what a personal model takes. Absent with a 12-lead front end alone. */
  readonly inputs?: Transform;
  /** From the reference channels to the eight leads. */
  readonly reference?: Transform;
  /** From the input channels to the eight leads, by a general matrix. */
  readonly population?: Transform;
  /** How ST levels follow for the leads that need no calibration. */
  readonly stSources: { readonly measured?: StSource; readonly population?: StSource };
}

export function wiringOf(inputs: readonly string[], reference: readonly string[], matrix?: Transform): Wiring {
  const toLeads = inputs.length === 0 || reference.length > 0 ? toEightLeads(reference) : undefined;
  const measured = toLeads && ({ kind: 'measured', map: stMapOf(toLeads.weights) } as const);
  if (inputs.length === 0)
    return { leadSystem: recogniseLeadSystem(reference), reference: toLeads, stSources: { measured } };
  const independent = independentInputs(inputs);
  const view = standardView(inputs);
  const isLimited = isLimitedView(view && coverageOf(view), independent.outputs.length);
  const population = matrix ? adaptTransform(matrix, inputs, EIGHT_LEADS) : populationTransform(inputs);
  return {
    leadSystem: recogniseLeadSystem(inputs),
    inputs: independent,
    reference: toLeads,
    population,
    stSources: {
      measured,
      population: population && {
        kind: 'population',
        map: stMapOf(population.weights, view, independent.weights),
        isLimited,
      },
    },
  };
}

/** Such a transform need not be applied. */
export function changesNothing({ inputs, outputs }: Transform): boolean {
  return inputs.join() === outputs.join();
}
