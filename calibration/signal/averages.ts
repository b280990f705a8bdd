import { range } from '../algebra.js';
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
  const sources = blocks.map((block) => block.data);
  // Beats keep most of their order from one row to the next, so each row's sort by insertion begins with that order.
  const order = range(blocks.length);
  const sorted = new Float32Array(blocks.length);
  for (let channel = 0; channel < width; channel++) {
    for (let i = channel; i < data.length; i += width) {
      let count = 0;
      for (let place = 0; place < order.length; place++) {
        const source = order[place];
        const isPresent = Number.isFinite(sources[source][i]);
        const value = isPresent ? sources[source][i] : Number.POSITIVE_INFINITY;
        let at = place;
        for (; at > 0 && sorted[at - 1] > value; at--) {
          sorted[at] = sorted[at - 1];
          order[at] = order[at - 1];
        }
        sorted[at] = value;
        order[at] = source;
        if (isPresent) count++;
      }
      const isKnown = count >= fewest && isEnough(count, blocks);
      data[i] = isKnown ? (sorted[(count - 1) >> 1] + sorted[count >> 1]) / 2 : Number.NaN;
    }
  }
  return { width, data };
}
