import { z } from 'zod';
import { SHAPE_LENGTH, scalingSchema } from './window.js';

export const MODEL_NAMES = ['auto', 'mlr'] as const;
export type ModelName = (typeof MODEL_NAMES)[number];

export const MOST_INPUTS = 16;

const vectorSchema = z.array(z.number()).min(1);
const matrixSchema = z.array(vectorSchema).min(1);

const fitSchema = z.object({
  weights: matrixSchema.describe('A row for each of I, II and V1 to V6'),
  offsetsUv: vectorSchema,
  errorUv: z.number().nonnegative().describe('RMS over the 12 leads, within the calibration'),
});
export type StoredFit = z.infer<typeof fitSchema>;

const codebookSchema = z.object({
  axes: matrixSchema.describe("The principal axes of the window's shape"),
  centres: matrixSchema.describe('The typical shapes, on those axes'),
  spreads: z.array(z.number().nonnegative()).describe('For each centre, the mean squared distance of its shapes'),
  variance: z.number().positive().describe('Of all shapes, on the axes'),
  beatEnergy: z.number().nonnegative().describe("A shape's squared length at the height of a QRS"),
});
export type Codebook = z.infer<typeof codebookSchema>;

/** The correction's features: the shape, its direction, and its nearness to each centre. */
export function featureCount({ axes, centres }: Codebook): number {
  return 2 * axes[0].length + centres.length;
}

const viewSchema = z.object({
  gains: matrixSchema.describe('A row for each input, a column for each of I, II and V1 to V6'),
  noise: matrixSchema.describe("The covariance of what those leave unexplained, as a share of the leads' power"),
});
export type StoredView = z.infer<typeof viewSchema>;

const shared = {
  rateHz: z.number().positive().describe('Of the calibration; the model runs at any rate'),
  plain: fitSchema.describe('Plain regression'),
  scaling: scalingSchema,
  codebook: codebookSchema,
  signalUv: z.number().nonnegative().describe('The RMS size of the 12 leads'),
  view: viewSchema.optional().describe('How the inputs see the leads. Absent in version 1'),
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
  const { axes, centres, spreads } = model.codebook;
  return (
    axes.length > 0 &&
    (!model.view || (isTable(model.view.gains, inputs, 8) && isTable(model.view.noise, inputs, inputs))) &&
    isFit(model.plain, inputs) &&
    isTable(model.scaling.whitening, inputs, inputs) &&
    isTable(axes, axes.length - (axes.length % 4), SHAPE_LENGTH * inputs) &&
    isTable(centres, spreads.length, axes.length) &&
    centres.length % 4 === 0 &&
    (model.name === 'mlr' ||
      (isFit(model.fallback, inputs) &&
        isFit(model.correction, featureCount(model.codebook)) &&
        isTable(model.inputCovariance, inputs, inputs)))
  );
}

export const modelSchema = unchecked.refine(hasMatchingSizes, 'its tables do not match in size');
