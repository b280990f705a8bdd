import { type Lead, TWELVE_LEADS, toTwelveLeads } from '../../../calibration/leads.js';
import type { Vitals } from '../../messages/monitoring.js';
import type { Heart, StLevels } from './findings.js';
import { ST_AFTER_J_MS } from './median-beat.js';
import { Recent } from './recent.js';

/** How the published leads follow from measured channels. */
export interface LeadMapping {
  readonly from: 'inputs' | 'reference';
  /** A row for each of `EIGHT_LEADS`, a column for each of those channels. */
  readonly weights: readonly (readonly number[])[];
  readonly trusted: boolean;
}

/** The change of ST since monitoring began, in the two leads where it is largest. */
export interface StShift {
  readonly leads: readonly { readonly lead: Lead; readonly uv: number }[];
  /** Why the levels are not reliable. */
  readonly doubt?: string;
}

const HIGHEST_CORNER_HZ = 0.05;
/** At a larger standard error, chance alone could give a shift of 100 µV. */
const LARGEST_ERROR_UV = 35;
/** The largest standard error of an ST level that shifts are measured from. */
const STEADY_UV = 25;
/** About the seconds that a median beat spans. */
const TRUST_CALLS = 12;

/** A lead is NaN only if it uses a channel that is. */
function toLeads(weights: readonly (readonly number[])[], values: readonly number[]): Float32Array {
  const eight = weights.map((row) =>
    row.reduce((sum, weight, i) => (weight === 0 ? sum : sum + weight * values[i]), 0),
  );
  return toTwelveLeads({ width: 8, data: Float32Array.from(eight) }).data;
}

/** Turns the ST levels of the measured channels into those of the 12 leads, and watches them for a shift. */
export class StMonitor {
  shift: StShift | null = null;
  readonly #trust = new Recent(TRUST_CALLS);
  #baselinesUv = { inputs: [] as number[], reference: [] as number[] };

  /** Call it once a second. Without a mapping there are no leads, and so no levels. */
  update(measured: Heart['st'], mapping: LeadMapping | undefined): Vitals['st'] {
    this.shift = null;
    if (!mapping) return null;
    this.#trust.add(Number(mapping.trusted));
    const levels = measured[mapping.from];
    return levels ? this.#ofLeads(levels, mapping) : null;
  }

  /** Measures shifts from the present levels, and forgets the old calibration's loss of trust. */
  recalibrated(): void {
    this.#baselinesUv = { inputs: [], reference: [] };
    this.#trust.clear();
    this.shift = null;
  }

  #ofLeads(measured: StLevels, { from, weights, trusted }: LeadMapping): Vitals['st'] {
    const levelsUv = toLeads(weights, measured.levelsUv);
    if (levelsUv.every(Number.isNaN)) return null;
    const baselinesUv = this.#baselinesUv[from];
    const channelShiftsUv = measured.levelsUv.map((uv, i) => {
      if (measured.isFull && measured.errorsUv[i] < STEADY_UV && !Number.isNaN(uv)) baselinesUv[i] ??= uv;
      return uv - baselinesUv[i];
    });
    const errorsUv = weights.map((row) => Math.hypot(...row.map((weight, i) => weight * measured.errorsUv[i] || 0)));
    const isUnsteady = Math.max(...errorsUv) > LARGEST_ERROR_UV;
    const filtered = measured.channels.find(
      ({ highPassHz = 0 }, i) => highPassHz > HIGHEST_CORNER_HZ && weights.some((row) => row[i] !== 0),
    );
    const reason = [
      filtered && `The device of ${filtered.name} filters at ${filtered.highPassHz} Hz, which bends the ST segment.`,
      !(trusted && this.#trust.quantile(0.3) === 1) && 'The synthesized leads are not trusted.',
      isUnsteady && 'The beats are too noisy or too unlike each other.',
    ]
      .filter(Boolean)
      .join(' ');

    const shiftsUv = toLeads(weights, channelShiftsUv);
    const leads = TWELVE_LEADS.map((lead, i) => ({ lead, uv: Math.round(shiftsUv[i]) }))
      .filter(({ uv }) => !Number.isNaN(uv))
      .sort((a, b) => Math.abs(b.uv) - Math.abs(a.uv))
      .slice(0, 2);
    this.shift = isUnsteady || leads.length < 2 ? null : { leads, doubt: reason || undefined };
    const levels = TWELVE_LEADS.map((lead, i) => [
      lead,
      Number.isNaN(levelsUv[i]) ? null : Math.round(levelsUv[i]) || 0,
    ]);
    return {
      point: `J+${ST_AFTER_J_MS} ms`,
      levelsUv: Object.fromEntries(levels),
      reliable: !reason,
      ...(reason && { reason }),
    };
  }
}
