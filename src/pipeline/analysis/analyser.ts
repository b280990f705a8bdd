import { ChannelGroup } from '../../../calibration/beats/channel-group.js';
import { carriesSignal } from '../../../calibration/beats/contact.js';
import { type Beat, type ChannelInfo, UNSEEN_HEART } from '../../../calibration/beats/findings.js';
import type { TrackedBeat } from '../../../calibration/beats/heart-tracker.js';
import type { Classifiers } from '../../../calibration/beats/network.js';
import { type Block, missingBlock, rowsOf } from '../../../calibration/block.js';
import type { Contact } from '../../messages/monitoring.js';
import type { AnalysedBlock, Contacts, GridBlock } from '../grid.js';

interface AnalyserSettings {
  readonly rateHz: number;
  readonly inputs: readonly ChannelInfo[];
  readonly reference: readonly ChannelInfo[];
  /** From 0 to 1. It spreads the beds' slower work over the frames. */
  readonly phase?: number;
  readonly classifiers?: Classifiers;
}

/** A reference that has been gone for longer gives its memory back. */
const DETACHED_S = 3;
const NO_BEATS: readonly Beat[] = [];
const NO_CHANNELS: readonly Contact[] = [];

/** Adds to each block what its unfiltered channels show: contact, beats, rate and rhythm. */
export class Analyser {
  #settings: AnalyserSettings;
  readonly #hasInputs: boolean;
  /** The inputs, or the reference of a patient who has none. Beats are found in it. */
  readonly #main: ChannelGroup;
  /** The reference beside the inputs, while it is attached. */
  #extra: { readonly group: ChannelGroup; seenS: number } | undefined;
  readonly #detached: readonly Contact[];
  #contacts: Contacts = {
    inputs: NO_CHANNELS,
    reference: NO_CHANNELS,
    areInputsLive: true,
    faults: [],
    isAtRail: false,
  };
  #heart = UNSEEN_HEART;
  #batches = 0;
  readonly #found: TrackedBeat[] = [];
  /** The Unix time that the first row would have had, by the clock as it is now. */
  #originMs = 0;
  #blockRows: number;

  constructor(settings: AnalyserSettings) {
    const { rateHz, inputs, reference, phase, classifiers } = settings;
    const onBeat = (beat: TrackedBeat): void => {
      if (!beat.isDoubtful) this.#found.push(beat);
    };
    this.#settings = settings;
    this.#hasInputs = inputs.length > 0;
    this.#main = new ChannelGroup(this.#hasInputs ? inputs : reference, rateHz, { onBeat, phase, classifiers });
    this.#detached = reference.map(() => 'absent');
    this.#blockRows = Math.round(0.04 * rateHz);
  }

  /** Takes every block, also those in which all is missing. */
  process({ timeMs, inputs, reference, synchronised, clocksSettled }: GridBlock): AnalysedBlock {
    const main = this.#hasInputs ? inputs : reference;
    // Without inputs or reference a block has no rows to count, and is taken to be as long as the one before.
    if (main) this.#blockRows = rowsOf(main);
    const startS = this.#main.nowS;
    this.#originMs = timeMs - 1000 * startS;
    if (this.#hasInputs && (reference || this.#extra)) this.#pushExtra(reference, startS);
    this.#main.push(main ?? this.#missingReference());
    this.#renewContacts();
    if (this.#main.batches !== this.#batches) this.#renewHeart();
    const beats = this.#found.length > 0 ? this.#takeFound() : NO_BEATS;
    return {
      timeMs,
      inputs,
      reference,
      synchronised,
      clocksSettled,
      contacts: this.#contacts,
      heart: this.#heart,
      beats,
    };
  }

  /** Another device gives the channels of these names, among the inputs or in the reference. */
  replace(
    sensors: Pick<AnalyserSettings, 'inputs' | 'reference'>,
    role: 'inputs' | 'reference',
    names: readonly string[],
  ): void {
    this.#settings = { ...this.#settings, ...sensors };
    const group = role === 'reference' && this.#hasInputs ? this.#extra?.group : this.#main;
    group?.replace(
      sensors[role],
      sensors[role].flatMap(({ name }, i) => (names.includes(name) ? i : [])),
    );
  }

  /** What the last rows of a record show, which a bed would have told some 2 s later. */
  finish(): Pick<AnalysedBlock, 'contacts' | 'heart' | 'beats'> {
    this.#main.finish();
    this.#renewHeart();
    return { contacts: this.#contacts, heart: this.#heart, beats: this.#takeFound() };
  }

  #missingReference(): Block {
    return missingBlock(this.#blockRows, this.#settings.reference.length);
  }

  #pushExtra(reference: Block | undefined, nowS: number): void {
    const { rateHz, reference: channels } = this.#settings;
    this.#extra ??= { group: new ChannelGroup(channels, rateHz), seenS: nowS };
    if (reference) this.#extra.seenS = nowS;
    this.#extra.group.push(reference ?? this.#missingReference());
    if (nowS - this.#extra.seenS > DETACHED_S) this.#extra = undefined;
  }

  #renewContacts(): void {
    const { contacts, faults, isAtRail } = this.#main;
    const inputs = this.#hasInputs ? contacts : NO_CHANNELS;
    const reference = this.#hasInputs ? (this.#extra?.group.contacts ?? this.#detached) : contacts;
    const old = this.#contacts;
    if (inputs === old.inputs && reference === old.reference && faults === old.faults && isAtRail === old.isAtRail)
      return;
    this.#contacts = { inputs, reference, areInputsLive: inputs.every(carriesSignal), faults, isAtRail };
  }

  #renewHeart(): void {
    this.#batches = this.#main.batches;
    if (!this.#main.heart) return;
    const { facts } = this.#main.heart;
    const episodes = facts.episodes.map(({ fromS, toS, ...episode }) => ({
      ...episode,
      fromMs: this.#unixMs(fromS),
      toMs: this.#unixMs(toS),
    }));
    this.#heart = { ...facts, episodes };
  }

  #takeFound(): Beat[] {
    return this.#found.splice(0).map((beat) => ({
      timeMs: this.#unixMs(beat.timeS),
      intervalMs: beat.intervalS && 1000 * beat.intervalS,
      class: beat.class,
      spikesMs: beat.spikesBeforeS.map((beforeS) => this.#unixMs(beat.timeS - beforeS)),
      isFamiliar: beat.isFamiliar,
      isUsual: beat.isUsual,
    }));
  }

  #unixMs(timeS: number): number {
    return this.#originMs + 1000 * timeS;
  }
}

const isStuck = (contact: Contact): boolean => contact === 'flat' || contact === 'clipped';

/** The inputs with their flat, clipped and `unfitted` channels missing. A personal model does better without those. */
export function usableInputs({ inputs, contacts }: AnalysedBlock, unfitted?: readonly number[]): Block {
  if (!unfitted && !contacts.inputs.some(isStuck)) return inputs;
  const { width, data } = inputs;
  const isOut = contacts.inputs.map((contact, column) => isStuck(contact) || unfitted?.includes(column));
  return { width, data: data.map((uv, i) => (isOut[i % width] ? Number.NaN : uv)) };
}

/** Whether the inputs are in step and none is flat, absent or clipped, if only at the tip of a beat. */
export function areInputsSound({ synchronised, contacts }: Pick<AnalysedBlock, 'synchronised' | 'contacts'>): boolean {
  return synchronised && !contacts.isAtRail && contacts.areInputsLive;
}
