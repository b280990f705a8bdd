import { MS_A_UNIT } from '../sequence/resample.js';
import { clockFieldOf, type Format, signedTurnOf } from './format.js';

/** How the emulated sketches write their samples. */

export type Syntax = 'plotter' | 'semicolons' | 'json';

/** Gives the values that a sketch sends for a row: its counter or timestamp, if it has one, and its channels. */
export function createMeter(format: Format, rangeCounts?: readonly number[]): (row: Float32Array) => number[] {
  const { counter, timestamp, rateHz, uvPerCount, zeroCount } = format;
  const [lowest, highest] = rangeCounts?.toSorted((a, b) => a - b) ?? [-Infinity, Infinity];
  // A sketch that sends millivolts prints decimals.
  const decimals = Math.max(0, Math.ceil(Math.log10(Math.abs(uvPerCount) / 10)) + (Math.abs(uvPerCount) > 10 ? 1 : 0));
  const turn = signedTurnOf(format);
  let count = 0;

  const clockOf = (index: number): number[] => {
    if (counter) return [index % (counter === 'auto' ? 65_536 : counter)];
    if (!timestamp) return [];
    const time = (1000 * index) / rateHz / MS_A_UNIT[timestamp];
    return [timestamp === 's' ? Number(time.toFixed(3)) : Math.floor(time) % 2 ** 32];
  };
  const countOf = (uv: number): number => {
    const value = Number(Math.max(lowest, Math.min(highest, uv / uvPerCount + zeroCount)).toFixed(decimals));
    return value < 0 && turn < Infinity ? value + turn : value;
  };
  return (row) => [...clockOf(count++), ...Array.from(row, countOf)];
}

/** The values of `createMeter`, each with its label or '', in the places that the configuration gives them. */
function arrange(values: readonly number[], format: Format): [label: string, value: number][] {
  const clock = clockFieldOf(format);
  const fields = [clock ?? [], format.fields ?? format.channels.map(() => '')].flat();
  const parts: [string, number][] = [];
  for (const [at, field] of fields.entries()) if (typeof field === 'number') parts[field - 1] = ['', values[at]];
  for (const [at, field] of fields.entries()) {
    const free = parts.findIndex((part) => !part);
    if (typeof field === 'string') parts[free < 0 ? parts.length : free] = [field, values[at]];
  }
  return Array.from(parts, (part) => part ?? ['', 0]);
}

export function printSample(values: readonly number[], format: Format, syntax: Syntax): string {
  const parts = arrange(values, format);
  if (syntax === 'json') {
    return JSON.stringify(Object.fromEntries(parts.map(([label, value], at) => [label || `v${at + 1}`, value])));
  }
  return parts
    .map(([label, value]) => `${label && `${label}:`}${Number.isNaN(value) ? '!' : value}`)
    .join(syntax === 'semicolons' ? ';' : ',');
}
