import { coverageOf, isLimitedView, leastSeenDirection } from '../coverage.js';
import type { Direction } from '../directions.js';
import type { Model } from './schema.js';
import { Synthesizer } from './synthesizer.js';

export { checkInterval } from './check-interval.js';
export { type Fitted, fitModel, scoreModel } from './fit.js';
export { synthesizeAll } from './in-step.js';
export { MODEL_NAMES, type Model, type ModelName, modelSchema } from './schema.js';
export { lookAheadRows, type Synthesis, type Synthesizer } from './synthesizer.js';

/** A streaming synthesizer. Its output is the same however the input is cut into blocks. */
export function createSynthesizer(model: Model, rateHz: number = model.rateHz): Synthesizer {
  return new Synthesizer(model, rateHz);
}

/** The plain regression: a row for each of `EIGHT_LEADS`, a column for each input. */
export function linearWeights(model: Model): number[][] {
  return model.plain.weights;
}

/** What a model's inputs can see. A model of version 1 has no coverage, and no direction. */
export function describeView({ view, scaling }: Model): {
  coverage: number | null;
  limitedView: boolean;
  leastSeen?: Direction;
} {
  const coverage = view ? coverageOf(view) : null;
  const limitedView = isLimitedView(coverage, scaling.meanUv.length);
  return { coverage, limitedView, leastSeen: view && leastSeenDirection(view) };
}
