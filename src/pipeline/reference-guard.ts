import { dot, pseudoInverse, range } from '../../calibration/algebra.js';
import { type Block, rowsOf } from '../../calibration/block.js';
import type { ReferenceMatch } from '../messages/status.js';
import { carriesSignal } from './analysis/index.js';
import type { AnalysedBlock } from './grid.js';

const STEP_S = 0.01;
/** Several beats: two hearts rarely keep step for so long. */
const WINDOW_STEPS = 800;
const FEWEST_STEPS = 500;
const CHECK_EVERY_STEPS = 100;
/** As much as a calibration can align. */
const MOST_LAG_STEPS = 50;
/** The share of the inputs' slope that the reference must explain to be let in, and to stay in. */
const EXPLAINED = { enter: 0.65, stay: 0.3 };
/** No set of electrodes passes to another person in less. */
const OFF_BODY_S = 1;

/** The last steps of some channels, each the sum of a few rows. */
class Steps {
  readonly channels: Float32Array[];
  #at = 0;

  constructor(width: number) {
    this.channels = range(width).map(() => new Float32Array(WINDOW_STEPS + CHECK_EVERY_STEPS + 1));
  }

  get length(): number {
    return this.#at;
  }

  add(block: Block | undefined, row: number, endsStep: boolean): void {
    for (const [i, steps] of this.channels.entries())
      steps[this.#at] += block?.data[row * block.width + i] ?? Number.NaN;
    if (endsStep) this.#at++;
  }

  /** Over 20 ms, which takes out mains hum and the baseline. A gap has no slope. */
  slopes(): Float32Array[] {
    return this.channels.map((steps) =>
      steps.subarray(3, this.#at).map((last, i) => last + steps[i + 2] - steps[i + 1] - steps[i] || 0),
    );
  }

  keepLast(count: number): void {
    const from = Math.max(0, this.#at - count);
    this.#at -= from;
    for (const steps of this.channels) steps.copyWithin(0, from).fill(0, this.#at);
  }
}

function product(a: Float32Array, b: Float32Array, lag = 0): number {
  let sum = 0;
  for (let i = Math.max(0, -lag), end = a.length - Math.max(0, lag); i < end; i++) sum += a[i] * b[i + lag];
  return sum;
}

/** The share of each input that the reference explains at that input's best lag, averaged over those with a signal. */
function explained(inputs: readonly Float32Array[], reference: readonly Float32Array[]): number {
  const inverse = pseudoInverse(reference.map((a) => reference.map((b) => product(a, b))));
  const shares = inputs.map((input) => {
    const powers = range(2 * MOST_LAG_STEPS + 1, -MOST_LAG_STEPS).map((lag) => {
      const cross = reference.map((lead) => product(lead, input, lag));
      return dot(
        cross,
        inverse.map((row) => dot(row, cross)),
      );
    });
    return Math.max(...powers) / product(input, input);
  });
  const known = shares.filter(Number.isFinite);
  return known.reduce((sum, share) => sum + share / known.length, 0);
}

/**
 * Withholds a reference until it shows the same heartbeats as the inputs. One that serves a ward may be on another
 * patient than the operator said, and its leads would stream, and be recorded, under this one's name.
 */
export class ReferenceGuard {
  readonly #stepRows: number;
  readonly #offBodyRows: number;
  #seen: { readonly inputs: Steps; readonly reference: Steps } | undefined;
  #match: ReferenceMatch = 'checking';
  #rows = 0;
  #silentRows = 0;

  constructor(rateHz: number) {
    this.#stepRows = Math.round(STEP_S * rateHz);
    this.#offBodyRows = OFF_BODY_S * rateHz;
  }

  process(block: AnalysedBlock): AnalysedBlock {
    const { inputs, reference, contacts } = block;
    if (!reference && !this.#seen) return block;
    const isOnBody = reference && contacts.reference.some(carriesSignal) && contacts.inputs.some(carriesSignal);
    this.#silentRows = isOnBody ? 0 : this.#silentRows + rowsOf(inputs);
    if (this.#silentRows < this.#offBodyRows) this.#compare(inputs, reference);
    else this.#forget();
    return { ...block, reference: this.#match === 'matched' ? reference : undefined, referenceMatch: this.#match };
  }

  #forget(): void {
    this.#seen = undefined;
    this.#match = 'checking';
    this.#rows = 0;
  }

  #compare(inputs: Block, reference: Block | undefined): void {
    this.#seen ??= { inputs: new Steps(inputs.width), reference: new Steps(reference?.width ?? 0) };
    const seen = this.#seen;
    for (let row = 0; row < rowsOf(inputs); row++) {
      const endsStep = ++this.#rows % this.#stepRows === 0;
      seen.inputs.add(inputs, row, endsStep);
      seen.reference.add(reference, row, endsStep);
      if (!endsStep || seen.inputs.length < FEWEST_STEPS || seen.inputs.length % CHECK_EVERY_STEPS !== 0) continue;
      for (const steps of [seen.inputs, seen.reference]) steps.keepLast(WINDOW_STEPS);
      const least = this.#match === 'matched' ? EXPLAINED.stay : EXPLAINED.enter;
      this.#match = explained(seen.inputs.slopes(), seen.reference.slopes()) >= least ? 'matched' : 'mismatched';
    }
  }
}
