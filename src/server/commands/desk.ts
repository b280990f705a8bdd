import { z } from 'zod';
import { messageOf, within } from '../../../drivers/deadline.js';
import { because, causeOf } from '../../messages/causes.js';
import { type Command, commandSchema, type Reply, replySchema } from '../../messages/commands.js';
import { unixMsSchema } from '../../messages/frames.js';
import { idSchema } from '../../messages/ids.js';
import type { Session } from '../../messages/socket.js';
import { parseTopic } from '../../messages/topics.js';
import { senderOf, type Via } from '../access/sender.js';
import type { Context } from '../context.js';
import { LIMITS, RateLimiter, setBounded } from '../limits.js';

const ANSWER_MS = 10_000;
const NO_ANSWER = "No answer in 10 s. Check the patient's status before you send it again.";
const FRESH_MS = 60_000;
const REMEMBER_MS = 10 * 60_000;

/** What any command may carry beside its own fields. */
export const provenanceSchema = z.object({
  t: unixMsSchema.optional().describe('When it was sent, in Unix ms. A command that arrives late is refused'),
  by: z.string().max(128).optional().describe('On whose behalf it is sent, as the sender claims'),
});

export interface Bed {
  readonly gateway: string;
  readonly patient: string;
}

/** The bed of a topic that ends in `leaf`, if its ids are valid. */
export function bedOf(topic: string, leaf: string): Bed | undefined {
  const { gateway, patient, leaf: found } = parseTopic(topic) ?? {};
  if (found !== leaf || !gateway || !patient) return undefined;
  return idSchema.safeParse(gateway).success && idSchema.safeParse(patient).success ? { gateway, patient } : undefined;
}

interface CommandRequest {
  readonly bed: Bed;
  readonly payload: unknown;
  readonly bytes: number;
  readonly session: Session;
  readonly via: Via;
  /** Retained, or sent again by a client that missed the acknowledgement, perhaps of an earlier run. */
  readonly replayed?: boolean;
}

/** Answers every request, and never rejects. */
export type CommandDesk = (request: CommandRequest) => Promise<Reply>;

function parse<Value>(schema: z.ZodType<Value>, payload: unknown): Value {
  const result = schema.safeParse(payload);
  if (result.success) return result.data;
  const [{ path, message, code }] = result.error.issues;
  if (path.length === 0) throw new Error('A command is a JSON object such as {"id":"a1","command":"recalibrate"}.');
  const field = path.join('.');
  const isText = typeof (payload as Record<string, unknown>)[field] === 'string';
  const fault = isText && code === 'too_small' ? 'empty' : isText && code === 'too_big' ? 'too-long' : 'other';
  throw new Error(`${field}: ${message}`, because({ kind: 'invalid-field', field, fault }));
}

/** The one way in for commands: it checks role, rate, form and freshness, logs, and makes the reply. */
export function createCommandDesk(
  { log, time, counts }: Context,
  carryOut: (bed: Bed, command: Command, by: string) => Promise<void>,
): CommandDesk {
  const rate = new RateLimiter(LIMITS.commands, time);
  const refusalLogRate = new RateLimiter(LIMITS.commands, time);
  const seenAtMs = new Map<string, number>();
  const openedMs = time.nowMs();

  function checkAge(sentMs: number): void {
    const ageMs = time.wallMs() - sentMs;
    if (Math.abs(ageMs) > FRESH_MS || ageMs > time.nowMs() - openedMs + 1) {
      throw new Error("The command's time t is over a minute off, or before the gateway started. Check both clocks.");
    }
  }

  return async ({ bed, payload, bytes, session, via, replayed }) => {
    const { id } = replySchema.pick({ id: true }).safeParse(payload).data ?? {};
    const sender = senderOf(session, via);
    const entry: Record<string, unknown> = { ...bed, id, by: sender, via };
    try {
      if (!rate.take(sender)) throw new Error(`More than ${LIMITS.commands.perSecond} commands a second. Slow down.`);
      if (bytes > LIMITS.commandBytes) throw new Error(`A command may have ${LIMITS.commandBytes} bytes.`);
      const command = parse(commandSchema, payload);
      const { t, by: claimed } = parse(provenanceSchema, payload);
      const by = senderOf(session, via, claimed);
      Object.assign(entry, { command: command.command, by });
      if (session.role !== 'operator') throw new Error('Only an operator may send commands.');
      if (replayed) throw new Error('A retained or redelivered command is never carried out. Send a new one.');
      if (t !== undefined) checkAge(t);

      const key = JSON.stringify([bed, sender, command, t]);
      if (time.nowMs() - (seenAtMs.get(key) ?? Number.NEGATIVE_INFINITY) < REMEMBER_MS) {
        throw new Error('This command was already taken. To repeat it, give it a new id.');
      }
      if (id !== undefined || t !== undefined) setBounded(seenAtMs, key, time.nowMs());
      const work = carryOut(bed, command, by);
      work.catch(() => seenAtMs.delete(key));
      await within({ time }, ANSWER_MS, NO_ANSWER, work);
      counts.commandsDone++;
      log.info(entry, 'Command carried out');
      return { v: 1, id, ok: true };
    } catch (cause) {
      const error = messageOf(cause);
      counts.commandsRefused++;
      if (refusalLogRate.take(sender)) log.warn({ ...entry, error }, 'Command refused');
      return { v: 1, id, ok: false, error, cause: causeOf(cause) };
    }
  };
}
