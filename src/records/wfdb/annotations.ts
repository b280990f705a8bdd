import { readFile } from 'node:fs/promises';
import { statOf, unreadable } from '../files.js';
import type { Annotation } from '../record.js';

/** The symbols of WFDB's annotation types, by their number. See the manual page annot(5). */
const SYMBOLS = ' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r';
const BEATS = 'NLRaVFJASEj/QB?enfr';
const [SKIP, SUB, AUX] = [59, 61, 63];

/** The types that tell of more than one wave. */
const EVENTS: Readonly<Record<string, string>> = {
  '+': 'Rhythm',
  '[': 'Ventricular flutter or fibrillation begins',
  ']': 'Ventricular flutter or fibrillation ends',
  '~': 'Signal quality changes',
  s: 'ST change',
  T: 'T wave change',
  '"': 'Comment',
};

export interface Label {
  /** From the record's start. */
  readonly frame: number;
  readonly symbol: string;
  readonly isBeat: boolean;
  note?: string;
  /** Of a change in signal quality, -1 says that no signal can be read from here on. */
  subtype?: number;
}

/** The annotations in a file of the MIT format, as far as it is whole. */
export function parseLabels(bytes: Buffer): Label[] {
  const labels: Label[] = [];
  for (let at = 0, frame = 0; at + 2 <= bytes.length && bytes.readUInt16LE(at) !== 0; ) {
    const [type, value] = [bytes.readUInt16LE(at) >> 10, bytes.readUInt16LE(at) & 0x3ff];
    at += 2;
    if (type === SKIP) {
      if (at + 4 <= bytes.length) frame += bytes.readInt16LE(at) * 65_536 + bytes.readUInt16LE(at + 2);
      at += 4;
    } else if (type === AUX) {
      const last = labels.at(-1);
      if (last) last.note = bytes.toString('latin1', at, at + value).replaceAll('\0', '');
      at += value + (value % 2);
    } else if (type === SUB) {
      const last = labels.at(-1);
      if (last) last.subtype = bytes.readInt8(at - 2);
    } else if (type < SKIP) {
      frame += value;
      if (type > 0) labels.push({ frame, symbol: SYMBOLS[type] ?? ' ', isBeat: BEATS.includes(SYMBOLS[type]) });
    }
  }
  return labels;
}

/** The rhythms, changes and comments in the `.atr` file beside a header. The labels of single beats are left out. */
export async function readAnnotations(headerPath: string, frameRateHz: number): Promise<Annotation[]> {
  const path = headerPath.replace(/\.hea$/i, '.atr');
  if (!(await statOf(path))?.isFile()) return [];
  const labels = parseLabels(await readFile(path).catch((error) => unreadable(path, error)));
  return labels.flatMap(({ frame, symbol, note }) => {
    // Comments that begin so define the file's own layout.
    if (!EVENTS[symbol] || note?.startsWith('## ')) return [];
    const detail = symbol === '+' ? note?.replace(/^\(/, '') : note;
    return { atS: frame / frameRateHz, text: detail ? `${EVENTS[symbol]}: ${detail}` : EVENTS[symbol] };
  });
}
