import { type Block, rowsOf, sliceRows } from '../block.js';
import { ContactMonitor, isUneventful, railsOf } from './contact.js';
import { Decimator } from './decimator.js';
import type { ChannelInfo, Contact, RangeFault } from './findings.js';
import { HeartTracker, type TrackedBeat } from './heart-tracker.js';
import { HissMeter } from './hiss.js';
import { History } from './history.js';
import { type Classifiers, classifiersOf } from './network.js';
import { removeSpikes, spikeMarginRows } from './pacing.js';
import { NETWORKS } from './weights.js';

/** Contact is judged for about a frame at a time, also when a file comes in long blocks. */
const PIECE_S = 0.04;
/** No frame waits on the rest, so it is done for this many pieces at once, which spares most of the calls. */
const BATCH_PIECES = 12;
const FITTED = classifiersOf(NETWORKS);

interface GroupOptions {
  /**
   * With it the heart is followed in these channels, through clipped tips too, which a reference must not have.
   * Times count from the first row pushed.
   */
  onBeat?(beat: TrackedBeat): void;
  /** From 0 to 1. It shifts the batches, so that beds do not all do theirs at once. */
  readonly phase?: number;
  /** In place of those that were fitted to all records, for scoring on patients that a fit did not see. */
  readonly classifiers?: Classifiers;
}

const knownRailsOf = (channels: readonly ChannelInfo[]): number[] | undefined =>
  channels.some(({ rangeUv }) => rangeUv) ? railsOf(channels) : undefined;

/** The contact at the end of one channel's signal that is held in memory. Clipped tips count as clipped. */
export function contactOf(signal: Block, channel: ChannelInfo, rateHz: number): Contact {
  const group = new ChannelGroup([channel], rateHz);
  group.push(signal);
  return group.contacts[0];
}

/** The inputs, or the reference: their contact and, where it is asked for, the heart in them. */
export class ChannelGroup {
  /** Replaced when one of them changes, as are the faults. */
  contacts: readonly Contact[];
  faults: readonly RangeFault[] = [];
  /** Whether a channel has just been at the end of its range. */
  isAtRail = false;
  /** How many have been worked through. There is news of the heart only after each. */
  batches = 0;
  readonly heart: HeartTracker | undefined;
  readonly #rateHz: number;
  readonly #pieceRows: number;
  /** Absent where no channel has a known range. */
  #rails: readonly number[] | undefined;
  readonly #monitors: ContactMonitor[];
  readonly #hiss: HissMeter[];
  readonly #decimator: Decimator;
  readonly #history: History;
  /** The rows that wait for the next batch, after a margin of those that have been through one. */
  readonly #waiting: Block;
  readonly #marginRows: number;
  #waitingRows: number;
  /** The last of those that wait, which the contact monitors have not seen yet. */
  #unwatchedRows = 0;
  #isSettled = false;
  #piecesLeft: number;
  #rows = 0;

