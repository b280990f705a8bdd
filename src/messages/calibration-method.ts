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

/** Whether the fit saw only an averaged beat of the 12 leads, so that nothing was left to score it on. */
export const isUnscored = (method: Method | undefined): boolean => method === 'earlier' || method === 'refit';

const inUtc = (ms: number): string => `${new Date(ms).toISOString().slice(0, 16).replace('T', ' ')} UTC`;

/** How a calibration was made, in the words of the status, the page, the print and the exports. */
export function describeOrigin({ method = 'wired', referenceAt }: Partial<Origin>, formatTime = inUtc): string {
  const date = referenceAt === undefined ? 'of unknown date' : `of ${formatTime(referenceAt)}`;
  const caveat = 'It assumes an unchanged heart, and has no held-out score.';
  return {
    wired: 'Calibrated beside a 12-lead reference.',
    cart: 'Calibrated from a 12-lead file taken while the inputs were on.',
    earlier: `Calibrated from an earlier 12-lead file ${date}. ${caveat}`,
    refit: `Refitted to the stored beat of a 12-lead ECG ${date}. ${caveat}`,
  }[method];
}

/** What a 12-lead file says of itself, for the operator to check. */
export const fileFactsSchema = z.object({
  patientId: z.string().optional(),
  patientName: z.string().optional(),
  startMs: unixMsSchema.optional().describe("By the cart's clock"),
});
export type FileFacts = z.infer<typeof fileFactsSchema>;

export function describeFile({ patientId, patientName, startMs }: FileFacts, formatTime = inUtc): string {
  const patient = [patientId, patientName].filter(Boolean).join(', ');
  const date = startMs === undefined ? 'no date' : `taken ${formatTime(startMs)}`;
  return `${patient ? `patient ${patient}` : 'no patient'}, ${date}`;
}
