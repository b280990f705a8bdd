import { existsSync } from 'node:fs';
import { parse } from 'node:path';
import { z } from 'zod';
import { canonicalName } from '../../calibration/lead-names.js';
import { TRANSFORMS } from '../../calibration/matrices.js';
import type { Transform } from '../../calibration/transform.js';
import { writeFileAtomic } from '../records/atomic.js';
import { readText } from '../records/text.js';

const FORMAT = 'leadgate-matrix';
const VERSION = 1;

const namesSchema = z
  .array(z.string().trim().min(1).transform(canonicalName))
  .min(1)
  .refine((names) => new Set(names).size === names.length, 'a lead is named twice');

/** Strict, as a misspelt `offsetsUv` would otherwise be dropped without a word. */
const matrixFileSchema = z
  .strictObject({
    format: z.literal(FORMAT),
    version: z.literal(VERSION, `expected the number ${VERSION}, the only version that this leadgate reads`),
    name: z.string().optional(),
    inputs: namesSchema,
    outputs: namesSchema,
    weights: z.array(z.array(z.number())),
    offsetsUv: z.array(z.number()).optional(),
    source: z.string().default('Not stated'),
    status: z.string().default('unchecked'),
    errorUv: z.number().nonnegative().optional(),
    training: z.record(z.string(), z.unknown()).optional(),
  })
  .superRefine(({ inputs, outputs, weights, offsetsUv }, context) => {
    const expectLength = (path: (string | number)[], list: unknown[], names: string[]): void => {
      if (list.length === names.length) return;
      const message = `expected one entry for each of ${names.join(', ')}, but found ${list.length}`;
      context.addIssue({ code: 'custom', path, message });
    };
    expectLength(['weights'], weights, outputs);
    for (const [index, row] of weights.entries()) expectLength(['weights', index], row, inputs);
    if (offsetsUv) expectLength(['offsetsUv'], offsetsUv, outputs);
  });

function parseJson(path: string, text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    const cause = (error as Error).message.replace(/\s+/g, ' ');
    throw new Error(`${path} is not JSON (${cause}). "leadgate train" writes matrix files.`);
  }
}

async function readMatrixFile(path: string): Promise<Transform> {
  const json = parseJson(path, await readText(path));
  if (!z.object({ format: z.literal(FORMAT) }).safeParse(json).success) {
    throw new Error(`${path} is not a matrix file: it lacks "format": "${FORMAT}". "leadgate train" writes one.`);
  }
  const parsed = matrixFileSchema.safeParse(json);
  if (!parsed.success) {
    const [issue] = parsed.error.issues;
    throw new Error(`${path}: ${z.core.toDotPath(issue.path) || 'top level'}: ${issue.message}.`);
  }
  const { format, version, training, name, ...transform } = parsed.data;
  return { name: name ?? parse(path).name, ...transform };
}

/** `training` says how the matrix was made. It is for people, and is not read back. */
export async function writeMatrixFile(path: string, transform: Transform, training: object): Promise<void> {
  const file = { format: FORMAT, version: VERSION, ...transform, training };
  await writeFileAtomic(path, `${JSON.stringify(file, null, 2)}\n`);
}

/** A shipped matrix by its name, or else a matrix file. */
export async function loadTransform(nameOrPath: string): Promise<Transform> {
  const name = nameOrPath.trim().toLowerCase();
  if (Object.hasOwn(TRANSFORMS, name)) return TRANSFORMS[name];
  if (existsSync(nameOrPath)) return readMatrixFile(nameOrPath);
  const names = Object.keys(TRANSFORMS).join(', ');
  throw new Error(`"${nameOrPath}" is neither a matrix file nor a shipped transform. Those are: ${names}.`);
}
