import { sum } from '../../../calibration/signal/statistics.js';
import type { Tie } from './tie.js';
import type { Witness } from './witness.js';

export type Vote = { readonly outvoted: readonly Witness[] } | 'no majority';

/** The evidence that a device is on the same heart as the others, leaving out the tie that is in dispute. */
function supportOf(witness: Witness, ties: readonly Tie[], disputed: Tie): number {
  const own = ties.filter((tie) => tie !== disputed && tie.joins(witness));
  return sum(own.map(({ support }) => support));
}

/** Where two inputs are on different hearts, the other devices say which has strayed. A reference has a voice too. */
export function vote(inputTies: readonly Tie[], referenceTies: readonly Tie[]): Vote {
  const outvoted = new Set<Witness>();
  const open: Tie[] = [];
  for (const tie of inputTies.filter(({ verdict }) => verdict === 'different')) {
    const [one, other] = [tie.one, tie.other].map((each) => supportOf(each, [...inputTies, ...referenceTies], tie));
    if (Math.abs(one - other) < 1 || Math.max(one, other) <= 0) open.push(tie);
    else outvoted.add(one < other ? tie.one : tie.other);
  }
  // Taking one of two devices off settles their dispute.
  const isIn = (witness: Witness): boolean => !witness.isOff && !outvoted.has(witness);
  return open.some(({ one, other }) => isIn(one) && isIn(other)) ? 'no majority' : { outvoted: [...outvoted] };
}
