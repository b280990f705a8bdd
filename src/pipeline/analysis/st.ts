import type { StLevels } from '../../../calibration/beats/median-beat.js';
import { ST_AFTER_J_MS } from '../../../calibration/beats/waves.js';
import { deriveSt, type StMap } from '../../../calibration/derived-st.js';
import { EIGHT_LEADS, type Lead, TWELVE_LEADS, twelveLeadRows } from '../../../calibration/leads.js';
import type { Vitals } from '../../messages/monitoring.js';
import { millivolts } from '../../messages/units.js';

/** The ST levels of the input channels and of the eight published leads. Either is absent where it has no median beat. */
export interface StReading {
  readonly isPaced?: boolean;
  readonly inputNames?: readonly string[];
  readonly inputs?: StLevels;
  readonly leads?: StLevels;
}

/** Where the published leads come from, and so how far their ST levels can be believed. */
export interface StSource {
  readonly kind: 'measured' | 'personal' | 'population';
  /** From the inputs, or for measured leads from themselves. */
  readonly map: StMap;
  readonly isLimited?: boolean;
  /** Why no level from it is reliable, such as a filter that bends the ST segment. */
  readonly doubt?: string;
  /** How far each of the 12 leads lay from the reference while calibrating. */
  readonly biasesUv?: readonly number[];
}

/** A change of ST from its baseline, in a lead or an input. */
export interface Shift {
  readonly name: string;
  readonly uv: number;
}

export interface StShifts {
  /** The two leads in which it is largest. */
  readonly leads?: readonly [Shift, Shift];
  /** Why they are not reliable. */
  readonly doubt?: string;
  /** The input in which most of it is left once what chance could give is taken off, and how much that is. */
  readonly input?: Shift & { readonly leastUv: number };
}

/** Each channel's first steady level, by its name. */
interface StBaselines {
  readonly inputs: Readonly<Record<string, number>>;
  readonly reference: Readonly<Record<string, number>>;
}

const NO_BASELINES: StBaselines = { inputs: {}, reference: {} };
/** At a larger standard error, chance alone could give a shift of 100 µV. */
const LARGEST_ERROR_UV = 35;
/** An error at rest that would itself pass for a significant level. */
const LARGEST_BIAS_UV = 100;
/** The largest standard error of an ST level that shifts are measured from. */
const STEADY_UV = 25;
/** In standard errors. */
const MORE_THAN_CHANCE = 3;

const bySize = (a: Shift, b: Shift): number => Math.abs(b.uv) - Math.abs(a.uv);

function byLead(values: readonly number[]): Record<Lead, number | null> {
  const record = {} as Record<Lead, number | null>;
  for (const [i, lead] of TWELVE_LEADS.entries())
    record[lead] = Number.isNaN(values[i]) ? null : Math.round(values[i]) || 0;
  return record;
}

/** Gives the ST levels of the 12 leads their ranges and their verdict, and watches leads and inputs for a shift. */
export class StMonitor {
  shifts: StShifts = {};
  /** Replaced when one is added. */
  baselines = NO_BASELINES;
  #st: Vitals['st'] = null;
  /** What that was worked out from. */
  #basis: unknown[] = [];

