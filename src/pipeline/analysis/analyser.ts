import { type Block, missingBlock, rowsOf } from '../../../calibration/block.js';
import type { Contact, Vitals } from '../../messages/monitoring.js';
import type { AnalysedBlock, Contacts, GridBlock } from '../grid.js';
import type { Beat } from './beat-detector.js';
import { ChannelGroup } from './channel-group.js';
import type { ChannelInfo } from './contact.js';
import { HeartRate } from './heart-rate.js';
import { Recent } from './recent.js';
import { type StShift, stOfLeads } from './st.js';

interface AnalyserSettings {
  readonly rateHz: number;
  readonly inputs: readonly ChannelInfo[];
  readonly reference: readonly ChannelInfo[];
}

/** How the published leads follow from measured channels. */
interface LeadMapping {
  readonly from: 'inputs' | 'reference';
  /** A row for each of `EIGHT_LEADS`, a column for each of those channels. */
  readonly weights: readonly (readonly number[])[];
  readonly trusted: boolean;
}

/** What the alerts need to know of the heart. */
export interface HeartFacts {
  readonly rateBpm: number | null;
  /** The longest stretch of good signal without a beat that is going on or has just ended. */
  readonly pauseS: number;
  /** As of the last call of `vitals`. */
  readonly stShift: StShift | null;
}

/** A beat that comes sooner, as a share of the interval before, is kept out of the median. */
const PREMATURE = 0.8;
/** With noise on every channel, a beat over a higher background may be noise itself. */
const DOUBTFUL_BACKGROUND = 0.45;
/** A reference that has been gone for longer gives its memory back. */
const DETACHED_S = 3;
/** About the seconds that a median beat spans. */
const TRUST_CALLS = 12;

/** Contact, heart rate, pauses and ST of one patient, from the unfiltered channels. */
export class Analyser {
  readonly #settings: AnalyserSettings;
  readonly #detached: readonly Contact[];
  readonly #state: State;
  #timeMs = 0;

  constructor(settings: AnalyserSettings) {
    this.#settings = settings;
    this.#detached = settings.reference.map(() => 'absent');
    this.#state = this.#start();
  }

  /** The arrays change with each block. */
  get contacts(): Contacts {
    const { main, extra } = this.#state;
    if (this.#hasInputs) return { inputs: main.contacts, reference: extra?.group.contacts ?? this.#detached };
    return { inputs: [], reference: main.contacts };
  }

  get heart(): HeartFacts {
    const { main, rate, stShift } = this.#state;
    const rateBpm = rate.bpm(main.decidedS, main.nowS);
    return { rateBpm, pauseS: rate.pauseS(main.decidedS), stShift: rateBpm === null ? null : stShift };
  }

  /** Takes every block, also those in which all is missing. */
  process(block: GridBlock): AnalysedBlock {
    const state = this.#state;
    const { rateHz, reference } = this.#settings;
    const main = this.#hasInputs ? block.inputs : block.reference;
    // Without inputs or reference a block has no rows to count, and is taken to be as long as the one before.
    if (main) state.blockRows = rowsOf(main);
    const rows = state.blockRows;
    this.#timeMs = block.timeMs + (1000 * rows) / rateHz;
    if (this.#hasInputs && block.reference) {
      state.extra ??= { group: new ChannelGroup(reference, rateHz), fromS: state.main.nowS, seenS: 0 };
      state.extra.seenS = state.main.nowS;
    }
    if (state.extra && state.main.nowS - state.extra.seenS > DETACHED_S) state.extra = undefined;
    state.extra?.group.push(block.reference ?? missingBlock(rows, reference.length));
    state.main.push(main ?? missingBlock(rows, reference.length));
    if (!state.main.isClear) state.rate.doubt(state.main.nowS);
    const { timeMs, inputs, synchronised, clocksSettled } = block;
    return { timeMs, inputs, reference: block.reference, synchronised, clocksSettled, contacts: this.contacts };
  }

  /** Call it once a second. Without a mapping there are no leads, and so no ST levels. */
  vitals(mapping: LeadMapping | undefined): Vitals {
    const state = this.#state;
    const heartRateBpm = this.heart.rateBpm;
    const group = mapping?.from === 'reference' && this.#hasInputs ? state.extra?.group : state.main;
    if (mapping) state.trust.add(Number(mapping.trusted));
    const { st, shift } =
      mapping && group && heartRateBpm !== null
        ? stOfLeads(group, mapping.weights, mapping.trusted && state.trust.quantile(0.3) === 1)
        : { st: null, shift: null };
    state.stShift = shift;
    return { v: 1, t: Math.round(this.#timeMs), heartRateBpm, st };
  }

  /** Measures ST shifts from the present levels, and forgets the old calibration's loss of trust. */
  recalibrated(): void {
    const state = this.#state;
    state.main.forgetStBaseline();
    state.extra?.group.forgetStBaseline();
    state.trust.clear();
    state.stShift = null;
  }

  get #hasInputs(): boolean {
    return this.#settings.inputs.length > 0;
  }

  #start(): State {
    const { rateHz, inputs, reference } = this.#settings;
    const rate = new HeartRate();
    const main = new ChannelGroup(this.#hasInputs ? inputs : reference, rateHz, {
      onBeat: (beat) => this.#takeBeat(beat),
      onGap: (fromS, toS) => rate.addGap(fromS, toS),
    });
    const trust = new Recent(TRUST_CALLS);
    return { main, rate, trust, stShift: null, intervalS: 0, blockRows: Math.round(0.04 * rateHz) };
  }

  #takeBeat({ timeS, background }: Beat): void {
    const state = this.#state;
    if (background > DOUBTFUL_BACKGROUND && !state.main.isClear) {
      state.rate.addGap(timeS - 0.1, timeS + 0.1);
      return;
    }
    const intervalS = state.rate.addBeat(timeS) ?? 0;
    const isPremature = intervalS > 0 && intervalS < PREMATURE * state.intervalS;
    state.intervalS = intervalS;
    if (isPremature) return;
    state.main.addToMedian(timeS);
    state.extra?.group.addToMedian(timeS - state.extra.fromS);
  }
}

interface State {
  /** The inputs, or the reference of a patient who has none. Beats are found in it. */
  readonly main: ChannelGroup;
  /** The reference beside the inputs, while it is attached. */
  extra?: { readonly group: ChannelGroup; readonly fromS: number; seenS: number };
  readonly rate: HeartRate;
  readonly trust: Recent;
  stShift: StShift | null;
  intervalS: number;
  blockRows: number;
}

const isStuck = (contact: Contact): boolean => contact === 'flat' || contact === 'clipped';

/** The block with its flat and clipped channels missing. */
export function withoutStuckChannels(block: Block, contacts: readonly Contact[]): Block {
  if (!contacts.some(isStuck)) return block;
  const data = block.data.slice();
  contacts.forEach((contact, channel) => {
    if (isStuck(contact)) for (let i = channel; i < data.length; i += block.width) data[i] = Number.NaN;
  });
  return { width: block.width, data };
}
