import { type Block, missingBlock, rowsOf, sliceRows } from '../../calibration/block.js';
import type { Contact } from '../messages/monitoring.js';
import type { PatientStatus } from '../messages/status.js';
import { carriesSignal } from './analysis/index.js';
import type { Fit, FitJob } from './fit.js';
import type { AnalysedBlock, Contacts } from './grid.js';

/** Good signal needed before an interval begins, for the clocks, the electrodes and the filters to settle. */
const SETTLE_S = 2;
/** The share of the fitting interval for which a channel may be unusable. */
const TOLERATED = 0.2;

const CURES: Partial<Record<Contact, string>> = {
  absent: 'Check that it is connected',
  flat: 'Check its contact, and its scale',
  clipped: 'Check its contact, then lower its gain or place its electrodes closer together',
};

export type Interval = Pick<FitJob, 'inputs' | 'reference' | 'settleRows' | 'fitRows'>;
export type Outcome = { readonly fit: Fit } | { readonly refusal: string };

/** A channel that cannot be calibrated on just now. */
interface Fault {
  readonly channel: string;
  readonly contact: Contact;
}

/** The names of the device channels. */
interface Channels {
  readonly inputs: readonly string[];
  readonly reference: readonly string[];
}

function faultsOf({ inputs, reference }: Contacts, names: Channels): Fault[] {
  const among = (contacts: readonly Contact[], name: (i: number) => string): Fault[] =>
    contacts.flatMap((contact, i) => (carriesSignal(contact) ? [] : { channel: name(i), contact }));
  const ofInputs = among(inputs, (i) => names.inputs[i]);
  if (reference.every((contact) => contact === 'absent'))
    return [{ channel: 'The reference', contact: 'absent' }, ...ofInputs];
  return [...ofInputs, ...among(reference, (i) => `${names.reference[i]} of the reference`)];
}

interface CalibratorParts {
  readonly rateHz: number;
  readonly seconds: number;
  readonly scoreSeconds: number;
  readonly channels: Channels;
  fit(interval: Interval): Promise<Fit>;
  onOutcome(outcome: Outcome): void;
}

class Attempt {
  readonly inputs: Block;
  readonly reference: Block;
  /** Rows kept so far. */
  rows = 0;
  /** Rows watched since the faults were last cleared. */
  watchedRows = 0;
  readonly faultRows = new Map<string, number>();
  isFitting = false;

  constructor(rows: number, width: number) {
    this.inputs = missingBlock(rows, width);
    this.reference = missingBlock(rows, 8);
  }

  keep(inputs: Block, reference: Block | undefined): void {
    const rows = Math.min(rowsOf(inputs), rowsOf(this.inputs) - this.rows);
    this.inputs.data.set(sliceRows(inputs, 0, rows).data, this.rows * inputs.width);
    this.reference.data.set(sliceRows(reference ?? missingBlock(rows, 8), 0, rows).data, this.rows * 8);
    this.rows += rows;
  }

  clearFaults(): void {
    this.faultRows.clear();
    this.watchedRows = 0;
  }

  dropOldest(rows: number): void {
    for (const { data, width } of [this.inputs, this.reference]) data.copyWithin(0, rows * width, this.rows * width);
    this.rows -= rows;
  }
}

/** Collects calibration intervals from the live stream, and tries again until one is accepted. */
export class Calibrator {
  /** How many were begun since the last request. */
  attempts = 0;
  readonly #parts: CalibratorParts;
  readonly #settleRows: number;
  readonly #fitRows: number;
  readonly #totalRows: number;
  #isWanted = false;
  #attempt: Attempt | undefined;

  constructor(parts: CalibratorParts) {
    this.#parts = parts;
    this.#settleRows = Math.round(SETTLE_S * parts.rateHz);
    this.#fitRows = Math.round(parts.seconds * parts.rateHz);
    this.#totalRows = this.#settleRows + this.#fitRows + Math.round(parts.scoreSeconds * parts.rateHz);
  }

  /** Whether a calibration has been asked for and none accepted since. */
  get wanted(): boolean {
    return this.#isWanted;
  }

  get progress(): PatientStatus['calibrating'] {
    if (!this.#attempt) return null;
    const { rows, isFitting } = this.#attempt;
    const attempt = this.attempts;
    if (isFitting) return { phase: 'fitting', progress: 1, attempt };
    const progress = Math.round((100 * rows) / this.#totalRows) / 100;
    if (rows < this.#settleRows) return { phase: 'settling', progress, attempt };
    return { phase: rows < this.#settleRows + this.#fitRows ? 'collecting' : 'scoring', progress, attempt };
  }

  /** Starts afresh as soon as a reference is attached. */
  request(): void {
    this.cancel();
    this.#isWanted = true;
    this.attempts = 0;
  }

  /** A fit that is already running will be ignored. */
  cancel(): void {
    this.#isWanted = false;
    this.#attempt = undefined;
  }

  /** Takes the unfiltered input channels and, where the block has them, the eight leads. */
  push(block: AnalysedBlock): void {
    const { inputs, reference, contacts } = block;
    if (!this.#isWanted || this.#attempt?.isFitting) return;
    if (!this.#attempt) {
      if (!reference) return;
      this.#attempt = new Attempt(this.#totalRows, inputs.width);
      this.attempts++;
    }
    const attempt = this.#attempt;
    const faults = faultsOf(contacts, this.#parts.channels);
    const isSettling = attempt.rows < this.#settleRows;
    const refusal = this.#judge(attempt, faults, rowsOf(inputs), this.#fitRows * (isSettling ? 1 : TOLERATED));
    if (refusal) this.#conclude(attempt, { refusal });
    else if (isSettling && faults.length > 0) attempt.rows = 0;
    else this.#collect(attempt, block, isSettling);
  }

  #judge(attempt: Attempt, faults: readonly Fault[], rows: number, limitRows: number): string | undefined {
    attempt.watchedRows += rows;
    const seconds = (count: number): number => Math.round((10 * count) / this.#parts.rateHz) / 10;
    for (const { channel, contact } of faults) {
      const faultRows = (attempt.faultRows.get(channel) ?? 0) + rows;
      attempt.faultRows.set(channel, faultRows);
      if (faultRows >= limitRows) {
        const cure = CURES[contact] ?? 'Check its contact';
        return `${channel} was ${contact} for ${seconds(faultRows)} of ${seconds(attempt.watchedRows)} s. ${cure}`;
      }
    }
    return undefined;
  }

  #collect(attempt: Attempt, { inputs, reference, clocksSettled }: AnalysedBlock, wasSettling: boolean): void {
    attempt.keep(inputs, reference);
    if (wasSettling && attempt.rows >= this.#settleRows) {
      if (clocksSettled) attempt.clearFaults();
      else attempt.dropOldest(rowsOf(inputs));
    }
    if (attempt.rows < this.#totalRows) return;
    const interval = { inputs: attempt.inputs, reference: attempt.reference };
    attempt.isFitting = true;
    this.#parts.fit({ ...interval, settleRows: this.#settleRows, fitRows: this.#fitRows }).then(
      (fit) => this.#conclude(attempt, { fit }),
      (error: Error) => this.#conclude(attempt, { refusal: error.message.replace(/\.$/, '') }),
    );
  }

  #conclude(attempt: Attempt, outcome: Outcome): void {
    if (attempt !== this.#attempt) return;
    this.#attempt = undefined;
    if ('fit' in outcome) this.cancel();
    this.#parts.onOutcome(outcome);
  }
}
