import { z } from 'zod';
import { type Block, rowsOf, sliceRows } from '../block.js';
import { applyLinear, completeRows, fitLinear, isCompleteRow } from '../regression.js';
import { Agreement, type Score } from '../score.js';

export { checkInterval } from './check-interval.js';

export const MODEL_NAMES = ['auto', 'mlr'] as const;
export type ModelName = (typeof MODEL_NAMES)[number];

export const modelSchema = z.object({
  name: z.enum(MODEL_NAMES),
  rateHz: z.number().positive(),
  plain: z.object({ weights: z.array(z.array(z.number())).length(8), offsetsUv: z.array(z.number()).length(8) }),
  errorUv: z.number(),
});
export type Model = z.infer<typeof modelSchema>;

export interface FitRequest {
  readonly inputs: Block;
  readonly reference: Block;
  readonly rateHz: number;
  readonly model: ModelName;
  readonly population?: number[][];
}

export interface Synthesis {
  readonly leads: Block;
  readonly errorUv: Float32Array;
  readonly trusted: Uint8Array;
}

export interface Synthesizer {
  process(inputs: Block): Synthesis;
}

export function fitModel({ inputs, reference, rateHz, model: name }: FitRequest): { model: Model; score: Score } {
  const rows = completeRows(inputs, reference);
  const plain = fitLinear(inputs, reference, rows);
  const agreement = new Agreement();
  for (let fold = 0; fold < 5; fold++) {
    const from = rows[Math.floor((fold * rows.length) / 5)];
    const to = rows[Math.floor(((fold + 1) * rows.length) / 5)] ?? rowsOf(inputs);
    const fit = fitLinear(
      inputs,
      reference,
      rows.filter((row) => row < from || row >= to),
    );
    agreement.add(applyLinear(fit, sliceRows(inputs, from, to)), sliceRows(reference, from, to));
  }
  const score = agreement.score();
  return { model: { name, rateHz, plain, errorUv: score.rmseUv }, score };
}

export function lookAheadRows(_name: ModelName, _rateHz: number): number {
  return 0;
}

export function linearWeights(model: Model): number[][] {
  return model.plain.weights;
}

export function createSynthesizer(model: Model): Synthesizer {
  return {
    process(inputs) {
      const trusted = Uint8Array.from({ length: rowsOf(inputs) }, (_, row) => Number(isCompleteRow(inputs, row)));
      const errorUv = Float32Array.from(trusted, (present) => (present ? model.errorUv : Number.NaN));
      return { leads: applyLinear(model.plain, inputs), errorUv, trusted };
    },
  };
}

export function scoreModel(model: Model, inputs: Block, reference: Block, fromRow = 0): Score {
  const { leads } = createSynthesizer(model).process(inputs);
  return new Agreement().add(sliceRows(leads, fromRow), sliceRows(reference, fromRow)).score();
}
