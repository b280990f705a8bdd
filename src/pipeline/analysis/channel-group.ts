import { type Block, missingBlock, rowsOf, sliceRows } from '../../../calibration/block.js';
import type { Contact } from '../../messages/monitoring.js';
import { ContactMonitor, carriesSignal } from './contact.js';
import { Decimator } from './decimator.js';
import type { ChannelInfo, RangeFault, StLevels } from './findings.js';
import { HeartTracker, type TrackedBeat } from './heart-tracker.js';
import { HissMeter } from './hiss.js';
import { History } from './history.js';
import { MedianBeat } from './median-beat.js';
import { removeSpikes, spikeMarginRows } from './pacing.js';

/** Contact is judged for about a frame at a time, also when a file comes in long blocks. */
const PIECE_S = 0.04;
/**
 * No frame waits on the rest, so it is done for this many pieces at once. In a full ward most of its cost is in
 * fetching a bed's state from memory.
 */
const BATCH_PIECES = 12;

interface GroupOptions {
  /**
   * With it the heart is followed in these channels, through clipped tips too, which a reference must not have.
   * Times count from the first row pushed.
   */
  onBeat?(beat: TrackedBeat): void;
  /** From 0 to 1. It shifts the batches, so that beds do not all do theirs at once. */
  readonly phase?: number;
}

/** The contact at the end of one channel's signal that is held in memory. Clipped tips count as clipped. */
export function contactOf(signal: Block, channel: ChannelInfo, rateHz: number): Contact {
  const group = new ChannelGroup([channel], rateHz);
  group.push(signal);
  return group.contacts[0];
}

/** The inputs, or the reference: their contact, their median beat and, where it is asked for, the heart in them. */
export class ChannelGroup {
  /** Replaced when one of them changes, as are the faults. */
  contacts: readonly Contact[];
  faults: readonly RangeFault[] = [];
  /** Whether a channel has just been at the end of its range. */
  isAtRail = false;
  /** How many have been worked through. There is news of the heart only after each. */
  batches = 0;
  readonly heart: HeartTracker | undefined;
  readonly #channels: readonly ChannelInfo[];
  readonly #rateHz: number;
  readonly #pieceRows: number;
  readonly #monitors: readonly ContactMonitor[];
  readonly #hiss: readonly HissMeter[];
  readonly #decimator: Decimator;
  readonly #history: History;
  readonly #median: MedianBeat;
  /** The rows that wait for the next batch, after a margin of those that have been through one. */
  readonly #waiting: Block;
  readonly #marginRows: number;
  #waitingRows: number;
  #piecesLeft: number;
  #rows = 0;

  constructor(channels: readonly ChannelInfo[], rateHz: number, { onBeat, phase = 0 }: GroupOptions = {}) {
    this.contacts = channels.map(() => 'absent');
    this.#channels = channels;
    this.#rateHz = rateHz;
    this.#pieceRows = Math.ceil(PIECE_S * rateHz);
    this.#monitors = channels.map((channel) => new ContactMonitor(channel, rateHz, onBeat !== undefined));
    this.#marginRows = spikeMarginRows(rateHz);
    this.#waiting = missingBlock(BATCH_PIECES * this.#pieceRows + 2 * this.#marginRows, channels.length);
    this.#waitingRows = this.#marginRows;
    this.#piecesLeft = BATCH_PIECES - Math.floor(phase * BATCH_PIECES);
    this.#hiss = channels.map(() => new HissMeter(rateHz));
    const decimator = new Decimator(rateHz, channels.length);
    this.#decimator = decimator;
    this.#history = new History(decimator.rateHz, channels.length);
    this.#median = new MedianBeat(this.#history);
    this.heart =
      onBeat &&
      new HeartTracker(this.#history, (beat) => onBeat({ ...beat, timeS: beat.timeS + decimator.firstTimeS }));
  }

  get nowS(): number {
    return this.#rows / this.#rateHz;
  }

  push(block: Block): void {
    const rows = rowsOf(block);
    for (let from = 0; from < rows; ) {
      const to = Math.min(rows, from + this.#pieceRows - (this.#rows % this.#pieceRows));
      const piece = to - from === rows ? block : sliceRows(block, from, to);
      this.#waiting.data.set(piece.data, this.#waitingRows * block.width);
      this.#waitingRows += to - from;
      this.#rows += to - from;
      for (let channel = 0; channel < block.width; channel++) this.#monitors[channel].push(piece, channel);
      if (this.#rows % this.#pieceRows === 0) this.#endPiece();
      from = to;
    }
  }

  /** Works through all that waits, as at the end of a record. */
  finish(): void {
    this.#workThrough();
    this.#decimator.push(sliceRows(this.#waiting, this.#marginRows, this.#waitingRows), this);
    this.heart?.detector.finish();
  }

  /** Takes a row from the decimator. */
  step(changesUv: Float64Array): void {
    this.#history.step(changesUv);
    if (!this.heart) return;
    let isWatched = false;
    for (let channel = 0; channel < changesUv.length && !isWatched; channel++) {
      isWatched =
        !Number.isNaN(changesUv[channel]) && this.contacts[channel] !== 'flat' && this.contacts[channel] !== 'absent';
    }
    this.heart.step(changesUv, isWatched);
  }

  addToMedian(beatS: number): void {
    this.#median.add(beatS - this.#decimator.firstTimeS);
  }

  measureSt(): StLevels | undefined {
    const measured = this.#median.measure();
    if (!measured) return undefined;
    const levelsUv = measured.levelsUv.map((uv, i) => (carriesSignal(this.contacts[i]) ? uv : Number.NaN));
    return { ...measured, channels: this.#channels, levelsUv };
  }

  #endPiece(): void {
    this.isAtRail = false;
    for (let channel = 0; channel < this.#monitors.length; channel++) {
      const monitor = this.#monitors[channel];
      const state = monitor.judge();
      if (state === 'jumping') this.#discard(channel);
      if (state !== 'live') this.#mute(channel);
      if (monitor.isAtRail) this.isAtRail = true;
      const { contact } = monitor;
      if (contact === this.contacts[channel]) continue;
      // The rows that wait were taken under the contact as it was.
      this.#workThrough();
      this.contacts = this.contacts.with(channel, contact);
    }
    if (--this.#piecesLeft === 0) this.#endBatch();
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
      hasFault ||= monitor.fault !== undefined;
    });
    if (hasFault) this.faults = this.#monitors.flatMap(({ fault }) => fault ?? []);
  }

  #workThrough(): void {
    const { heart } = this;
    const { data, width } = this.#waiting;
    const [from, to] = [this.#marginRows, this.#waitingRows - this.#marginRows];
    if (to <= from) return;
    if (heart) heart.isClear = this.contacts.some((contact, i) => contact === 'good' && !heart.detector.isFaint(i));
    removeSpikes(this.#waiting, from, to, this.#rateHz);
    const rows = sliceRows(this.#waiting, from, to);
    for (let channel = 0; channel < width; channel++) this.#hiss[channel].push(rows.data, channel, width);
    this.#decimator.push(rows, this);
    data.copyWithin(0, (to - from) * width, this.#waitingRows * width);
    this.#waitingRows -= to - from;
  }
}
