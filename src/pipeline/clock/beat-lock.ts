import { type Block, rowsOf, sliceRows } from '../../../calibration/block.js';
import { median } from '../../../calibration/statistics.js';
import { BandFilter } from '../filter.js';
import { BeatLog, presentSkewMs, type Skew } from './beat-log.js';
import { PAIRING_MS } from './beat-matcher.js';
import type { BeatTemplate } from './beat-template.js';
import { Member } from './lock-member.js';
import type { Segment } from './segment.js';
import type { Track } from './track.js';

const PIECE_MS = 40;
const RECENT_MS = 10_000;
const LOST_MS = 20_000;
/** A larger move of one clock against the others needs a beat to confirm it. */
const TRUSTED_MOVE_MS = 5;
/** Without a counter, a clock that moves this far has found a loss, and knows better than any beat so far. */
const SURE_LOSS_MS = 40;
/** A device that sees so many beats in a row, each within this time of the others' but never with them, is astray. */
const ASTRAY = { beats: 3, withinMs: 2000 };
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
  readonly #members: readonly Member[];
  readonly #filter: BandFilter;
  readonly #log: BeatLog;
  readonly #rowMs: number;
  readonly #scatterMs: number;
  readonly #calibrationUncertaintyMs: number;
  #nowMs = 0;
  #pairingEndsMs = Number.POSITIVE_INFINITY;
  #revisions = 0;
  #timekeeper: Member | undefined;

  constructor(template: BeatTemplate, tracks: readonly Track[], { uncertaintyMs, segments }: Handover) {
    this.#members = tracks.map((track, device) => new Member(template, device, track, segments[device]));
    const width = tracks.reduce((sum, track) => sum + track.device.info.channels.length, 0);
    this.#filter = new BandFilter(template, template.rateHz, width);
    this.#log = new BeatLog(tracks.length);
    this.#rowMs = 1000 / template.rateHz;
    this.#scatterMs = template.scatterMs;
    this.#calibrationUncertaintyMs = uncertaintyMs;
  }

  /** Takes the frame that the tracks have just read, and says whether those in it are known to be in step. */
  push(inputs: Block): boolean {
    const filtered = this.#filter.process(inputs);
    const rows = rowsOf(inputs);
    // A long frame can hold two beats, which must be paired one at a time.
    const pieceRows = Math.ceil(PIECE_MS / this.#rowMs);
    for (let row = 0; row < rows; row += pieceRows) {
      this.#match(rows <= pieceRows ? filtered : sliceRows(filtered, row, row + pieceRows), row);
    }
    let present = 0;
    let sure = true;
    for (const member of this.#members) {
      if (!member.track.reading) continue;
      present++;
      // The frame in which a doubt ends was still read at the old offset.
      sure &&= member.sure && member.doubtedMs === 0;
      member.doubtedMs = member.sure ? 0 : member.doubtedMs + rows * this.#rowMs;
    }
    return sure || present < 2;
  }

  /** Whether a track has been delivering for long without a beat that shows its place. */
  hasLost(track: Track): boolean {
    return this.#members.some((member) => member.track === track && member.doubtedMs > LOST_MS);
  }

  /** Call it after the clocks were refitted. */
  followClocks(): void {
    const members = this.#members;
    const revisions = members.reduce((sum, member) => sum + (member.segment?.clock.revision ?? 0), 0);
    if (revisions === this.#revisions) return;
    this.#revisions = revisions;
    const movesMs = members.map((member) => member.takeClockMoveMs());
    for (const { device, segment, track } of members) {
      const isLoss = !track.device.info.counted && Math.abs(movesMs[device]) > SURE_LOSS_MS;
      this.#log.forget(device, isLoss ? undefined : segment?.clock.unbrokenFrom);
    }
    const usualMs = median(movesMs);
    const anchor = this.#anchor(members);
    for (const member of members) {
      const hasMoved = Math.abs(movesMs[member.device] - usualMs) > TRUSTED_MOVE_MS;
      if (hasMoved && this.#skews(member, anchor).length < 2) member.sure = false;
    }
    this.#moveOffsets();
  }

  #match(piece: Block, firstRow: number): void {
    this.#nowMs += rowsOf(piece) * this.#rowMs;
    for (const member of this.#members) {
      const { reading } = member.track;
      if (reading && reading !== member.segment) this.#beginAnew(member, reading);
      const step = reading?.step ?? 0;
      member.matcher.push(piece, member.column, (reading?.position ?? 0) + firstRow * step, step);
      if (member.matcher.match) this.#pairingEndsMs = Math.min(this.#pairingEndsMs, this.#nowMs + PAIRING_MS);
    }
    if (this.#nowMs >= this.#pairingEndsMs) this.#endBeat();
  }

  #beginAnew(member: Member, segment: Segment | undefined): void {
    member.beginAnew(segment);
    this.#log.forget(member.device);
  }

  #endBeat(): void {
    this.#pairingEndsMs = Number.POSITIVE_INFINITY;
    const matches = this.#members.map((member) => member.matcher.take());
    // A beat of another origin can resemble the template in one lead, but hardly in all.
    const isTypical = this.#members.every(({ matcher, closeMatch }, i) => {
      const match = matches[i];
      return match ? match.correlation >= closeMatch : !matcher.wasWatching(1.5 * PAIRING_MS);
    });
    const seen = this.#members.filter((member) => matches[member.device]);
    for (const member of seen) member.matchedAtMs = this.#nowMs;
    const indexes = matches.map((match) => match?.index ?? Number.NaN);
    if (seen.length === 1) this.#noteLoneBeat(seen[0]);
    else for (const member of seen) member.loneBeats = 0;
    // After a reconnect a rough fix is better than none, as when the patient has turned over or one patch is noisy.
    if (seen.length < 2 || (!isTypical && seen.every((member) => member.sure))) return;
    this.#log.add(this.#nowMs, indexes);
    const anchor = this.#anchor(seen);
    const confirmed = seen.filter((member) => member !== anchor && this.#review(member, anchor, isTypical));
    if (confirmed.length > 0) for (const member of [anchor, ...confirmed]) member.sure = true;
    this.#moveOffsets();
  }

  /** A device that is too far off to be paired is doubted, and searched for again from its calibrated place. */
  #noteLoneBeat(member: Member): void {
    const others = this.#members.filter((other) => other !== member);
    const missedBy = others.find(
      (other) => this.#nowMs - other.matchedAtMs < ASTRAY.withinMs && other.matcher.wasWatching(1.5 * PAIRING_MS),
    );
    member.loneBeats = missedBy ? member.loneBeats + 1 : 0;
    if (!missedBy || member.loneBeats < ASTRAY.beats) return;
    this.#beginAnew(member, member.segment);
    member.track.offsetMs = member.calibratedMs + missedBy.shiftMs;
  }

  /** Whether the newest beat settles where a device is. Forgets the older ones where they have been overtaken. */
  #review(member: Member, anchor: Member, isTypical: boolean): boolean {
    const [newestMs, secondMs, thirdMs] = this.#skews(member, anchor).map((skew) => skew.ms);
    const agrees = (skewMs: number): boolean => Math.abs(newestMs - skewMs) <= Math.max(1.2, 3 * this.#scatterMs);
    const isExpected = agrees(member.track.offsetMs - anchor.track.offsetMs);
    if (!member.sure || !anchor.sure) {
      return isTypical ? isExpected || agrees(secondMs) : agrees(secondMs) && agrees(thirdMs);
    }
    const mayLoseUnseen = !member.track.device.info.counted || !anchor.track.device.info.counted;
    if (mayLoseUnseen && isTypical && !isExpected && agrees(secondMs) && !agrees(thirdMs)) this.#log.keepNewest(2);
    return true;
  }

  /** The device to measure the others against: one that is sure, and of those the one that saw most beats lately. */
  #anchor(candidates: readonly Member[]): Member {
    const merits = candidates.map(
      ({ device, sure }) => this.#log.seenBy(device, this.#nowMs, RECENT_MS) * (sure ? 1000 : 1),
    );
    return candidates[merits.indexOf(Math.max(...merits))];
  }

  #skews(member: Member, anchor: Member): Skew[] {
    if (!member.segment || !anchor.segment) return [];
    const one = { device: member.device, clock: member.segment.clock };
    const other = { device: anchor.device, clock: anchor.segment.clock };
    return this.#log.skews(one, other, this.#nowMs);
  }

  /** How far a device has moved against the anchor since the calibration; NaN where no beat says. */
  #driftMs(member: Member, anchor: Member): number {
    if (member === anchor) return 0;
    const skews = member.sure ? this.#skews(member, anchor) : [];
    const [one, other] = [member.segment?.clock, anchor.segment?.clock];
    if (!one || !other || skews.length === 0) return Number.NaN;
    const skewMs = presentSkewMs(skews, this.#scatterMs, Math.hypot(one.rateUncertainty, other.rateUncertainty));
    const seenMs = skewMs - (member.calibratedMs - anchor.calibratedMs);
    // On a wire the arrival times are steadier than the shape of a beat. Each gets the weight that it deserves, and
    // what the beats' noise cannot explain shows that a link has changed.
    const noise = this.#scatterMs ** 2 / Math.min(skews.length, INDEPENDENT_BEATS);
    const clocksMs = Math.hypot(this.#calibrationUncertaintyMs, one.uncertaintyMs, other.uncertaintyMs);
    const expected = clocksMs ** 2 + Math.max(0, seenMs ** 2 - 4 * noise);
    return (seenMs * expected) / (expected + noise);
  }

  #moveOffsets(): void {
    const anchor = this.#anchor(this.#members);
    if (!anchor.sure) return;
    const driftsMs = this.#members.map((member) => this.#driftMs(member, anchor));
    const known = this.#members.filter((member) => Number.isFinite(driftsMs[member.device]));
    const keeper = this.#chooseTimekeeper(known);
    const commonMs = keeper.shiftMs - driftsMs[keeper.device];
    for (const member of known) {
      member.track.offsetMs = member.calibratedMs + commonMs + driftsMs[member.device];
      member.placed = true;
    }
  }

  /** Beats give only differences, so one device keeps its offset: of those in place, the one with the best clock. */
  #chooseTimekeeper(candidates: readonly Member[]): Member {
    const doubtsMs = candidates.map((member) => {
      const { segment, track, placed } = member;
      const doubtMs = (segment?.clock.uncertaintyMs ?? 0) + Math.abs(track.stepMs) + (placed ? 0 : PAIRING_MS);
      // Each change of keeper leaves a small error behind, so it takes a much better clock.
      return member === this.#timekeeper ? doubtMs / 3 : doubtMs;
    });
    this.#timekeeper = candidates[doubtsMs.indexOf(Math.min(...doubtsMs))];
    return this.#timekeeper;
  }
}
