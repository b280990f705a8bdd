import type { Annotation } from '../record.js';
import { plainLine } from '../text.js';

const [DURATION, TEXT_END, LIST_END] = ['\x15', '\x14', '\0'];

/** The lists in an annotation signal's bytes. The first has no text, and gives the start of its data record. */
export function parseAnnotations(bytes: Buffer): Annotation[] {
  const lists = bytes.toString('utf8').match(/[^\0]+/g) ?? [];
  return lists.flatMap((list) => {
    const [times, ...texts] = list.split(TEXT_END).slice(0, -1);
    const [atS, durationS] = (times ?? '').split(DURATION).map(Number.parseFloat);
    return Number.isNaN(atS) ? [] : texts.map((text) => ({ atS, ...(durationS ? { durationS } : {}), text }));
  });
}

const seconds = (value: number): string => value.toFixed(6).replace(/\.?0+$/, '');

/** One list of at most `maxBytes`. A longer text is cut. */
export function encodeAnnotation({ atS, durationS, text }: Annotation, maxBytes: number): Buffer {
  const times = `${atS < 0 ? '' : '+'}${seconds(atS)}${durationS ? DURATION + seconds(durationS) : ''}`;
  return Buffer.from(`${times}${TEXT_END}${plainLine(text, maxBytes - times.length - 3)}${TEXT_END}${LIST_END}`);
}
