import type { Bed } from '../live/bed.js';

export const VIEWS = {
  ecg: '12 leads',
  inputs: 'Inputs',
  vectors: 'Vectors',
  trends: 'Trends',
  calibration: 'Calibration',
} as const;
export type View = keyof typeof VIEWS;

export const WARD_ADDRESS = '#/ward';

export const bedAddress = (bed: Bed, view: View = 'ecg'): string => `#/bed/${bed.key}/${view}`;

/** The bed and view in an address; none for the ward. The bare address opens a lone bed. */
export function route(hash: string, beds: readonly Bed[]): { key: string; view: View } | undefined {
  const match = /^#\/bed\/([^/]+\/[^/]+)(?:\/(\w+))?/.exec(hash);
  if (match) return { key: match[1], view: Object.hasOwn(VIEWS, match[2]) ? (match[2] as View) : 'ecg' };
  return hash !== WARD_ADDRESS && beds.length === 1 ? { key: beds[0].key, view: 'ecg' } : undefined;
}
