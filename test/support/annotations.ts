import { readFileSync } from 'node:fs';

/** The symbols of WFDB's annotation types, by their number. See the manual page annot(5). */
const SYMBOLS = ' NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r';
const BEATS = 'NLRaVFJASEj/QB?enfr';
const [SKIP, AUX] = [59, 63];

/** Every annotation of a WFDB `.atr` file. `sample` counts from the record's start. */
export function readAnnotations(path: string) {
  const bytes = readFileSync(path);
  const annotations: { sample: number; symbol: string; isBeat: boolean; note?: string }[] = [];
  for (let at = 0, sample = 0; at + 2 <= bytes.length && bytes.readUInt16LE(at) !== 0; ) {
    const [type, value] = [bytes.readUInt16LE(at) >> 10, bytes.readUInt16LE(at) & 0x3ff];
    at += 2;
    if (type === SKIP) {
      sample += bytes.readInt16LE(at) * 65_536 + bytes.readUInt16LE(at + 2);
      at += 4;
    } else if (type === AUX) {
      annotations[annotations.length - 1].note = bytes.toString('latin1', at, at + value).replaceAll('\0', '');
      at += value + (value % 2);
    } else if (type < SKIP) {
      sample += value;
      if (type > 0) annotations.push({ sample, symbol: SYMBOLS[type] ?? ' ', isBeat: BEATS.includes(SYMBOLS[type]) });
    }
  }
  return annotations;
}

/** The beats of a WFDB `.atr` file. */
export const readBeats = (path: string) => readAnnotations(path).filter(({ isBeat }) => isBeat);
