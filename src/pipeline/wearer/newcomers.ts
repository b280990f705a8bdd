import type { Tie } from './tie.js';
import type { Witness } from './witness.js';

/** Where noise in the other devices prevents a verdict, the spare may be the only clear signal, and is used after so long. */
const LONGEST_CHECK_S = 20;

/** The channels of those that are `checking` or `refuted` are left out. One that is `proven` is a newcomer no more. */
type Standing = Readonly<Record<'checking' | 'refuted' | 'proven', Witness[]>>;

/**
 * The spares that have yet to show that they are on this wearer. They have no vote, so that one on the wrong person cannot
 * cast doubt on the devices that were there before.
 */
export class Newcomers {
  readonly #witnesses = new Set<Witness>();

  /** Whether one's signal has just begun, which must be withheld from its first frame. */
  hasArrival(frameS: number): boolean {
    return this.#witnesses.size > 0 && [...this.#witnesses].some(({ isOff, onS }) => !isOff && onS <= frameS);
  }

  add(witness: Witness, ties: readonly Tie[]): void {
    this.#witnesses.add(witness);
    for (const tie of ties) if (tie.joins(witness)) tie.forget();
  }

  /** The ties that count in a vote. */
  without(ties: readonly Tie[]): Tie[] {
    return ties.filter(({ one, other }) => !this.#witnesses.has(one) && !this.#witnesses.has(other));
  }

  /** Judges each by its ties with the devices that are `inUse`. With none of those, only the stay's own beat can tell. */
  review(ties: readonly Tie[], inUse: readonly Witness[]): Standing {
    const established = inUse.filter((witness) => !this.#witnesses.has(witness));
    const standing: Standing = { checking: [], refuted: [], proven: [] };
    for (const witness of this.#witnesses) {
      // It may come back on somebody else.
      if (witness.isOff) this.add(witness, ties);
      const own = ties.filter((tie) => tie.joins(witness) && established.some((other) => tie.joins(other)));
      const canBeCompared = own.some(({ one, other }) => !one.isOff && !other.isOff);
      if (own.length === 0) this.#witnesses.delete(witness);
      else if (own.some(({ verdict }) => verdict === 'same')) standing.proven.push(witness);
      else if (own.some(({ verdict }) => verdict === 'different')) standing.refuted.push(witness);
      else if (canBeCompared && witness.onS < LONGEST_CHECK_S) standing.checking.push(witness);
    }
    for (const witness of standing.proven) this.#witnesses.delete(witness);
    return standing;
  }
}
