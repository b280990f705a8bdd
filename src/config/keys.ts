import { z } from 'zod';

export type JsonSchema = z.core.JSONSchema.JSONSchema;

/** The schema of what a user writes, before defaults are filled in. */
export function jsonSchemaOf(schema: z.ZodType): JsonSchema {
  return z.toJSONSchema(schema, { io: 'input', unrepresentable: 'any', target: 'draft-7' });
}

export function schemaAt(schema: JsonSchema, path: readonly PropertyKey[]): JsonSchema | undefined {
  const step = (node: JsonSchema | undefined, key: PropertyKey): JsonSchema | undefined =>
    (node?.anyOf ?? [node])
      .map((each) => (typeof key === 'number' ? each?.items : each?.properties?.[String(key)]) as JsonSchema)
      .find(Boolean);
  return path.reduce(step, schema);
}

export function keysAt(schema: JsonSchema, path: readonly PropertyKey[]): string[] {
  const node = schemaAt(schema, path);
  return (node?.anyOf ?? [node]).flatMap((each) => Object.keys(each?.properties ?? {}));
}
