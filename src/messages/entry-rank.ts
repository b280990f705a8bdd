import type { Entry } from './review.js';

/** So many of each kind go before all others, so that a flood of one kind hides no other. */
const FIRST_OF_A_KIND = 3;

export const kindOf = ({ kind, alert, episode }: Entry): string =>
  alert ? `${alert.kind} ${alert.priority}` : `${kind} ${episode?.kind ?? ''}`;

/** Those of a higher number are left out first. */
function rankOf({ kind, alert }: Entry): number {
  if (alert) return { high: 0, medium: 2, low: 4 }[alert.priority];
  if (kind === 'episode') return 4;
  return kind === 'calibration' || kind === 'note' || kind === 'action' ? 3 : 1;
}

/** The entries to keep where there is room for only so many, oldest first. Kinds of one rank take turns. */
export function mostTelling(entries: readonly Entry[], most: number): Entry[] {
  const counts = new Map<string, number>();
  const placed = entries.map((entry) => {
    const turn = counts.get(kindOf(entry)) ?? 0;
    counts.set(kindOf(entry), turn + 1);
    return { entry, turn, rank: turn < FIRST_OF_A_KIND ? -1 : rankOf(entry) };
  });
  placed.sort((a, b) => a.rank - b.rank || a.turn - b.turn || rankOf(a.entry) - rankOf(b.entry));
  return placed
    .slice(0, most)
    .map(({ entry }) => entry)
    .sort((a, b) => a.t - b.t);
}
