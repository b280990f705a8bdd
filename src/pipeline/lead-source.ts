import { type Block, missingBlock, rowsOf } from '../../calibration/block.js';
import { IntermittentDelay, RowDelay } from '../../calibration/signal/delay.js';
import { applyTransform, type Transform } from '../../calibration/transform.js';
import type { Source } from '../messages/frames.js';
import type { Shed } from '../messages/status.js';
import { areInputsSound, carriesSignal } from './analysis/index.js';
import type { FilterSettings } from './filter.js';
import type { AnalysedBlock, FilteredBlock, LeadBlock } from './grid.js';
import { type Personal, PersonalLeads } from './personal-leads.js';
import { filterDelayRows } from './trace-filter.js';
import { changesNothing, type Wiring } from './wiring.js';

/** Earlier input that a new model sees before it takes over from a running stream. */
const WARM_UP_S = 0.5;
/** A reference that has been silent for this long has been unplugged. */
const DETACHED_S = 1;

export interface LeadTiming {
  readonly rateHz: number;
  readonly frameRows: number;
  /** How late the leads are: the filter's look-ahead and the personal model's. */
  readonly delayRows: number;
}

/** What an overloaded gateway leaves undone. */
export interface Load {
  readonly shed: readonly Shed[];
}

type Choice = Pick<LeadBlock, 'leads' | 'source' | 'trusted' | 'errorUv'>;

type Verdict = Pick<AnalysedBlock, 'synchronised' | 'contacts' | 'whose'>;

const isWearers = ({ whose }: Verdict): boolean => whose?.isRecognised ?? true;

function isComplete({ data }: Block): boolean {
  for (let i = 0; i < data.length; i++) if (Number.isNaN(data[i])) return false;
  return true;
}

function rootMeanSquare(values: Float32Array): number | null {
  let sum = 0;
  let count = 0;
  for (let i = 0; i < values.length; i++) {
    if (Number.isNaN(values[i])) continue;
    sum += values[i] * values[i];
    count++;
  }
  return count === 0 ? null : Math.round(Math.sqrt(sum / count));
}

/**
 * Chooses where the leads come from: the patient's own model, else the reference, else a general matrix.
 * Every source is as late as the personal one, so that a change of source neither skips nor repeats a sample.
 */
export class LeadSource {
  readonly #wiring: Wiring;
  readonly #settings: FilterSettings & LeadTiming;
  readonly #delayMs: number;
  readonly #toModelInputs: Transform | undefined;
  readonly #load: Load;
  readonly #unfiltered: RowDelay;
  readonly #inputs: RowDelay;
  readonly #reference: IntermittentDelay;
  /** What was known of the rows that went in, until their leads come out. */
  readonly #waiting: Verdict[] = [];
  readonly #waitingFrames: number;
  readonly #noLeads: Block;
  #calibration: Personal | undefined;
  #personal: PersonalLeads | undefined;
  #next: { readonly leads: PersonalLeads; warmUpRows: number } | undefined;
  #rowsWithoutReference = Number.POSITIVE_INFINITY;
  #source: Source | null = null;

  constructor(wiring: Wiring, settings: FilterSettings & LeadTiming, load: Load) {
    const { rateHz, frameRows, delayRows } = settings;
    const filterRows = filterDelayRows(settings, rateHz);
    const width = wiring.inputs?.inputs.length ?? 0;
    this.#wiring = wiring;
    this.#settings = settings;
    this.#delayMs = (1000 * delayRows) / rateHz;
    this.#noLeads = missingBlock(frameRows, 8);
    this.#toModelInputs = wiring.inputs && !changesNothing(wiring.inputs) ? wiring.inputs : undefined;
    this.#load = load;
    this.#waitingFrames = Math.floor(filterRows / frameRows);
    this.#unfiltered = new RowDelay(delayRows, width);
    this.#inputs = new RowDelay(delayRows - filterRows, width);
    this.#reference = new IntermittentDelay(delayRows - filterRows);
  }

