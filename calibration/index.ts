/** `leadgate/calibration`: the mathematics alone, with no I/O, for Node and for browsers. */

export { type Block, columnOf, fromColumns, sliceRows } from './block.js';
export { type LeadSystem, populationTransform, recogniseLeadSystem, toEightLeads } from './lead-systems.js';
export { EIGHT_LEADS, type Lead, TWELVE_LEADS, toTwelveLeads } from './leads.js';
export { TRANSFORMS } from './matrices.js';
export {
  checkInterval,
  createSynthesizer,
  fitModel,
  lookAheadRows,
  type Model,
  type ModelName,
  modelSchema,
  type Synthesizer,
  scoreModel,
  synthesizeAll,
} from './model/index.js';
export type { Solver } from './oleksy.js';
export type { Score } from './score.js';
export { averageComplex } from './studies/average-complex.js';
export { type Cohort, createCohort } from './studies/cohort.js';
export { type EasiStudy, studyEasi } from './studies/easi.js';
export { type InverseStudy, studyInverse } from './studies/inverse.js';
export { fitPath, type PathStep } from './studies/paths.js';
export { type Electrode, type Placement, type PlacementStudy, searchPlacements } from './studies/placement.js';
export { type SizeStudy, studySize } from './studies/size.js';
export { type Training, trainTransform } from './studies/train.js';
export { adaptTransform, applyTransform, type Transform } from './transform.js';
