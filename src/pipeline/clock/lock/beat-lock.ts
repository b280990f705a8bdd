import { type Block, rowsOf, sliceRows } from '../../../../calibration/block.js';
import { median } from '../../../../calibration/statistics.js';
import { BandFilter } from '../../filter.js';
import type { Segment } from '../segment.js';
import type { Track } from '../track.js';
import { BeatLog, presentSkewMs, type Skew } from './beat-log.js';
import { LockedInput } from './locked-input.js';
import { PAIRING_MS } from './matcher.js';
import type { BeatTemplate } from './template.js';

const PIECE_MS = 40;
const RECENT_MS = 10_000;
const LOST_MS = 20_000;
/** A larger move of one clock against the others needs a beat to confirm it. */
const TRUSTED_MOVE_MS = 5;
/** Without a counter, a clock that moves this far has found a loss, and knows better than any beat so far. */
const SURE_LOSS_MS = 40;
/** A device that sees so many beats in a row, each within this time of the others' but never with them, has slipped. */
const UNPAIRED = { beats: 3, withinMs: 2000 };
/** Breathing moves neighbouring beats alike, so more than so many of them average out no further. */
const INDEPENDENT_BEATS = 6;

/** What the tracks' offsets rest on as the lock takes over. */
interface Handover {
  readonly uncertaintyMs: number;
  /** The segments on which they were measured, if that was in this run. */
  readonly segments: readonly (Segment | undefined)[];
}

/** Keeps the input devices where the calibration had them, relative to each other, by moving their offsets. */
export class BeatLock {
  readonly #inputs: readonly LockedInput[];
  readonly #filter: BandFilter;
  readonly #log: BeatLog;
  readonly #rowMs: number;
  readonly #scatterMs: number;
  readonly #calibrationUncertaintyMs: number;
  #nowMs = 0;
  #pairingEndsMs = Number.POSITIVE_INFINITY;
  #revisions = 0;
  #master: LockedInput | undefined;

  constructor(template: BeatTemplate, tracks: readonly Track[], { uncertaintyMs, segments }: Handover) {
    this.#inputs = tracks.map((track, device) => new LockedInput(template, device, track, segments[device]));
    const width = tracks.reduce((sum, track) => sum + track.device.info.channels.length, 0);
    this.#filter = new BandFilter(template, template.rateHz, width);
    this.#log = new BeatLog(tracks.length);
    this.#rowMs = 1000 / template.rateHz;
    this.#scatterMs = template.scatterMs;
    this.#calibrationUncertaintyMs = uncertaintyMs;
  }