  process(signals: FilteredBlock): LeadBlock {
    const isShedding = this.#load.shed.includes('correction');
    if (this.#personal) this.#personal.synthesizer.isShedding = isShedding;
    const { analysed, personal } = signals;
    if (personal !== this.#calibration) this.#changeTo(personal);
    this.#wait(analysed);
    const inputs = this.#inputs.process(signals.inputs);
    const reference = this.#reference.process(signals.reference);
    this.#rowsWithoutReference = reference ? 0 : this.#rowsWithoutReference + this.#settings.frameRows;
    const { leads, source, trusted, errorUv } = this.#choose(signals, inputs, reference);
    this.#source = source;
    return {
      timeMs: analysed.timeMs - this.#delayMs,
      leads,
      source,
      trusted: trusted && isWearers(analysed) && isWearers(this.#waiting[0]),
      errorUv,
      inputs,
      unfiltered: this.#unfiltered.process(analysed.inputs),
      reference,
      referenceAttached: this.#isReferenceAttached(),
      isShedding,
      warmingUp: this.#next !== undefined,
      analysed,
    };
  }

  /** Frames nearly always share one verdict. A block that waited for each would outlive the young heap. */
  #wait({ synchronised, contacts, whose }: Verdict): void {
    const last = this.#waiting.at(-1);
    const isSame = last?.synchronised === synchronised && last.contacts === contacts && last.whose === whose;
    if (this.#waiting.push(isSame ? last : { synchronised, contacts, whose }) > this.#waitingFrames + 1) {
      this.#waiting.shift();
    }
  }

  #isReferenceAttached(): boolean {
    return this.#rowsWithoutReference < DETACHED_S * this.#settings.rateHz;
  }

  #changeTo(calibration: Personal | undefined): void {
    const warmUpRows = this.#source === null ? 0 : WARM_UP_S * this.#settings.rateHz;
    this.#calibration = calibration;
    this.#next = calibration && {
      leads: new PersonalLeads(calibration, this.#settings, this.#toModelInputs),
      warmUpRows,
    };
    if (!calibration) this.#personal = undefined;
  }

  /** The filter looks ahead, so an electrode that is coming off spoils the rows before it too. */
  #areInputsSound({ analysed }: FilteredBlock): boolean {
    return areInputsSound(this.#waiting[0]) && analysed.contacts.areInputsLive;
  }

  #choose(signals: FilteredBlock, inputs: Block, reference: Block | undefined): Choice {
    const personal = this.#synthesize(signals);
    if (personal) return personal;
    const { contacts } = this.#waiting[0];
    const { population } = this.#wiring;
    const referenceSound = contacts.reference.every(carriesSignal);
    // A reference that is switched on with its electrodes off must not displace leads that are good.
    const isBetter = this.#isReferenceAttached() && (referenceSound || !population);
    // With a 12-lead front end alone there is nothing to fall back on, so its loss is a gap in the measured leads.
    if (isBetter || (!this.#wiring.inputs && this.#source === 'measured')) {
      const leads = reference ?? this.#noLeads;
      const isCutOff = !this.#wiring.inputs && contacts.isAtRail;
      return { leads, source: 'measured', trusted: referenceSound && !isCutOff && isComplete(leads), errorUv: null };
    }
    if (!population) return { leads: this.#noLeads, source: null, trusted: false, errorUv: null };
    const leads = applyTransform(population, inputs);
    const trusted = this.#areInputsSound(signals) && isComplete(leads);
    const errorUv = trusted && population.errorUv !== undefined ? Math.round(population.errorUv) : null;
    return { leads, source: 'population', trusted, errorUv };
  }

  #synthesize(signals: FilteredBlock): Choice | undefined {
    if (this.#next && this.#next.warmUpRows <= 0) {
      this.#personal = this.#next.leads;
      this.#next = undefined;
    } else if (this.#next) {
      this.#next.leads.process(signals);
      this.#next.warmUpRows -= rowsOf(signals.inputs);
    }
    if (!this.#personal) return undefined;
    const { leads, errorUv, trusted } = this.#personal.process(signals);
    const isTrusted = this.#areInputsSound(signals) && !trusted.includes(0);
    return { leads, source: 'personal', trusted: isTrusted, errorUv: rootMeanSquare(errorUv) };
  }
}
