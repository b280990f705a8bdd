import { z } from 'zod';
import { limitsSchema, provocationSchema } from './status.js';

const LONGEST_STANDBY_MINUTES = 480;

const id = z
  .union([z.string().max(128), z.number()])
  .optional()
  .describe('Echoed in the reply');

/** Text for one line of a header, without the spaces that were typed around it. */
const lineOf = (length: number): z.ZodString =>
  z
    .string()
    .trim()
    .max(length)
    .regex(/^\P{Cc}*$/u, 'Expected one line of text');

const wearer = {
  subject: lineOf(64).min(1).describe("The wearer's id in the study or the hospital"),
  name: lineOf(100).optional(),
};

export const commandSchema = z.discriminatedUnion('command', [
  z
    .object({ id, command: z.literal('recalibrate'), on: z.boolean().optional() })
    .describe('Asks for a new calibration. With `on: false` it cancels that, and the one in use stays'),
  z
    .object({
      id,
      command: z.literal('refit'),
      inputs: z.array(z.string().max(64)).max(16).optional().describe('Those that were moved; one is found unaided'),
    })
    .describe("Fits the inputs as they now lie to the stay's stored beat. A `calibration` event gives the result"),
  z.object({ id, command: z.literal('acknowledge'), alert: z.string().optional().describe('Its id; all if left out') }),
  z.object({ id, command: z.literal('mark'), text: z.string().min(1).max(200) }),
  z.object({ id, command: z.literal('admit'), ...wearer }),
  z.object({ id, command: z.literal('amend'), ...wearer }).describe("Corrects the present stay's subject and name"),
  z
    .object({ id, command: z.literal('confirm-wearer') })
    .describe("The devices are on this wearer. It ends a `mismatch` that rests on the beat's shape alone"),
  z
    .object({ id, command: z.literal('confirm-wiring') })
    .describe("The reference's wiring was checked and is right. It clears this calibration's warnings about it"),
  z.object({ id, command: z.literal('end-stay') }),
  z.object({ id, command: z.literal('set-limits'), limits: limitsSchema }),
  z
    .object({ id, command: z.literal('take-reference'), on: z.boolean().default(true) })
    .describe("Brings the ward's reference to this bed and calibrates, or gives it back"),
  z.object({ id, command: z.literal('set-recording'), on: z.boolean() }),
  z
    .object({
      id,
      command: z.literal('replace-device'),
      device: z.string().max(64).describe("The name of one of this bed's devices"),
      with: z.string().max(140).describe('The name of a spare'),
    })
    .describe("The spare takes that device's place and channels, and the device becomes a spare"),
  z
    .object({
      id,
      command: z.literal('standby'),
      minutes: z.number().positive().max(LONGEST_STANDBY_MINUTES).optional().describe('Required unless `on` is false'),
      on: z.boolean().optional(),
    })
    .describe('The wearer is away: no equipment alerts until the signal returns or the time is up'),
  z.object({ id, command: z.literal('provoke'), what: provocationSchema, on: z.boolean().default(true) }),
]);
export type Command = z.infer<typeof commandSchema>;

export const replySchema = z.object({
  v: z.literal(1),
  id,
  ok: z.boolean(),
  error: z.string().optional(),
  cause: z
    .looseObject({ kind: z.string() })
    .optional()
    .describe('Of some refusals: why, for a client that words it itself'),
});
export type Reply = z.infer<typeof replySchema>;
