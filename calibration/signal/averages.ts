import type { Block } from '../block.js';

// Blocks of one size, joined sample by sample. A sample that two thirds of them lack is missing.

const isEnough = (count: number, blocks: readonly Block[]): boolean => count > blocks.length / 3;

export function meanBlock(blocks: readonly Block[]): Block {
  const data = new Float32Array(blocks[0].data.length);
  for (let i = 0; i < data.length; i++) {
    let sum = 0;
    let count = 0;
    for (const block of blocks) {
      if (!Number.isFinite(block.data[i])) continue;
      sum += block.data[i];
      count++;
    }
    data[i] = isEnough(count, blocks) ? sum / count : Number.NaN;
  }
  return { width: blocks[0].width, data };
}

/** A sample that fewer than `fewest` blocks have is missing too. */
export function medianBlock(blocks: readonly Block[], fewest = 1): Block {
  const { width } = blocks[0];
  const data = new Float32Array(blocks[0].data.length);
  const sorted = new Float32Array(blocks.length);
  const sources = blocks.map((block) => block.data);
  for (let i = 0; i < data.length; i++) {
    let count = 0;
    for (let source = 0; source < sources.length; source++) {
      const value = sources[source][i];
      if (!Number.isFinite(value)) continue;
      let at = count++;
      for (; at > 0 && sorted[at - 1] > value; at--) sorted[at] = sorted[at - 1];
      sorted[at] = value;
    }
    const isKnown = count >= fewest && isEnough(count, blocks);
    data[i] = isKnown ? (sorted[(count - 1) >> 1] + sorted[count >> 1]) / 2 : Number.NaN;
  }
  return { width, data };
}
