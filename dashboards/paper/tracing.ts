import type { Track } from '../live/track.js';
import { type Preferences, preferences } from '../shell/preferences.js';
import { leadRows, type Rows, upright, withHalvedChest } from './sheet.js';

/** Some seconds of signal, live or recorded, ready for the paper. */
export interface Tracing {
  /** Of the leads, of the inputs, or one of each. */
  readonly tracks: readonly Track[];
  /** Absent where there were no leads in all of it. */
  readonly leads?: Track;
  readonly inputRows: Rows;
  /** What was done to the signal, in words. */
  readonly filter: string;
  /** What a reader must know of that. */
  readonly caveats?: readonly string[];
}

/** The leads as the user lays them out, above a row for each input. Without a signal, the leads' empty places. */
export function rowsOf(tracing: Pick<Tracing, 'leads' | 'inputRows'> | undefined, layout: Preferences['layout']): Rows {
  const { order, rhythm, chestGain } = preferences();
  const { leads, inputRows = [] } = tracing ?? {};
  if (!leads && inputRows.length > 0) return inputRows;
  const rows = [...leadRows(layout, order), ...(layout === '12x1' ? [] : [[upright(rhythm)]])];
  return [...(chestGain === 'half' ? withHalvedChest(rows) : rows), ...inputRows];
}
