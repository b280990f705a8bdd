import { z } from 'zod';

export const roleSchema = z.enum(['viewer', 'operator']);
export type Role = z.infer<typeof roleSchema>;

/** The answer to `GET /api/session`. */
export interface Session {
  readonly role: Role;
  readonly user?: string;
  /** From a station, which shows nothing but what its broker passes on. */
  readonly isStation?: true;
  /** From `leadgate view`, which has no live beds: those whose stays it shows. */
  readonly archive?: { readonly gateway: string; readonly beds: readonly string[] };
}

const filters = z.array(z.string()).describe('MQTT topic filters, with + and #');

/** What a client sends on `/ws`. */
export const socketRequestSchema = z.union([
  z.strictObject({ subscribe: filters.optional(), unsubscribe: filters.optional() }),
  z.strictObject({
    topic: z.string().describe("A patient's command topic"),
    payload: z.unknown().describe('A command'),
  }),
]);
export type SocketRequest = z.infer<typeof socketRequestSchema>;

/** What a client receives on `/ws` as text: a message, whose payload is null when state is removed, or a refusal. */
export type SocketMessage = { topic: string; payload: unknown } | { error: string };