  /** Takes the frame that the tracks have just read, and says whether those in it are known to be in step. */
  push(frame: Block): boolean {
    const filtered = this.#filter.process(frame);
    const rows = rowsOf(frame);
    // A long frame can hold two beats, which must be paired one at a time.
    const pieceRows = Math.ceil(PIECE_MS / this.#rowMs);
    for (let row = 0; row < rows; row += pieceRows) {
      this.#match(rows <= pieceRows ? filtered : sliceRows(filtered, row, row + pieceRows), row);
    }
    let present = 0;
    let locked = true;
    for (const input of this.#inputs) {
      if (!input.track.reading) continue;
      present++;
      // The frame in which a doubt ends was still read at the old offset.
      locked &&= input.locked && input.doubtedMs === 0;
      input.doubtedMs = input.locked ? 0 : input.doubtedMs + rows * this.#rowMs;
    }
    return locked || present < 2;
  }

  /** Whether a track has been delivering for long without a beat that shows its place. */
  hasLost(track: Track): boolean {
    return this.#inputs.some((input) => input.track === track && input.doubtedMs > LOST_MS);
  }

  /** Call it after the clocks were refitted. */
  followClocks(): void {
    const inputs = this.#inputs;
    const revisions = inputs.reduce((sum, input) => sum + (input.segment?.clock.revision ?? 0), 0);
    if (revisions === this.#revisions) return;
    this.#revisions = revisions;
    const movesMs = inputs.map((input) => input.takeClockMoveMs());
    for (const { device, segment, track } of inputs) {
      const isLoss = !track.device.info.counted && Math.abs(movesMs[device]) > SURE_LOSS_MS;
      this.#log.forget(device, isLoss ? undefined : segment?.clock.unbrokenFrom);
    }
    const usualMs = median(movesMs);
    const anchor = this.#anchor(inputs);
    for (const input of inputs) {
      const hasMoved = Math.abs(movesMs[input.device] - usualMs) > TRUSTED_MOVE_MS;
      if (hasMoved && this.#skews(input, anchor).length < 2) input.locked = false;
    }
    this.#moveOffsets();
  }

  #match(piece: Block, firstRow: number): void {
    this.#nowMs += rowsOf(piece) * this.#rowMs;
    for (const input of this.#inputs) {
      const { reading } = input.track;
      if (reading && reading !== input.segment) this.#beginAnew(input, reading);
      const step = reading?.step ?? 0;
      input.matcher.push(piece, input.column, (reading?.position ?? 0) + firstRow * step, step);
      if (input.matcher.match) this.#pairingEndsMs = Math.min(this.#pairingEndsMs, this.#nowMs + PAIRING_MS);
    }
    if (this.#nowMs >= this.#pairingEndsMs) this.#endBeat();
  }

  #beginAnew(input: LockedInput, segment: Segment | undefined): void {
    input.beginAnew(segment);
    this.#log.forget(input.device);
  }

  #endBeat(): void {
    this.#pairingEndsMs = Number.POSITIVE_INFINITY;
    const matches = this.#inputs.map((input) => input.matcher.take());
    // A beat of another origin can resemble the template in one lead, but hardly in all.
    const isTypical = this.#inputs.every(({ matcher, closeMatch }, i) => {
      const match = matches[i];
      return match ? match.correlation >= closeMatch : !matcher.wasWatching(1.5 * PAIRING_MS);
    });
    const seen = this.#inputs.filter((input) => matches[input.device]);
    for (const input of seen) input.matchedAtMs = this.#nowMs;
    const indexes = matches.map((match) => match?.index ?? Number.NaN);
    if (seen.length === 1) this.#noteLoneBeat(seen[0]);
    else for (const input of seen) input.loneBeats = 0;
    // After a reconnect a rough fix is better than none, as when the patient has turned over or one patch is noisy.
    if (seen.length < 2 || (!isTypical && seen.every((input) => input.locked))) return;
    this.#log.add(this.#nowMs, indexes);
    const anchor = this.#anchor(seen);
    const confirmed = seen.filter((input) => input !== anchor && this.#review(input, anchor, isTypical));
    if (confirmed.length > 0) for (const input of [anchor, ...confirmed]) input.locked = true;
    this.#moveOffsets();
  }

