import { z } from 'zod';
import { unixMsSchema } from './frames.js';

export const methodSchema = z
  .enum(['wired', 'cart', 'earlier', 'refit'])
  .describe('Beside a wired reference, from a 12-lead file taken meanwhile or earlier, or refitted to a stored beat');
export type Method = z.infer<typeof methodSchema>;

/** How a calibration was made. */
export const originSchema = z.object({
  method: methodSchema,
  referenceAt: unixMsSchema.optional().describe('When the 12-lead ECG behind it was taken, where that is known'),
});
export type Origin = z.infer<typeof originSchema>;

/** What a 12-lead file says of itself, for the operator to check. */
export const fileFactsSchema = z.object({
  patientId: z.string().optional(),
  patientName: z.string().optional(),
  startMs: unixMsSchema.optional().describe("By the cart's clock"),
});
export type FileFacts = z.infer<typeof fileFactsSchema>;
