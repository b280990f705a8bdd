import { filter, firstValueFrom, fromEvent, Subject, startWith, takeUntil } from 'rxjs';
import { rowsOf } from '../../calibration/block.js';
import { clamp } from '../../calibration/signal/vectors.js';
import type { Job } from '../jobs/index.js';
import type { Method } from '../messages/origin.js';
import { InputHistory } from '../pipeline/cart/history.js';
import type { AnalysedBlock } from '../pipeline/grid.js';
import type * as work from './cart-work.js';

const KEPT_S = 15 * 60;
/** Of the inputs as they lie now. A refit waits a little longer, for the beat lock to settle on the moved patch. */
export const PRESENT_S = 12;
const REFIT_S = PRESENT_S + 3;
const LONGEST_WAIT_S = 60;
/** A bad row undoes so many good ones, so the signal must be good for four fifths of the time. */
const SETBACK = 4;
const NOT_STEADY = `The inputs gave no steady signal within ${LONGEST_WAIT_S} s. Check their contact and their links`;

/** The heavy work, which must not run on the streams' thread. */
export interface CartJobs {
  readonly search: Job<typeof work.search>;
  readonly fit: Job<typeof work.fit>;
  readonly compare: Job<typeof work.compare>;
}

export type Basis = work.FitOrder['basis'];
export type RefitBasis = Omit<Extract<Basis, { method: 'refit' }>, 'method'>;

/** Whether every input has a signal, and nothing speaks against all of them being on this wearer. */
export function areWearersInputs({ contacts, whose }: AnalysedBlock): boolean {
  return contacts.areInputsLive && (!whose || (whose.isRecognised && whose.areInputsAgreed));
}

/** The inputs of the last minutes, for a calibration without a wired reference: from a 12-lead file or a stored beat. */
export class KeptInputs {
  readonly history: InputHistory;
  #steadyRows = 0;
  readonly #rows$ = new Subject<number>();

  constructor(
    width: number,
    private readonly rateHz: number,
  ) {
    this.history = new InputHistory(width, rateHz, KEPT_S);
  }

  push(block: AnalysedBlock): void {
    const { inputs, timeMs, clocksSettled } = block;
    const rows = rowsOf(inputs);
    const gain = clocksSettled && areWearersInputs(block) ? rows : -SETBACK * rows;
    this.history.push(inputs, timeMs);
    this.#steadyRows = clamp(this.#steadyRows + gain, 0, REFIT_S * this.rateHz);
    this.#rows$.next(rows);
  }

  /** Settles once the inputs have been steady for long enough. `onShare` hears how far that is, from 0 to 1. */
  async steady(method: Method, signal: AbortSignal, onShare: (share: number) => void): Promise<void> {
    // What came before a refit may be from before the patch was moved.
    if (method === 'refit') this.#steadyRows = 0;
    const wantedRows = (method === 'refit' ? REFIT_S : PRESENT_S) * this.rateHz;
    let rowsLeft = LONGEST_WAIT_S * this.rateHz;
    const isSteady = (rows: number): boolean => {
      rowsLeft -= rows;
      if (rowsLeft <= 0) throw new Error(NOT_STEADY);
      onShare(Math.min(1, this.#steadyRows / wantedRows));
      return this.#steadyRows >= wantedRows;
    };
    await firstValueFrom(this.#rows$.pipe(startWith(0), filter(isSteady), takeUntil(fromEvent(signal, 'abort'))));
  }
}
