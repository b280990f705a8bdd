import { identity, type Rows, range } from './algebra.js';
import { type Block, passingBlock, rowsOf } from './block.js';

export const TWELVE_LEADS = ['I', 'II', 'III', 'aVR', 'aVL', 'aVF', 'V1', 'V2', 'V3', 'V4', 'V5', 'V6'] as const;

/** The independent leads. The other four follow from I and II. */
export const EIGHT_LEADS = ['I', 'II', 'V1', 'V2', 'V3', 'V4', 'V5', 'V6'] as const;

/** Neighbouring chest electrodes are a few centimetres apart, so their differences stand for patches in a 12-lead record. */
export const CHEST_PAIRS: Readonly<Record<string, string>> = { P1: 'V2-V1', P2: 'V4-V3', P3: 'V6-V5' };

export type Lead = (typeof TWELVE_LEADS)[number];

/** Turns `EIGHT_LEADS` into `TWELVE_LEADS` by the laws of Einthoven and Goldberger. */
export function toTwelveLeads(eight: Block): Block {
  return writeTwelveLeads(eight, new Float32Array(12 * rowsOf(eight)));
}

/** The same for a frame on its way out. See `passingBlock`. */
export function passingTwelveLeads(eight: Block): Block {
  return writeTwelveLeads(eight, passingBlock(rowsOf(eight), 12).data);
}

function writeTwelveLeads(eight: Block, data: Float32Array): Block {
  const rows = rowsOf(eight);
  const source = eight.data;
  for (let row = 0, from = 0, to = 0; row < rows; row++, from += 8, to += 12) {
    const one = source[from];
    const two = source[from + 1];
    data[to] = one;
    data[to + 1] = two;
    data[to + 2] = two - one;
    data[to + 3] = -(one + two) / 2;
    data[to + 4] = one - two / 2;
    data[to + 5] = two - one / 2;
    for (let chest = 0; chest < 6; chest++) data[to + 6 + chest] = source[from + 2 + chest];
  }
  return { width: 12, data };
}

/** From weights with a row for each of `EIGHT_LEADS` to a row for each of `TWELVE_LEADS`. */
export function twelveLeadRows([one, two, ...chest]: Rows): Rows {
  const mix = (a: number, b: number): number[] => one.map((weight, i) => a * weight + b * two[i]);
  return [one, two, mix(-1, 1), mix(-0.5, -0.5), mix(1, -0.5), mix(-0.5, 1), ...chest];
}

export const TO_TWELVE = twelveLeadRows(identity(8));

/** The mean power of the 12 leads, from the covariance of `EIGHT_LEADS`. */
export function twelveLeadPower(covariance: Rows): number {
  const [[one, both], [, two]] = covariance;
  const limbs = 3.5 * (one + two) - 3.5 * both;
  return Math.max(0, range(6, 2).reduce((sum, lead) => sum + covariance[lead][lead], limbs) / 12);
}
