import { z } from 'zod';
import { provocationSchema } from './status.js';

const id = z
  .union([z.string().max(128), z.number()])
  .optional()
  .describe('Echoed in the reply');

export const commandSchema = z.discriminatedUnion('command', [
  z.object({ id, command: z.literal('recalibrate') }),
  z.object({ id, command: z.literal('acknowledge'), alert: z.string().optional().describe('Its id; all if left out') }),
  z.object({ id, command: z.literal('mark'), text: z.string().min(1).max(200) }),
  z.object({ id, command: z.literal('end-stay') }),
  z.object({ id, command: z.literal('provoke'), what: provocationSchema, on: z.boolean().default(true) }),
]);
export type Command = z.infer<typeof commandSchema>;

export const replySchema = z.object({ v: z.literal(1), id, ok: z.boolean(), error: z.string().optional() });
export type Reply = z.infer<typeof replySchema>;
