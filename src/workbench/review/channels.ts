import { EIGHT_LEADS, TWELVE_LEADS } from '../../../calibration/leads.js';
import type { Source } from '../../messages/frames.js';
import { SOURCE_CODES } from '../../records/format.js';
import { isSynthetic, type SignalRecord } from '../../records/record.js';

/** More would leave no room for each on the paper. */
const MOST_INPUTS = 16;
const SOURCES = new Map<number, Source>(Object.entries(SOURCE_CODES).map(([name, code]) => [code, name as Source]));

/** What the review shows of a record. */
export interface Shown {
  /** The channels of `TWELVE_LEADS`, or of `EIGHT_LEADS` where it has only those, or none. */
  readonly leads: readonly string[];
  readonly inputs: readonly string[];
  readonly status: readonly string[];
  /** The source and trust of a row whose status signals begin at `at`. */
  judge(data: Float32Array, at: number): { source: Source | null; trusted: boolean };
}

export function shownOf(record: SignalRecord): Shown {
  const all = record.channels.map((channel) => ({ channel, ...record.describe(channel) }));
  const synthetic = all.filter(({ role }) => isSynthetic(role));
  const candidates = synthetic.length > 0 ? synthetic : all.filter(({ role }) => role === 'measured');
  const find = (names: readonly string[]): string[] | undefined => {
    const found = names.flatMap((lead) => candidates.find(({ name }) => name === lead)?.channel ?? []);
    return found.length === names.length ? found : undefined;
  };
  const leads = find(TWELVE_LEADS) ?? find(EIGHT_LEADS) ?? [];
  const others = all.filter(({ channel, role }) => role !== 'reference' && !leads.includes(channel));
  const status = ['trusted', 'source'].filter((name) => record.has(name));
  const [trustedAt, sourceAt] = [status.indexOf('trusted'), status.indexOf('source')];
  // Only a calibration gives a file of derived leads a `trusted` signal.
  const stated = synthetic.length === 0 ? 'measured' : trustedAt >= 0 ? 'personal' : 'population';
  return {
    leads,
    inputs: others.slice(0, MOST_INPUTS).map(({ channel }) => channel),
    status,
    judge: (data, at) => ({
      source: leads.length === 0 ? null : sourceAt < 0 ? stated : (SOURCES.get(data[at + sourceAt]) ?? null),
      trusted: trustedAt < 0 || data[at + trustedAt] === 1,
    }),
  };
}
