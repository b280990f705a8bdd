import { readFile } from 'node:fs/promises';
import { TextDecoder } from 'node:util';
import { analyse } from 'chardet';
import { unreadable } from './files.js';
import { readPart, type Source } from './source.js';

/** So much of a long file is searched for a sign of its encoding. */
export const TEXT_HEAD_BYTES = 1 << 18;
const PIECE_BYTES = 1 << 16;
const SAMPLE_BYTES = 1 << 12;

/**
 * The encodings to choose among, with the confidence that each needs. Left to choose a code page too, chardet takes the
 * µV of a table of numbers for Chinese.
 */
const UNICODE: Partial<Record<string, number>> = { 'UTF-8': 0, 'UTF-16LE': 50, 'UTF-16BE': 50 };

/** A decoder for text that begins with `head`, and is in Unicode or in `codePage`. */
export function decoderFor(head: Uint8Array, codePage: string = 'windows-1252'): TextDecoder {
  // chardet takes 0.2 ms a kB and learns nothing from ASCII, so its sample begins at the first pair of bytes beyond that.
  const from =
    Math.max(
      0,
      head.findIndex((byte) => byte > 0x7f),
    ) & ~1;
  const matches = analyse(head.subarray(from, from + SAMPLE_BYTES));
  return new TextDecoder(
    matches.find(({ name, confidence }) => confidence >= (UNICODE[name] ?? Infinity))?.name ?? codePage,
  );
}

/** Decodes a whole text as editors and spreadsheets save it, without the byte-order mark. */
export function decodeText(bytes: Uint8Array, codePage?: string): string {
  // Without the line end, the é of José would pass for a character of UTF-8 that is cut off.
  const decoder = decoderFor(Buffer.concat([bytes, Buffer.from('\n')]), codePage);
  // Outside of streaming mode, some releases of Node read Windows-1252 as Latin-1.
  return decoder.decode(bytes, { stream: true });
}

/** Decodes the start of a text, which may end inside a character. */
export const decodeHead = (head: Uint8Array): string => decoderFor(head).decode(head, { stream: true });

export async function readText(path: string): Promise<string> {
  return decodeText(await readFile(path).catch((error) => unreadable(path, error)));
}

/** A long text piece by piece, each with the bytes read so far. */
export async function* textPieces(source: Source): AsyncIterable<{ text: string; readBytes: number }> {
  const decoder = decoderFor(await readPart(source, 0, TEXT_HEAD_BYTES));
  const buffer = Buffer.allocUnsafe(PIECE_BYTES);
  const file = await source.open();
  try {
    for (let readBytes = 0; ; ) {
      const bytes = await file.readInto(buffer, readBytes);
      if (bytes.length === 0) return;
      readBytes += bytes.length;
      yield { text: decoder.decode(bytes, { stream: true }), readBytes };
    }
  } finally {
    await file.close();
  }
}

/** Text without control characters, cut after a whole character to fit some bytes of UTF-8. */
export function plainLine(text: string, maxBytes: number): string {
  const plain = text.replace(/\p{Cc}/gu, ' ');
  if (Buffer.byteLength(plain) <= maxBytes) return plain;
  return plain.slice(0, new TextEncoder().encodeInto(plain, new Uint8Array(maxBytes)).read);
}
