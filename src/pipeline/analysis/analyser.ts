import { type Block, missingBlock, rowsOf } from '../../../calibration/block.js';
import type { Contact } from '../../messages/monitoring.js';
import type { AnalysedBlock, Contacts, GridBlock } from '../grid.js';
import type { Beat as Detection } from './beat-detector.js';
import { ChannelGroup } from './channel-group.js';
import type { ChannelInfo } from './contact.js';
import type { Beat, Heart } from './findings.js';
import { HeartRate } from './heart-rate.js';

interface AnalyserSettings {
  readonly rateHz: number;
  readonly inputs: readonly ChannelInfo[];
  readonly reference: readonly ChannelInfo[];
}

/** A beat that comes sooner, as a share of the interval before, is kept out of the median. */
const PREMATURE = 0.8;
/** With noise on every channel, a beat over a higher background may be noise itself. */
const DOUBTFUL_BACKGROUND = 0.45;
/** A reference that has been gone for longer gives its memory back. */
const DETACHED_S = 3;
/** The rate, pauses and ST levels are renewed this often. */
const NEWS_S = 0.4;
const NO_BEATS: readonly Beat[] = [];

/** Contact, heart rate, pauses and ST of one patient, from the unfiltered channels. */
export class Analyser {
  readonly #settings: AnalyserSettings;
  readonly #detached: readonly Contact[];
  readonly #state: State;
  #heart: Heart = { rateBpm: null, pauseS: 0, st: {} };
  #newsS = 0;
  #beats = NO_BEATS;
  /** The Unix time that the first row would have had by the clock as it is now. */
  #originMs = 0;

  constructor(settings: AnalyserSettings) {
    this.#settings = settings;
    this.#detached = settings.reference.map(() => 'absent');
    this.#state = this.#start();
  }

  /** The arrays change with each block. */
  get #contacts(): Contacts {
    const { main, extra } = this.#state;
    if (this.#hasInputs) return { inputs: main.contacts, reference: extra?.group.contacts ?? this.#detached };
    return { inputs: [], reference: main.contacts };
  }

  /** Takes every block, also those in which all is missing. */
  process(block: GridBlock): AnalysedBlock {
    const state = this.#state;
    const { rateHz, reference } = this.#settings;
    const main = this.#hasInputs ? block.inputs : block.reference;
    // Without inputs or reference a block has no rows to count, and is taken to be as long as the one before.
    if (main) state.blockRows = rowsOf(main);
    const rows = state.blockRows;
    this.#originMs = block.timeMs - 1000 * state.main.nowS;
    this.#beats = NO_BEATS;
    if (this.#hasInputs && block.reference) {
      state.extra ??= { group: new ChannelGroup(reference, rateHz), fromS: state.main.nowS, seenS: 0 };
      state.extra.seenS = state.main.nowS;
    }
    if (state.extra && state.main.nowS - state.extra.seenS > DETACHED_S) state.extra = undefined;
    state.extra?.group.push(block.reference ?? missingBlock(rows, reference.length));
    state.main.push(main ?? missingBlock(rows, reference.length));
    if (!state.main.isClear) state.rate.doubt(state.main.nowS);
    if (state.main.nowS - this.#newsS >= NEWS_S) this.#renewHeart();
    const { timeMs, inputs, synchronised, clocksSettled } = block;
    return {
      timeMs,
      inputs,
      reference: block.reference,
      synchronised,
      clocksSettled,
      contacts: this.#contacts,
      heart: this.#heart,
      beats: this.#beats,
    };
  }

  #renewHeart(): void {
    const { main, extra, rate } = this.#state;
    const rateBpm = rate.bpm(main.decidedS, main.nowS);
    const levels = rateBpm === null ? undefined : main.measureSt();
    const st = this.#hasInputs
      ? { inputs: levels, reference: levels && extra?.group.measureSt() }
      : { reference: levels };
    this.#heart = { rateBpm, pauseS: rate.pauseS(main.decidedS), st };
    this.#newsS = main.nowS;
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
    return { main, rate, intervalS: 0, blockRows: Math.round(0.04 * rateHz) };
  }

  #takeBeat({ timeS, background }: Detection): void {
    const state = this.#state;
    if (background > DOUBTFUL_BACKGROUND && !state.main.isClear) {
      state.rate.addGap(timeS - 0.1, timeS + 0.1);
      return;
    }
    const intervalS = state.rate.addBeat(timeS) ?? 0;
    this.#beats = [
      ...this.#beats,
      { timeMs: this.#originMs + 1000 * timeS, intervalMs: 1000 * intervalS || undefined },
    ];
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