  /** A device that is too far off to be paired is doubted, and searched for again from its calibrated place. */
  #noteLoneBeat(input: LockedInput): void {
    const others = this.#inputs.filter((other) => other !== input);
    const missedBy = others.find(
      (other) => this.#nowMs - other.matchedAtMs < UNPAIRED.withinMs && other.matcher.wasWatching(1.5 * PAIRING_MS),
    );
    input.loneBeats = missedBy ? input.loneBeats + 1 : 0;
    if (!missedBy || input.loneBeats < UNPAIRED.beats) return;
    this.#beginAnew(input, input.segment);
    input.track.offsetMs = input.calibratedMs + missedBy.shiftMs;
  }

  /** Whether the newest beat settles where a device is. Forgets the older ones where they have been overtaken. */
  #review(input: LockedInput, anchor: LockedInput, isTypical: boolean): boolean {
    const [newestMs, secondMs, thirdMs] = this.#skews(input, anchor).map((skew) => skew.ms);
    const agrees = (skewMs: number): boolean => Math.abs(newestMs - skewMs) <= Math.max(1.2, 3 * this.#scatterMs);
    const isExpected = agrees(input.track.offsetMs - anchor.track.offsetMs);
    if (!input.locked || !anchor.locked) {
      return isTypical ? isExpected || agrees(secondMs) : agrees(secondMs) && agrees(thirdMs);
    }
    const mayLoseUnseen = !input.track.device.info.counted || !anchor.track.device.info.counted;
    if (mayLoseUnseen && isTypical && !isExpected && agrees(secondMs) && !agrees(thirdMs)) this.#log.keepNewest(2);
    return true;
  }

  /** The device to measure the others against: one that is locked, and of those the one that saw most beats lately. */
  #anchor(candidates: readonly LockedInput[]): LockedInput {
    const merits = candidates.map(
      ({ device, locked }) => this.#log.seenBy(device, this.#nowMs, RECENT_MS) * (locked ? 1000 : 1),
    );
    return candidates[merits.indexOf(Math.max(...merits))];
  }

  #skews(input: LockedInput, anchor: LockedInput): Skew[] {
    if (!input.segment || !anchor.segment) return [];
    const one = { device: input.device, clock: input.segment.clock };
    const other = { device: anchor.device, clock: anchor.segment.clock };
    return this.#log.skews(one, other, this.#nowMs);
  }

  /** How far a device has moved against the anchor since the calibration; NaN where no beat says. */
  #driftMs(input: LockedInput, anchor: LockedInput): number {
    if (input === anchor) return 0;
    const skews = input.locked ? this.#skews(input, anchor) : [];
    const [one, other] = [input.segment?.clock, anchor.segment?.clock];
    if (!one || !other || skews.length === 0) return Number.NaN;
    const skewMs = presentSkewMs(skews, this.#scatterMs, Math.hypot(one.rateUncertainty, other.rateUncertainty));
    const seenMs = skewMs - (input.calibratedMs - anchor.calibratedMs);
    // On a wire the arrival times are steadier than the shape of a beat. Each gets the weight that it deserves, and
    // what the beats' noise cannot explain shows that a link has changed.
    const noise = this.#scatterMs ** 2 / Math.min(skews.length, INDEPENDENT_BEATS);
    const clocksMs = Math.hypot(this.#calibrationUncertaintyMs, one.uncertaintyMs, other.uncertaintyMs);
    const expected = clocksMs ** 2 + Math.max(0, seenMs ** 2 - 4 * noise);
    return (seenMs * expected) / (expected + noise);
  }

  #moveOffsets(): void {
    const anchor = this.#anchor(this.#inputs);
    if (!anchor.locked) return;
    const driftsMs = this.#inputs.map((input) => this.#driftMs(input, anchor));
    const known = this.#inputs.filter((input) => Number.isFinite(driftsMs[input.device]));
    const master = this.#chooseMaster(known);
    const commonMs = master.shiftMs - driftsMs[master.device];
    for (const input of known) {
      input.track.offsetMs = input.calibratedMs + commonMs + driftsMs[input.device];
      input.placed = true;
    }
  }

  /** Beats give only differences, so one device keeps its offset: of those in place, the one with the best clock. */
  #chooseMaster(candidates: readonly LockedInput[]): LockedInput {
    const doubtsMs = candidates.map((input) => {
      const { segment, track, placed } = input;
      const doubtMs = (segment?.clock.uncertaintyMs ?? 0) + Math.abs(track.stepMs) + (placed ? 0 : PAIRING_MS);
      // Each change of master leaves a small error behind, so it takes a much better clock.
      return input === this.#master ? doubtMs / 3 : doubtMs;
    });
    this.#master = candidates[doubtsMs.indexOf(Math.min(...doubtsMs))];
    return this.#master;
  }
}
