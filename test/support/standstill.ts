import { type Block, concatRows, rowsOf } from '../../calibration/block.js';
import { draw } from '../../drivers/simulated/random.js';

/** A record followed by a changed copy of itself, without a step between them. */
export function followedBy({ data, width }: Block, changed: Float32Array) {
  const joined = changed.map((uv, i) => uv + data[data.length - width + (i % width)] - changed[i % width]);
  return concatRows([
    { width, data },
    { width, data: joined },
  ]);
}

/** A ventricular standstill made from a real record: each QRS complex and T wave gives way to a line with some noise. */
export function withoutVentricles(block: Block, rateHz: number, beatsS: number[]) {
  const { width } = block;
  const data = block.data.slice();
  const intervalS = beatsS[1] - beatsS[0];
  const levelAt = (row: number, channel: number) => {
    const rows = Array.from({ length: 9 }, (_, i) => Math.max(0, Math.min(rowsOf(block) - 1, row + i - 4)));
    return rows.reduce((sum, each) => sum + block.data[each * width + channel], 0) / rows.length;
  };
  for (const beatS of [beatsS[0] - intervalS, ...beatsS, beatsS.at(-1) + intervalS]) {
    const from = Math.max(0, Math.round((beatS - 0.075) * rateHz));
    const to = Math.min(rowsOf(block), Math.round((beatS + 0.48) * rateHz));
    for (let channel = 0; channel < width; channel++) {
      const [first, last] = [levelAt(from, channel), levelAt(to, channel)];
      for (let row = from; row < to; row++) {
        data[row * width + channel] =
          first + ((last - first) * (row - from)) / (to - from) + 20 * (draw(channel, row) - 0.5);
      }
    }
  }
  return data;
}
