import { rowsOf } from '../../calibration/block.js';
import type { Job } from '../jobs/index.js';
import type { Method } from '../messages/origin.js';
import type { PatientStatus } from '../messages/status.js';
import type { CartFile } from '../pipeline/cart/cart-file.js';
import { InputHistory } from '../pipeline/cart/history.js';
import type { LinkDelays } from '../pipeline/clock/alignment.js';
import type { FitSettings } from '../pipeline/fit.js';
import type { AnalysedBlock } from '../pipeline/grid.js';
import { Refusal } from '../refusal.js';
import type * as work from './cart-work.js';

const KEPT_S = 15 * 60;
/** Of the inputs as they lie now. A refit waits a little longer, for the beat lock to settle on the moved patch. */
const PRESENT_S = 12;
const SETTLE_S = 3;
const LONGEST_WAIT_S = 60;
/** A bad row undoes so many good ones, so the signal must be good for four fifths of the time. */
const SETBACK = 4;

/** The heavy work, which must not run on the streams' thread. */
export interface CartJobs {
  readonly search: Job<typeof work.search>;
  readonly fit: Job<typeof work.fit>;
}

interface CartParts {
  readonly settings: FitSettings;
  readonly stayFolder: string;
  readonly jobs: CartJobs;
  /** The link delays that are being taken off. */
  applied(): LinkDelays;
}

type Basis = work.FitOrder['basis'];
export type RefitBasis = Omit<Extract<Basis, { method: 'refit' }>, 'method'>;
type Fitted = ReturnType<typeof work.fit>;

interface Task {
  readonly stop: AbortController;
  progress: NonNullable<PatientStatus['calibrating']>;
  onBlock?(rows: number): void;
}

/** Calibrates one wearer without a wired reference, from a 12-lead file or a stored beat, one attempt at a time. */
export class CartCalibrator {
  #history: InputHistory | undefined;
  #goodRows = 0;
  #task: Task | undefined;

  constructor(private readonly parts: CartParts) {}

  get progress(): PatientStatus['calibrating'] {
    return this.#task?.progress ?? null;
  }

  /** The inputs are kept only while a calibration is wanted or under way. */
  push({ inputs, timeMs, contacts, clocksSettled }: AnalysedBlock, isWanted: boolean): void {
    if (!isWanted && !this.#task) {
      this.#history = undefined;
      this.#goodRows = 0;
      return;
    }
    const { rateHz } = this.parts.settings;
    this.#history ??= new InputHistory(inputs.width, rateHz, KEPT_S);
    this.#history.push(inputs, timeMs);
    const rows = rowsOf(inputs);
    const gain = clocksSettled && contacts.areInputsLive ? rows : -SETBACK * rows;
    this.#goodRows = Math.max(0, Math.min((PRESENT_S + SETTLE_S) * rateHz, this.#goodRows + gain));
    this.#task?.onBlock?.(rows);
  }

  /** From a file that was taken while the inputs were on. */
  fromCart(file: CartFile): Promise<Fitted> {
    const { settings, stayFolder, jobs } = this.parts;
    return this.#attempt('cart', 'searching', async (task) => {
      const onPart = (share: number): void => advance(task, 'searching', share);
      const order = { ...settings, file, stayFolder, kept: this.#history?.take() };
      const place = await jobs.search(order, { signal: task.stop.signal, onPart });
      return this.#fit(task, { method: 'cart', file, place }, PRESENT_S);
    });
  }

  fromEarlier(file: CartFile): Promise<Fitted> {
    return this.#attempt('earlier', 'collecting', (task) => this.#fit(task, { method: 'earlier', file }, PRESENT_S));
  }

  refit(basis: RefitBasis): Promise<Fitted> {
    return this.#attempt('refit', 'collecting', (task) => {
      this.#goodRows = 0;
      return this.#fit(task, { ...basis, method: 'refit' }, PRESENT_S + SETTLE_S);
    });
  }

  /** The attempt under way, if any, is rejected with a `Refusal` that gives this reason. */
  cancel(reason: string): void {
    this.#task?.stop.abort(new Refusal(409, reason));
    this.#task = undefined;
  }

  #attempt(method: Method, phase: Task['progress']['phase'], run: (task: Task) => Promise<Fitted>): Promise<Fitted> {
    if (this.#task) throw new Refusal(409, 'Another 12-lead file or a refit is being worked on. Wait for its result.');
    const task = { stop: new AbortController(), progress: { method, phase, progress: 0, attempt: 1 } };
    this.#task = task;
    return run(task).finally(() => {
      task.stop.signal.throwIfAborted();
      this.#task = undefined;
    });
  }

  async #fit(task: Task, basis: Basis, goodS: number): Promise<Fitted> {
    const { settings, jobs, applied } = this.parts;
    const history = await this.#goodSignal(task, goodS * settings.rateHz);
    advance(task, 'fitting', 1);
    const presentRows = Math.round(PRESENT_S * settings.rateHz);
    const order = { ...settings, basis, kept: history.take(PRESENT_S), presentRows, applied: applied() };
    return jobs.fit(order, { signal: task.stop.signal });
  }

  #goodSignal(task: Task, wantedRows: number): Promise<InputHistory> {
    const { signal } = task.stop;
    let rowsLeft = LONGEST_WAIT_S * this.parts.settings.rateHz;
    return new Promise<InputHistory>((resolve, reject) => {
      signal.throwIfAborted();
      signal.addEventListener('abort', () => reject(signal.reason));
      task.onBlock = (rows) => {
        rowsLeft -= rows;
        advance(task, 'collecting', Math.min(1, this.#goodRows / wantedRows));
        if (this.#history && this.#goodRows >= wantedRows) resolve(this.#history);
        if (rowsLeft <= 0)
          reject(
            new Error(
              `The inputs gave no steady signal within ${LONGEST_WAIT_S} s. Check their contact and their links`,
            ),
          );
      };
      task.onBlock(0);
    }).finally(() => {
      task.onBlock = undefined;
    });
  }
}

function advance(task: Task, phase: Task['progress']['phase'], share: number): void {
  task.progress = { ...task.progress, phase, progress: Math.round(100 * share) / 100 };
}