  constructor(channels: readonly ChannelInfo[], rateHz: number, options: GroupOptions = {}) {
    const { onBeat, phase = 0, classifiers = FITTED } = options;
    this.contacts = channels.map(() => 'absent');
    this.#rateHz = rateHz;
    this.#pieceRows = Math.ceil(PIECE_S * rateHz);
    this.#rails = knownRailsOf(channels);
    this.#monitors = channels.map((channel) => new ContactMonitor(channel, rateHz, onBeat !== undefined));
    this.#marginRows = spikeMarginRows(rateHz);
    const values = (BATCH_PIECES * this.#pieceRows + 2 * this.#marginRows) * channels.length;
    this.#waiting = { width: channels.length, data: new Float32Array(values).fill(Number.NaN) };
    this.#waitingRows = this.#marginRows;
    this.#piecesLeft = BATCH_PIECES - Math.floor(phase * BATCH_PIECES);
    this.#hiss = channels.map(() => new HissMeter(rateHz));
    const decimator = new Decimator(rateHz, channels.length);
    this.#decimator = decimator;
    this.#history = new History(decimator.rateHz, channels.length);
    this.heart =
      onBeat &&
      new HeartTracker(this.#history, classifiers, (beat) =>
        onBeat({ ...beat, timeS: beat.timeS + decimator.firstTimeS }),
      );
  }

  get nowS(): number {
    return this.#rows / this.#rateHz;
  }

  push(block: Block): void {
    const rows = rowsOf(block);
    for (let from = 0; from < rows; ) {
      const to = Math.min(rows, from + this.#pieceRows - (this.#rows % this.#pieceRows));
      const piece = to - from === rows ? block : sliceRows(block, from, to);
      const mayWait = this.#isSettled && isUneventful(piece, this.#rails);
      if (!mayWait) this.#watch(true);
      this.#waiting.data.set(piece.data, this.#waitingRows * block.width);
      this.#waitingRows += to - from;
      this.#unwatchedRows += to - from;
      this.#rows += to - from;
      if (!mayWait) this.#watch(false);
      if (this.#rows % this.#pieceRows === 0) this.#endPiece();
      from = to;
    }
  }

  /** Another device gives some of the channels from now on, with its own range, level and noise. */
  replace(channels: readonly ChannelInfo[], replaced: readonly number[]): void {
    this.#watch(true);
    this.#rails = knownRailsOf(channels);
    this.#isSettled = false;
    for (const channel of replaced) {
      this.#discard(channel);
      this.#monitors[channel] = new ContactMonitor(channels[channel], this.#rateHz, this.heart !== undefined);
      this.#hiss[channel] = new HissMeter(this.#rateHz);
    }
  }

  /** Works through all that waits, as at the end of a record. */
  finish(): void {
    this.#workThrough();
    this.#analyse(sliceRows(this.#waiting, this.#marginRows, this.#waitingRows));
    this.heart?.finish();
  }

  /** Lets the contact monitors catch up with the rows that have come. */
  #watch(areUneventful: boolean): void {
    if (this.#unwatchedRows === 0) return;
    const rows = sliceRows(this.#waiting, this.#waitingRows - this.#unwatchedRows, this.#waitingRows);
    for (let channel = 0; channel < rows.width; channel++) this.#monitors[channel].push(rows, channel, areUneventful);
    this.#unwatchedRows = 0;
    this.#isSettled = false;
  }

  #endPiece(): void {
    const endsBatch = --this.#piecesLeft === 0;
    if (endsBatch) this.#watch(true);
    if (!this.#isSettled) this.#judge();
    if (endsBatch) this.#endBatch();
  }

  #judge(): void {
    this.isAtRail = false;
    this.#isSettled = true;
    for (let channel = 0; channel < this.#monitors.length; channel++) {
      const monitor = this.#monitors[channel];
      const state = monitor.judge();
      if (state === 'jumping') this.#discard(channel);
      if (state !== 'live') this.#mute(channel);
      this.isAtRail ||= monitor.isAtRail;
      this.#isSettled &&= monitor.isSettled;
      this.#renewContact(channel);
    }
  }

  #renewContact(channel: number): void {
    const { contact } = this.#monitors[channel];
    if (contact === this.contacts[channel]) return;
    // The rows that wait were taken under the contact as it was.
    this.#workThrough();
    this.contacts = this.contacts.with(channel, contact);
  }

  /** A channel that is stuck says nothing of the heart. */
  #mute(channel: number): void {
    const { data, width } = this.#waiting;
    for (let row = Math.max(0, this.#waitingRows - this.#pieceRows); row < this.#waitingRows; row++) {
      data[row * width + channel] = Number.NaN;
    }
  }

  /** Takes back the swing with which an electrode came off. */
  #discard(channel: number): void {
    this.#workThrough();
    this.heart?.detector.discard(channel);
    this.#history.discard(channel);
  }

  #endBatch(): void {
    this.#workThrough();
    this.#piecesLeft = BATCH_PIECES;
    this.batches++;
    let hasFault = this.faults.length > 0;
    this.#monitors.forEach((monitor, channel) => {
      const { verdict } = this.#hiss[channel];
      monitor.quality = verdict === 'good' && this.heart?.detector.isSilent(channel) ? 'flat' : verdict;
      this.#renewContact(channel);
      hasFault ||= monitor.fault !== undefined;
    });
    if (hasFault) this.faults = this.#monitors.flatMap(({ fault }) => fault ?? []);
  }

  #workThrough(): void {
    const { data, width } = this.#waiting;
    const [from, to] = [this.#marginRows, this.#waitingRows - this.#marginRows];
    if (to <= from) return;
    const firstS = (this.#rows - this.#waitingRows) / this.#rateHz - this.#decimator.firstTimeS;
    for (const row of removeSpikes(this.#waiting, from, to, this.#rateHz)) {
      this.heart?.addSpike(firstS + row / this.#rateHz);
    }
    this.#analyse(sliceRows(this.#waiting, from, to));
    data.copyWithin(0, (to - from) * width, this.#waitingRows * width);
    this.#waitingRows -= to - from;
  }

  #analyse(rows: Block): void {
    for (let channel = 0; channel < rows.width; channel++) this.#hiss[channel].push(rows.data, channel, rows.width);
    if (!this.heart) return;
    const steps = this.#decimator.push(rows);
    this.#history.push(steps);
    this.heart.push(steps, this.contacts);
  }
}
