import type { FormatName } from './formats.js';
import type { Content, Tracing } from './tracing.js';

const INT16_REACH_UV = 32_767;

/** Whether a format of 16 bits is to hold unfiltered channels, whose electrodes' offset can be ten times its range. */
export function needsBaselines(format: FormatName, { channels }: Tracing): boolean {
  return ['edf', 'wfdb', 'dicom'].includes(format) && channels.some(({ isFiltered }) => !isFiltered);
}

/** Takes the middle of its range off each unfiltered channel that would be clipped, for the header to state. */
export async function withBaselines({ tracing, blocks }: Content): Promise<Content> {
  const ranges = tracing.channels.map(() => ({ low: Infinity, high: -Infinity }));
  for await (const { data, width } of blocks()) {
    for (const [column, range] of ranges.entries()) {
      for (let at = column; !tracing.channels[column].isFiltered && at < data.length; at += width) {
        if (data[at] < range.low) range.low = data[at];
        if (data[at] > range.high) range.high = data[at];
      }
    }
  }
  const baselines = ranges.map(({ low, high }) =>
    Math.max(-low, high) > INT16_REACH_UV ? Math.round((low + high) / 2) : 0,
  );
  if (!baselines.some(Boolean)) return { tracing, blocks };
  return {
    tracing: { ...tracing, channels: tracing.channels.map((channel, i) => ({ ...channel, baselineUv: baselines[i] })) },
    async *blocks() {
      for await (const { data, width } of blocks()) {
        yield { width, data: data.map((value, at) => value - (baselines[at % width] ?? 0)) };
      }
    },
  };
}
