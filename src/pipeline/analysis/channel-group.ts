import { type Block, rowsOf, sliceRows } from '../../../calibration/block.js';
import type { Contact } from '../../messages/monitoring.js';
import { type Beat, BeatDetector } from './beat-detector.js';
import { type ChannelInfo, ContactMonitor, carriesSignal } from './contact.js';
import { Decimator } from './decimator.js';
import type { StLevels } from './findings.js';
import { MedianBeat } from './median-beat.js';

/** Contact is judged for about a frame at a time, also when a file comes in long blocks. */
const PIECE_S = 0.04;

/**
 * The inputs, or the reference: their contact, their median beat and, where there is a listener, the beats in them.
 * Times count from the first row pushed.
 */
export class ChannelGroup {
  readonly channels: readonly ChannelInfo[];
  readonly contacts: Contact[];
  readonly #rateHz: number;
  readonly #monitors: readonly ContactMonitor[];
  /** A channel that jumped to where it is stuck will jump back. One that merely rests may go on with a real wave. */
  readonly #stuck: ('no' | 'resting' | 'jumped')[];
  readonly #decimator: Decimator;
  readonly #detector: BeatDetector | undefined;
  readonly #median: MedianBeat;
  readonly #onGap: ((fromS: number, toS: number) => void) | undefined;
  #rows = 0;
  #steps = 0;

  constructor(
    channels: readonly ChannelInfo[],
    rateHz: number,
    listener?: { onBeat(beat: Beat): void; onGap(fromS: number, toS: number): void },
  ) {
    this.channels = channels;
    this.contacts = channels.map(() => 'absent');
    this.#rateHz = rateHz;
    this.#monitors = channels.map((channel) => new ContactMonitor(channel, rateHz));
    this.#stuck = channels.map(() => 'no');
    const decimator = new Decimator(rateHz, channels.length);
    this.#decimator = decimator;
    this.#median = new MedianBeat(decimator.rateHz, channels.length);
    this.#onGap = listener?.onGap;
    this.#detector =
      listener &&
      new BeatDetector(decimator.rateHz, channels.length, ({ timeS, background }) =>
        listener.onBeat({ timeS: timeS + decimator.firstTimeS, background }),
      );
  }

  get nowS(): number {
    return this.#rows / this.#rateHz;
  }

  /** Every beat before this time has been reported. */
  get decidedS(): number {
    return this.#detector?.decidedS ?? 0;
  }

  /** Whether some channel has good contact and would show a beat. */
  get isClear(): boolean {
    return this.contacts.some((contact, channel) => contact === 'good' && !this.#detector?.isFaint(channel));
  }

  push(block: Block): void {
    const pieceRows = Math.ceil(PIECE_S * this.#rateHz);
    const rows = rowsOf(block);
    for (let from = 0; from < rows; ) {
      const to = Math.min(rows, from + pieceRows - (this.#rows % pieceRows));
      const piece = to - from === rows ? block : sliceRows(block, from, to);
      this.#decimator.push(piece, this);
      this.#rows += to - from;
      for (let channel = 0; channel < block.width; channel++) this.#monitors[channel].push(piece, channel);
      if (this.#rows % pieceRows === 0) this.#judge();
      from = to;
    }
  }

  /** Takes a row from the decimator. */
  step(changesUv: Float64Array): void {
    let isWatched = false;
    for (let channel = 0; channel < changesUv.length; channel++) {
      const stuck = this.#stuck[channel];
      const isMute = stuck === 'jumped' || (stuck === 'resting' && this.#monitors[channel].isHeld);
      if (isMute) changesUv[channel] = Number.NaN;
      isWatched ||= this.contacts[channel] !== 'flat' && !Number.isNaN(changesUv[channel]);
    }
    const { rateHz } = this.#decimator;
    if (!isWatched) this.#onGap?.(this.#steps / rateHz, (this.#steps + 1) / rateHz);
    this.#steps++;
    this.#median.step(changesUv);
    this.#detector?.step(changesUv);
  }

  /** Reports the last beats of a record. */
  finish(): void {
    this.#detector?.finish();
  }

  addToMedian(beatS: number): void {
    this.#median.add(beatS - this.#decimator.firstTimeS);
  }

  measureSt(): StLevels | undefined {
    const measured = this.#median.measure();
    if (!measured) return undefined;
    const levelsUv = measured.levelsUv.map((uv, i) => (carriesSignal(this.contacts[i]) ? uv : Number.NaN));
    return { ...measured, channels: this.channels, levelsUv };
  }

  #judge(): void {
    for (let channel = 0; channel < this.#monitors.length; channel++) {
      const { contact, isStuck, hasJumped } = this.#monitors[channel];
      if (!isStuck) this.#stuck[channel] = 'no';
      else if (this.#stuck[channel] === 'no') this.#stick(channel, hasJumped || contact === 'clipped');
      this.contacts[channel] = contact === 'good' && this.#detector?.isSilent(channel) ? 'flat' : contact;
    }
  }

  #stick(channel: number, hasJumped: boolean): void {
    this.#stuck[channel] = hasJumped ? 'jumped' : 'resting';
    if (!hasJumped) return;
    this.#detector?.discard(channel);
    this.#median.discard(channel);
  }
}
