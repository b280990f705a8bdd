import { Ring } from '../../calibration/signal/ring.js';
import { clamp } from '../../calibration/signal/vectors.js';
import type { LeadBlock } from './grid.js';

/** One ventricular beat costs a little over a second of trust, and must not make a bed's status flicker. */
const DOUBT_S = 2;
/** After a long loss, the averaged beat behind the ST levels needs this much good signal to be mostly of good beats again. */
const LONGEST_RECOVERY_S = 8;
/** The most that the limit `recalibrateSeconds` can be. */
const LONGEST_WINDOW_S = 600;
/** A ring holds whole numbers exactly up to this. */
const COUNT_WRAPS_AT = 2 ** 24;

/** How much of one wearer's leads was trusted lately. The status, the ST levels and the alerts all read it. */
export class TrustHistory {
  #isTrusted = false;
  /** By how much untrusted frames outnumber trusted ones. */
  #debtS = DOUBT_S;
  /** The count of untrusted frames up to each of those that say something about the personal calibration. */
  readonly #failed: Ring;

  constructor(private readonly frameS: number) {
    this.#failed = new Ring(Math.ceil(LONGEST_WINDOW_S / frameS) + 1, 0);
  }

  /** It is lost once untrusted frames have outnumbered trusted ones by 2 s, and is back when that is made up for. */
  get isTrusted(): boolean {
    return this.#isTrusted;
  }

  add({ source, trusted, isShedding, analysed }: LeadBlock): void {
    const mostS = source === null ? DOUBT_S : LONGEST_RECOVERY_S;
    this.#debtS = clamp(this.#debtS + (trusted ? -this.frameS : this.frameS), 0, mostS);
    if (this.#debtS === 0) this.#isTrusted = true;
    else if (this.#debtS >= DOUBT_S || source === null) this.#isTrusted = false;
    // No calibration would mend an overloaded gateway, a lost patch or another person's signal.
    if (source !== 'personal' || isShedding || !analysed.contacts.areInputsLive) return;
    if (analysed.whose?.isRecognised === false) return;
    this.#failed.push((this.#failed.ago(0) + Number(!trusted)) % COUNT_WRAPS_AT);
  }

  /** The share of the last `windowS` in which the calibration failed. Time that says nothing about it is left out. */
  untrustedShare(windowS: number): number {
    const frames = Math.round(windowS / this.frameS);
    return ((this.#failed.ago(0) - this.#failed.ago(frames) + COUNT_WRAPS_AT) % COUNT_WRAPS_AT) / frames;
  }

  /** A new calibration does not answer for the failures of the last. */
  recalibrated(): void {
    this.#debtS = Math.min(this.#debtS, DOUBT_S);
    this.#failed.fill(0);
  }
}
