/** How a column moves that is no voltage: it counts rows, rises as a time does, or counts something else. */
export type Trend = { readonly kind: 'counter'; readonly modulus?: number } | { readonly kind: 'time' | 'other' };

/** How many of a column's first values are judged. */
export const TREND_ROWS = 2000;
/** No ECG goes this many samples without once falling a little. */
const LONG_RUN = 200;
const MIN_ROWS = 8;

/** Tells a time or a counter from a voltage by its values alone. */
export function trendOf(column: readonly number[]): Trend | undefined {
  const values = column.filter(Number.isFinite);
  if (new Set(values).size < MIN_ROWS) return undefined;
  const [least, most] = [Math.min(...values), Math.max(...values)];
  const steps = values.slice(1).map((value, i) => value - values[i]);
  const rises = steps.filter((step) => step > 0).sort((a, b) => a - b);
  const usual = rises[rises.length >> 1];
  const isSteady = rises.filter((step) => Math.abs(step / usual - 1) < 0.51).length >= 0.8 * steps.length;
  const isWhole = values.every(Number.isInteger);
  const falls = steps.filter((step) => step < 0);
  const wraps = isWhole && least >= 0 ? falls.filter((step) => step < (least - most) / 2).length : 0;
  // Times of arrival now and then step back a little.
  const isRising = falls.length - wraps <= (values.length >= LONG_RUN ? 0.01 * rises.length : 0);
  if (!isRising || wraps > rises.length / (MIN_ROWS - 2) || !(isSteady || values.length >= LONG_RUN)) return undefined;
  if (wraps === 0) return isWhole && isSteady && usual === 1 ? { kind: 'counter' } : { kind: 'time' };
  return isSteady ? { kind: 'counter', modulus: most - least + usual } : { kind: 'other' };
}
