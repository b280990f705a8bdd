import { isUtf8 } from 'node:buffer';
import { readFile } from 'node:fs/promises';
import { unreadable } from './files.js';

export type Encoding = 'utf-8' | 'utf-16le' | 'utf-16be' | 'windows-1252';

/** The encoding of a file, from its first bytes: by its byte-order mark, its zero bytes or its validity as UTF-8. */
export function detectEncoding(head: Uint8Array): Encoding {
  if (head[0] === 0xff && head[1] === 0xfe) return 'utf-16le';
  if (head[0] === 0xfe && head[1] === 0xff) return 'utf-16be';
  if (head[0] === 0xef && head[1] === 0xbb) return 'utf-8';
  if (head[0] > 0 && head[1] === 0 && head[3] === 0) return 'utf-16le';
  if (head[0] === 0 && head[1] > 0 && head[2] === 0) return 'utf-16be';
  // The head may end inside a character, so it is judged up to its last line break.
  const lines = head.subarray(0, head.lastIndexOf(0x0a) + 1 || head.length);
  return isUtf8(lines) ? 'utf-8' : 'windows-1252';
}

/** Decodes text as editors and spreadsheets save it, without the byte-order mark. */
export function decodeText(bytes: Uint8Array): string {
  const detected = detectEncoding(bytes);
  const encoding = detected === 'utf-8' && bytes[0] !== 0xef && !isUtf8(bytes) ? 'windows-1252' : detected;
  // Outside of streaming mode, some releases of Node read Windows-1252 as Latin-1.
  return new TextDecoder(encoding).decode(bytes, { stream: true });
}

/** Text without control characters, cut after a whole character to fit some bytes of UTF-8. */
export function plainLine(text: string, maxBytes: number): string {
  const plain = text.replace(/\p{Cc}/gu, ' ');
  return plain.slice(0, new TextEncoder().encodeInto(plain, new Uint8Array(maxBytes)).read);
}

/** Reads a whole text file in UTF-8, UTF-16 or Windows-1252. */
export async function readText(path: string): Promise<string> {
  return decodeText(await readFile(path).catch((error) => unreadable(path, error)));
}
