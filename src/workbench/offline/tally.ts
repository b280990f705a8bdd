import type { StLevels } from '../../../calibration/beats/median-beat.js';
import type { Block } from '../../../calibration/block.js';
import { type Lead, TWELVE_LEADS, twelveLeadRows } from '../../../calibration/leads.js';
import type { Synthesis } from '../../../calibration/model/index.js';
import { completeRows } from '../../../calibration/regression.js';
import { Agreement, byLead, pooledErrorUv } from '../../../calibration/score.js';
import { mean } from '../../../calibration/signal/statistics.js';

export interface Figures {
  readonly r: number;
  readonly rmseUv: number;
  readonly slope: number;
  readonly stErrorUv: number | null;
}

export interface Paired {
  readonly derived: number;
  readonly measured: number;
}

/** The means of a quantity that is measured on both kinds of leads. */
class PairedMeans {
  readonly #sums = { derived: 0, measured: 0, count: 0 };

  add(derived: number, measured: number): void {
    this.#sums.derived += derived;
    this.#sums.measured += measured;
    this.#sums.count++;
  }

  get means(): Paired | null {
    const { derived, measured, count } = this.#sums;
    return count > 0 ? { derived: derived / count, measured: measured / count } : null;
  }
}

/** The figures are means over the 12 leads. */
export interface ModelResult extends Figures {
  readonly trustedShare: number;
  /** The RMS over all 12 leads of the true error, and of the model's own estimate of it. */
  readonly trueErrorUv: number;
  readonly claimedErrorUv: number;
  readonly leads: Record<Lead, Figures>;
  readonly stLevelsUv: Record<Lead, Paired | null>;
  readonly qtMs: Paired | null;
}

/** Gathers one model's figures. */
export class Tally {
  readonly agreement = new Agreement();
  readonly qt = new PairedMeans();
  readonly #stLevels = TWELVE_LEADS.map(() => new PairedMeans());
  readonly #stSums = TWELVE_LEADS.map(() => ({ uv: 0, count: 0 }));
  #trustedRows = 0;
  #claimedSquares = 0;

  add({ leads, errorUv, trusted }: Synthesis, measured: Block): void {
    const rows = completeRows(leads, measured);
    this.agreement.add(leads, measured, rows);
    for (const row of rows) {
      this.#trustedRows += trusted[row];
      this.#claimedSquares += errorUv[row] ** 2;
    }
  }

  /** Takes the ST levels that a bed would show, and those of the measured leads. */
  addSt(derived: StLevels | undefined, measured: StLevels | undefined): void {
    if (!derived || !measured) return;
    const pairsUv = twelveLeadRows(derived.levelsUv.map((uv, lead) => [uv, measured.levelsUv[lead]]));
    for (const [lead, [derivedUv, measuredUv]] of pairsUv.entries()) {
      if (Number.isNaN(derivedUv - measuredUv)) continue;
      this.#stLevels[lead].add(derivedUv, measuredUv);
      this.#stSums[lead].uv += Math.abs(derivedUv - measuredUv);
      this.#stSums[lead].count++;
    }
  }

  result(): ModelResult {
    const stErrorsUv = byLead((i) => (this.#stSums[i].count > 0 ? this.#stSums[i].uv / this.#stSums[i].count : null));
    const score = this.agreement.score();
    const slopes = this.agreement.slopes();
    const leads = byLead((i) => {
      const lead = TWELVE_LEADS[i];
      return { ...score.leads[lead], slope: slopes[lead], stErrorUv: stErrorsUv[lead] };
    });
    const measuredSt = Object.values(stErrorsUv).filter((uv) => uv !== null);
    return {
      r: score.r,
      rmseUv: score.rmseUv,
      slope: mean(Object.values(slopes)),
      stErrorUv: measuredSt.length > 0 ? mean(measuredSt) : null,
      trustedShare: this.#trustedRows / this.agreement.rows,
      trueErrorUv: pooledErrorUv(score),
      claimedErrorUv: Math.sqrt(this.#claimedSquares / this.agreement.rows),
      leads,
      stLevelsUv: byLead((i) => this.#stLevels[i].means),
      qtMs: this.qt.means,
    };
  }
}
