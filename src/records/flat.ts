import type { SignalRecord } from './record.js';

/** A record that says, after each whole read, which of the inputs never moved or were missing throughout. */
export function watchingForFlat(record: SignalRecord, warn: (text: string) => void): SignalRecord {
  return {
    ...record,
    async *read(inputs, ...rest) {
      const firsts = inputs.map(() => Number.NaN);
      const flat = new Set(inputs.keys());
      for await (const block of record.read(inputs, ...rest)) {
        for (const input of flat) {
          for (let at = input; at < block.data.length && flat.has(input); at += block.width) {
            if (Number.isNaN(firsts[input])) firsts[input] = block.data[at];
            else if (Math.abs(block.data[at] - firsts[input]) > 0) flat.delete(input);
          }
        }
        yield block;
      }
      const names = [...flat].map((input) => inputs[input]).join(', ');
      if (names) {
        const verb = flat.size > 1 ? 'are' : 'is';
        warn(
          `${names} ${verb} flat or missing all through ${record.path}, so the derived leads are wrong. Check the wiring.`,
        );
      }
    },
  };
}
