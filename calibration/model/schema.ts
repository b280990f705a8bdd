import { z } from 'zod';
import { doubles } from '../signal/vectors.js';
import { BEAT_ROWS, ST_T } from './beat-tracker.js';
import { FEATURES_PER_INPUT, MOST_INPUTS, scalingSchema } from './window.js';

export const MODEL_NAMES = ['auto', 'mlr'] as const;
export type ModelName = (typeof MODEL_NAMES)[number];

const MOST_AXES = 32;
const MOST_CENTRES = 128;

/** As zod builds an array, each number is an object of its own, which would cost a bed 70 kB more. */
const vectorSchema = z.array(z.number()).min(1).overwrite(doubles);
const matrixSchema = z.array(vectorSchema).min(1);

const fitSchema = z.object({
  weights: matrixSchema.describe('A row for each of I, II and V1 to V6'),
  offsetsUv: vectorSchema,
  errorUv: z.number().nonnegative().describe('RMS over the 12 leads, within the calibration'),
});
export type StoredFit = z.infer<typeof fitSchema>;

const codebookSchema = z.object({
  axes: matrixSchema.max(MOST_AXES).describe("The principal axes of the window's features"),
  centres: matrixSchema.max(MOST_CENTRES).describe('The typical windows, on those axes'),
  spreads: z.array(z.number().nonnegative()).describe('For each centre, the mean squared distance of its windows'),
  variance: z.number().positive().describe('Of all windows, on the axes'),
  beatEnergy: z.number().nonnegative().describe("A window's squared length at the height of a QRS"),
});
export type Codebook = z.infer<typeof codebookSchema>;

/** What the correction works from: the features, their direction, and their nearness to each centre. */
export function expansionLength({ axes, centres }: Codebook): number {
  return 2 * axes[0].length + centres.length;
}

const viewSchema = z.object({
  gains: matrixSchema.describe('A row for each input, a column for each of I, II and V1 to V6'),
  noise: matrixSchema.describe("The covariance of what those leave unexplained, as a share of the leads' power"),
  dipole: matrixSchema.describe('Those leads for a heart vector along X, Y and Z'),
});
export type StoredView = z.infer<typeof viewSchema>;

export const MOST_TEMPLATE_BEATS = 16;

const templateSchema = z.object({
  slopeEnergy: z.number().nonnegative().describe("How steep the window's centre is at the height of a QRS"),
  intervalMs: z.number().positive().describe('The median time between beats'),
  beats: matrixSchema
    .min(2)
    .max(MOST_TEMPLATE_BEATS)
    .describe('Some beats of the commonest kind: the QRS, then the ST level'),
  early: matrixSchema.describe('Some beats of all kinds, as they looked when they were found'),
  inputsUv: matrixSchema.describe("The inputs' median ST segment and T wave, against the PR segment"),
  residualUv: matrixSchema.describe('What the regression misses of the eight leads at those times'),
});
export type Template = z.infer<typeof templateSchema>;

const shared = {
  rateHz: z.number().positive().describe('Of the calibration; the model runs at any rate'),
  plain: fitSchema.describe('Plain regression'),
  scaling: scalingSchema,
  codebook: codebookSchema,
  signalUv: z.number().nonnegative().describe('The RMS size of the 12 leads'),
  view: viewSchema.optional().describe('How the inputs see the leads. Absent in version 1'),
  template: templateSchema.optional().describe("The calibration's beat. Absent in version 1"),
  unseenShare: z.number().nonnegative().optional().describe('The squared error of a new kind of beat, over its power'),
};

const unchecked = z.discriminatedUnion('name', [
  z.object({ name: z.literal('mlr'), ...shared }),
  z.object({
    name: z.literal('auto'),
    ...shared,
    fallback: fitSchema.describe('The cautious regression that always applies'),
    correction: fitSchema.describe("From the window's features to what the fallback misses"),
    inputCovariance: matrixSchema.describe('Gives the fit for any remaining inputs when some are lost'),
  }),
]);
export type Model = z.infer<typeof unchecked>;
export type AutoModel = Extract<Model, { name: 'auto' }>;

/** The kernels index without checks, so a table of another size would give wrong leads and no error. */
function hasMatchingSizes(model: Model): boolean {
  const isTable = (rows: number[][], height: number, width: number): boolean =>
    rows.length === height && rows.every((row) => row.length === width);
  const isFit = ({ weights, offsetsUv }: StoredFit, width: number): boolean =>
    isTable(weights, 8, width) && offsetsUv.length === 8;
  const inputs = model.scaling.meanUv.length;
  const { view, template } = model;
  const { axes, centres, spreads } = model.codebook;
  return (
    axes.length > 0 &&
    inputs <= MOST_INPUTS &&
    (!view || (isTable(view.gains, inputs, 8) && isTable(view.noise, inputs, inputs) && isTable(view.dipole, 3, 8))) &&
    (!template ||
      ([...template.beats, ...template.early].every((beat) => beat.length === BEAT_ROWS * inputs) &&
        isTable(template.inputsUv, ST_T.knots, inputs) &&
        isTable(template.residualUv, ST_T.knots, 8))) &&
    isFit(model.plain, inputs) &&
    isTable(model.scaling.whitening, inputs, inputs) &&
    isTable(axes, axes.length - (axes.length % 4), FEATURES_PER_INPUT * inputs) &&
    isTable(centres, spreads.length, axes.length) &&
    centres.length % 4 === 0 &&
    (model.name === 'mlr' ||
      (isFit(model.fallback, inputs) &&
        isFit(model.correction, expansionLength(model.codebook)) &&
        isTable(model.inputCovariance, inputs, inputs)))
  );
}

export const modelSchema = unchecked.refine(hasMatchingSizes, 'its tables do not match in size');
