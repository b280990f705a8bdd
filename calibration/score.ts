import { z } from 'zod';
import type { Block } from './block.js';
import { type Lead, TWELVE_LEADS, toTwelveLeads } from './leads.js';
import { completeRows } from './regression.js';
import { mean } from './signal/statistics.js';

const figures = { r: z.number(), rmseUv: z.number().nonnegative() };

/** Correlation and RMS error for each of the 12 leads, and their means. */
export const scoreSchema = z.object({ ...figures, leads: z.record(z.enum(TWELVE_LEADS), z.object(figures)) });
export type Score = z.infer<typeof scoreSchema>;

export function byLead<T>(value: (index: number) => T): Record<Lead, T> {
  return Object.fromEntries(TWELVE_LEADS.map((lead, i) => [lead, value(i)])) as Record<Lead, T>;
}

export function withMeans(leads: Score['leads']): Score {
  const each = Object.values(leads);
  return { r: mean(each.map(({ r }) => r)), rmseUv: mean(each.map(({ rmseUv }) => rmseUv)), leads };
}

/** The RMS error over all 12 leads together, which `errorUv` estimates. It is at least the mean of their RMS errors. */
export function pooledErrorUv({ leads }: Score): number {
  return Math.sqrt(mean(Object.values(leads).map(({ rmseUv }) => rmseUv ** 2)));
}

/** Sums over one lead's samples, each less the first, which keeps them exact under a large electrode offset. */
class LeadSums {
  errorSquares = 0;
  #first: { readonly ours: number; readonly theirs: number } | undefined;
  #count = 0;
  #sums = { ours: 0, theirs: 0, ourSquares: 0, theirSquares: 0, products: 0 };

  /** Takes its column of the twelve leads, in some rows. */
  add(synthesized: Float32Array, measured: Float32Array, lead: number, rows: readonly number[]): void {
    this.#first ??= { ours: synthesized[12 * rows[0] + lead], theirs: measured[12 * rows[0] + lead] };
    const { ours: ourFirst, theirs: theirFirst } = this.#first;
    let { ours, theirs, ourSquares, theirSquares, products } = this.#sums;
    let { errorSquares } = this;
    for (let i = 0; i < rows.length; i++) {
      const at = 12 * rows[i] + lead;
      const errorUv = synthesized[at] - measured[at];
      const our = synthesized[at] - ourFirst;
      const their = measured[at] - theirFirst;
      ours += our;
      theirs += their;
      ourSquares += our * our;
      theirSquares += their * their;
      products += our * their;
      errorSquares += errorUv * errorUv;
    }
    this.#count += rows.length;
    this.#sums = { ours, theirs, ourSquares, theirSquares, products };
    this.errorSquares = errorSquares;
  }

  /** About the means. */
  get centred(): { ourSquares: number; theirSquares: number; products: number } {
    const { ours, theirs, ourSquares, theirSquares, products } = this.#sums;
    return {
      ourSquares: ourSquares - (ours * ours) / this.#count,
      theirSquares: theirSquares - (theirs * theirs) / this.#count,
      products: products - (ours * theirs) / this.#count,
    };
  }
}

/** Compares synthesized with measured leads, block by block, in constant memory. */
export class Agreement {
  #rows = 0;
  readonly #leads = TWELVE_LEADS.map(() => new LeadSums());

  /** How many rows were compared. */
  get rows(): number {
    return this.#rows;
  }

  /** Both blocks hold `EIGHT_LEADS`. `rows` are those in which neither has a missing sample. */
  add(synthesized: Block, measured: Block, rows: readonly number[] = completeRows(synthesized, measured)): this {
    if (rows.length === 0) return this;
    const [ours, theirs] = [toTwelveLeads(synthesized).data, toTwelveLeads(measured).data];
    for (let lead = 0; lead < 12; lead++) this.#leads[lead].add(ours, theirs, lead, rows);
    this.#rows += rows.length;
    return this;
  }

  /** A flat lead has an r of 0. */
  score(): Score {
    if (this.#rows === 0) {
      throw new Error('No sample holds both the inputs and the reference, so there is nothing to score.');
    }
    const leads = byLead((i) => {
      const { ourSquares, theirSquares, products } = this.#leads[i].centred;
      return {
        r: products / Math.sqrt(ourSquares * theirSquares) || 0,
        rmseUv: Math.sqrt(this.#leads[i].errorSquares / this.#rows),
      };
    });
    return withMeans(leads);
  }

  /** The slope of synthesized against measured amplitude. Under 1, waves come out too small, which r cannot show. */
  slopes(): Record<Lead, number> {
    return byLead((i) => this.#leads[i].centred.products / this.#leads[i].centred.theirSquares || 0);
  }
}
