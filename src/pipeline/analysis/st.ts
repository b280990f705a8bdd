import { type Lead, TWELVE_LEADS, toTwelveLeads } from '../../../calibration/leads.js';
import type { Vitals } from '../../messages/monitoring.js';
import type { ChannelGroup } from './channel-group.js';
import { ST_AFTER_J_MS } from './median-beat.js';

/** The change of ST since monitoring began, in the two leads where it is largest. */
export interface StShift {
  readonly leads: readonly { readonly lead: Lead; readonly uv: number }[];
  /** Why the levels are not reliable. */
  readonly doubt?: string;
}

const HIGHEST_CORNER_HZ = 0.05;
/** At a larger standard error, chance alone could give a shift of 100 µV. */
const LARGEST_ERROR_UV = 35;

/** A lead is NaN only if it uses a channel that is. */
function toLeads(weights: readonly (readonly number[])[], values: readonly number[]): Float32Array {
  const eight = weights.map((row) =>
    row.reduce((sum, weight, i) => (weight === 0 ? sum : sum + weight * values[i]), 0),
  );
  return toTwelveLeads({ width: 8, data: Float32Array.from(eight) }).data;
}

/** Maps the ST levels of a group's channels to the 12 leads. `weights` has a row for each of `EIGHT_LEADS`. */
export function stOfLeads(
  group: ChannelGroup,
  weights: readonly (readonly number[])[],
  trusted: boolean,
): { st: Vitals['st']; shift: StShift | null } {
  const measured = group.measureSt();
  const levelsUv = measured && toLeads(weights, measured.levelsUv);
  if (!measured || !levelsUv || levelsUv.every(Number.isNaN)) return { st: null, shift: null };

  const errorsUv = weights.map((row) => Math.hypot(...row.map((weight, i) => weight * measured.errorsUv[i] || 0)));
  const isUnsteady = Math.max(...errorsUv) > LARGEST_ERROR_UV;
  const filtered = group.channels.find(
    ({ highPassHz = 0 }, i) => highPassHz > HIGHEST_CORNER_HZ && weights.some((row) => row[i] !== 0),
  );
  const reason = [
    filtered && `The device of ${filtered.name} filters at ${filtered.highPassHz} Hz, which bends the ST segment.`,
    !trusted && 'The synthesized leads are not trusted.',
    isUnsteady && 'The beats are too noisy or too unlike each other.',
  ]
    .filter(Boolean)
    .join(' ');

  const shiftsUv = toLeads(weights, measured.shiftsUv);
  const leads = TWELVE_LEADS.map((lead, i) => ({ lead, uv: Math.round(shiftsUv[i]) }))
    .filter(({ uv }) => !Number.isNaN(uv))
    .sort((a, b) => Math.abs(b.uv) - Math.abs(a.uv))
    .slice(0, 2);
  const levels = TWELVE_LEADS.map((lead, i) => [lead, Number.isNaN(levelsUv[i]) ? null : Math.round(levelsUv[i]) || 0]);
  return {
    st: {
      point: `J+${ST_AFTER_J_MS} ms`,
      levelsUv: Object.fromEntries(levels),
      reliable: !reason,
      ...(reason && { reason }),
    },
    shift: isUnsteady || leads.length < 2 ? null : { leads, doubt: reason || undefined },
  };
}
