import { onTestFinished } from 'vitest';
import { TWELVE_LEADS } from '../../calibration/leads.js';
import { startStation } from '../../src/server/station/index.js';
import { surroundings } from './server.js';

/** A station that closes when the running test ends. */
export async function openStation(url: string, { mqtt = {}, ...options } = {}) {
  const around = surroundings({ mqtt: { url, ...mqtt }, ...options });
  const station = await startStation(around);
  onTestFinished(station.close);
  return { ...around, ...station };
}

/** A frame that passes for `ecg` and for `inputs`. */
export const frameOf = (seq: number) => ({
  v: 1,
  seq,
  t: Date.UTC(2026, 0, 1) + seq * 40,
  rateHz: 500,
  source: 'personal',
  trusted: true,
  errorUv: 14,
  leads: Object.fromEntries(TWELVE_LEADS.map((lead) => [lead, Array(20).fill(1000)])),
  channels: {},
});

export const markOf = (text: string) => ({ v: 1, id: text, t: 0, type: 'mark', text, by: 'nurse' });
