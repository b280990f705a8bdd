import { type Document, isMap, isNode, isScalar, isSeq, LineCounter, parseDocument, visit } from 'yaml';
import type { z } from 'zod';
import { readText } from '../records/text.js';
import { checkSettings, type KnownKeys } from './problems.js';

/** YAML reads `id: 007` as the number 7. Under these keys, what was typed is what counts. */
const TEXT_KEYS = new Set(['gateway', 'id', 'name', 'patient', 'channels', 'username']);

function keepAsTyped(document: Document): void {
  visit(document, {
    Pair(_, { key, value }) {
      if (!isScalar(key) || !TEXT_KEYS.has(String(key.value))) return;
      for (const node of isSeq(value) ? value.items : [value]) {
        if (isScalar(node) && node.value !== null && typeof node.value !== 'string') node.value = node.source;
      }
    },
  });
}

/** Where a key is written, or else the nearest thing that holds it. */
function offsetOf(document: Document, path: readonly PropertyKey[]): number {
  if (path.length === 0) return document.contents?.range?.[0] ?? 0;
  const parent = document.getIn(path.slice(0, -1), true);
  const node = isMap(parent)
    ? parent.items.find(({ key }) => isScalar(key) && String(key.value) === path.at(-1))?.key
    : document.getIn(path, true);
  return isNode(node) && node.range ? node.range[0] : offsetOf(document, path.slice(0, -1));
}

function valueOfDocument(document: Document, path: string): unknown {
  try {
    return document.toJS({ maxAliasCount: 10_000 }) ?? {};
  } catch (cause) {
    throw new Error(`${path}: not valid YAML. ${(cause as Error).message}.`);
  }
}

/** Reads and checks a YAML file. An error names the file, line and key, and what was expected. */
export async function readYamlFile<T>(path: string, schema: z.ZodType<T>, knownKeys?: KnownKeys): Promise<T> {
  // Text pasted from a web page is often indented with no-break spaces, which YAML would take for part of a key.
  const text = (await readText(path)).replace(/\r\n?/g, '\n').replaceAll('\u00a0', ' ');
  const lineCounter = new LineCounter();
  const document = parseDocument(text, { lineCounter, merge: true, prettyErrors: false });
  const place = (offset: number): string => `${path}:${lineCounter.linePos(offset).line}: `;
  const [error] = document.errors;
  if (error) throw new Error(`${place(error.pos[0])}not valid YAML. ${error.message}.`);
  keepAsTyped(document);
  return checkSettings(valueOfDocument(document, path), schema, knownKeys, (key) => place(offsetOf(document, key)));
}