  /** Call it once a second. Without a source there are no leads, and so no levels. */
  update(measured: StReading, source: StSource | undefined, isTrusted: boolean): Vitals['st'] {
    // The levels are renewed only every few seconds.
    const basis = [measured.inputs, measured.leads, source, isTrusted, this.baselines];
    if (basis.some((each, i) => each !== this.#basis[i])) {
      this.#basis = basis;
      this.shifts = { input: measured.inputs && this.#inputShift(measured.inputs, measured.inputNames) };
      this.#st = source ? this.#ofLeads(measured, source, isTrusted) : null;
    }
    return this.#st;
  }

  /** Measures shifts from the present levels. */
  recalibrated(): void {
    this.baselines = NO_BASELINES;
    this.shifts = {};
    this.#basis = [];
  }

  /** Measures the shifts of some channels from their next steady levels. The others keep their baselines. */
  forget(group: keyof StBaselines, names: readonly string[]): void {
    const kept = Object.entries(this.baselines[group]).filter(([name]) => !names.includes(name));
    this.baselines = { ...this.baselines, [group]: Object.fromEntries(kept) };
  }

  #inputShift(levels: StLevels, names: readonly string[] = []): StShifts['input'] {
    return this.#changesUv('inputs', names, levels)
      .map((uv, i) => ({ name: names[i], uv, leastUv: Math.abs(uv) - MORE_THAN_CHANCE * levels.errorsUv[i] }))
      .filter(({ leastUv }) => leastUv > 0)
      .sort((a, b) => b.leastUv - a.leastUv)[0];
  }

  #ofLeads(measured: StReading, source: StSource, isTrusted: boolean): Vitals['st'] {
    const isMeasured = source.kind === 'measured';
    const levels = isMeasured ? measured.leads : measured.inputs;
    if (!levels) return null;
    const { errorsUv } = levels;
    const changesUv = isMeasured
      ? this.#changesUv('reference', EIGHT_LEADS, levels)
      : this.#changesUv('inputs', measured.inputNames ?? [], levels);
    const leads = deriveSt(source.map, { changesUv: changesUv.map((uv) => uv || 0), ...levels });
    if (leads.levelsUv.every(Number.isNaN)) return null;
    const isUnsteady = source.map.resting.some(
      (row) => row.reduce((sum, weight, i) => sum + ((weight * errorsUv[i]) ** 2 || 0), 0) > LARGEST_ERROR_UV ** 2,
    );
    const reason = [
      source.doubt ?? biasDoubt(source),
      measured.isPaced && 'The beats are paced.',
      source.isLimited && 'The view is limited.',
      !isTrusted && 'The synthesized leads are not trusted.',
      isUnsteady && 'The beats are too noisy or too unlike each other.',
    ]
      .filter(Boolean)
      .join(' ');
    const [first, second] = TWELVE_LEADS.map((name, i) => ({ name, uv: leads.changesUv[i] }))
      .filter((_, i) => !Number.isNaN(leads.levelsUv[i]))
      .sort(bySize);
    if (second && !isUnsteady)
      this.shifts = { input: this.shifts.input, leads: [first, second], doubt: reason || undefined };
    if (!measured.leads) return null;
    const shownUv = twelveLeadRows(measured.leads.levelsUv.map((uv) => [uv])).map(([uv], i) =>
      Number.isNaN(leads.levelsUv[i]) ? Number.NaN : uv,
    );
    // The ranges lie about what the inputs suggest, which a plain matrix does not always draw.
    const rangesUv = rangesOf(levels, source, leads.rangesUv)?.map(
      (uv, i) => uv + Math.abs(shownUv[i] - leads.levelsUv[i]),
    );
    return {
      point: `J+${ST_AFTER_J_MS} ms`,
      levelsUv: byLead(shownUv),
      rangesUv: rangesUv && byLead(rangesUv),
      reliable: !reason,
      reason: reason || undefined,
    };
  }

  /** NaN for a channel that has had no steady level yet. */
  #changesUv(group: keyof StBaselines, names: readonly string[], { levelsUv, errorsUv, isFull }: StLevels): number[] {
    return names.map((name, i) => {
      const known = this.baselines[group];
      if (Object.hasOwn(known, name)) return levelsUv[i] - known[name];
      if (isFull && errorsUv[i] < STEADY_UV && !Number.isNaN(levelsUv[i])) {
        this.baselines = { ...this.baselines, [group]: { ...known, [name]: Math.round(levelsUv[i]) } };
      }
      return Number.NaN;
    });
  }
}

function biasDoubt({ biasesUv: errorsUv }: StSource): string | undefined {
  if (!errorsUv?.some((uv) => Math.abs(uv) > LARGEST_BIAS_UV)) return undefined;
  const [worst] = TWELVE_LEADS.map((name, i) => ({ name, uv: errorsUv[i] })).sort(bySize);
  return `While calibrating, ${worst.name} differed from the reference by ${millivolts(worst.uv)} mV.`;
}

/** Undefined where it is not known how the inputs see the heart. */
function rangesOf(levels: StLevels, { kind, map, biasesUv }: StSource, ofChangeUv: number[]): number[] | undefined {
  if (kind === 'measured') return ofChangeUv;
  if (map.size.length === 0) return undefined;
  // A general matrix knows no more of this heart at rest than of a change.
  if (kind === 'population') return deriveSt(map, { ...levels, changesUv: levels.levelsUv }).rangesUv;
  return ofChangeUv.map((uv, lead) => uv + Math.abs(biasesUv?.[lead] ?? 0));
}
