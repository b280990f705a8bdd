import { isDeepStrictEqual } from 'node:util';
import { identity } from '../../calibration/algebra.js';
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
import { type HighPasses, statedHighPasses } from '../../calibration/sensor-filter.js';
import { adaptTransform, type Transform } from '../../calibration/transform.js';
import type { StSource } from './analysis/index.js';
import type { FilterSettings } from './filter.js';
import { type Sensor, sensorDoubt } from './sensors.js';

export interface Sensors {
  readonly inputs: readonly Sensor[];
  readonly reference: readonly Sensor[];
}

/** How a patient's channels become leads. What is not read-only depends on the devices, and changes in `rewire`. */
export interface Wiring {
  readonly leadSystem: LeadSystem;
  /** From the input channels to what a personal model takes. Absent with a 12-lead front end alone. */
  readonly inputs?: Transform;
  /** From the reference channels to the eight leads. */
  readonly reference?: Transform;
  /** From the input channels to the eight leads, by a general matrix. */
  readonly population?: Transform;
  sensors: Sensors;
  /** What is known of their filters without a calibration. */
  highPasses: HighPasses;
  /** How ST levels follow for the leads that need no calibration. */
  stSources: { readonly measured?: StSource; readonly population?: StSource };
}

export function wiringOf(sensors: Sensors, settings: FilterSettings, matrix?: Transform): Wiring {
  const [inputs, reference] = [sensors.inputs, sensors.reference].map((each) => each.map(({ name }) => name));
  const highPasses = statedHighPasses({ inputs: sensors.inputs, reference: sensors.reference[0] ?? {} });
  const toLeads = inputs.length === 0 || reference.length > 0 ? toEightLeads(reference) : undefined;
  const measured: StSource | undefined = toLeads && {
    kind: 'measured',
    map: stMapOf(identity(8)),
    doubt: sensorDoubt(sensors.reference.slice(0, 1), [highPasses.reference], settings),
  };
  const shared = { sensors, highPasses, reference: toLeads };
  if (inputs.length === 0) return { ...shared, leadSystem: recogniseLeadSystem(reference), stSources: { measured } };
  const independent = independentInputs(inputs);
  const view = standardView(inputs);
  const isLimited = isLimitedView(view && coverageOf(view), independent.outputs.length);
  const population = matrix ? adaptTransform(matrix, inputs, EIGHT_LEADS) : populationTransform(inputs);
  return {
    ...shared,
    leadSystem: recogniseLeadSystem(inputs),
    inputs: independent,
    population,
    stSources: {
      measured,
      population: population && {
        kind: 'population',
        map: stMapOf(population.weights, view, independent.weights),
        isLimited,
        doubt: sensorDoubt(sensors.inputs, highPasses.inputs, settings),
      },
    },
  };
}

/** Brings a running bed's wiring up to date, when another device gives some of the same channels. */
export function rewire(wiring: Wiring, sensors: Sensors, settings: FilterSettings): void {
  const { highPasses, stSources } = wiringOf(sensors, settings, wiring.population);
  // The filter of a reference that has not changed must not begin anew.
  const before = wiring.highPasses.reference;
  const reference = isDeepStrictEqual(highPasses.reference, before) ? before : highPasses.reference;
  Object.assign(wiring, { sensors, highPasses: { ...highPasses, reference }, stSources });
}

/** Such a transform need not be applied. */
export function changesNothing({ inputs, outputs }: Transform): boolean {
  return inputs.join() === outputs.join();
}
