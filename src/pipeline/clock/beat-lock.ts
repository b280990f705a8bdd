import { type Block, rowsOf } from '../../../calibration/block.js';
import { BandFilter } from '../filter.js';
import { BeatLog, presentSkewMs, type Skew } from './beat-log.js';
import { BeatMatcher, PAIRING_MS } from './beat-matcher.js';
import type { BeatTemplate } from './beat-template.js';
import { median } from './numbers.js';
import type { Segment } from './segment.js';
import type { Track } from './track.js';

const RECENT_MS = 10_000;
/** A larger step of one clock against the others needs a beat to confirm it. */
const TRUSTED_STEP_MS = 5;
/** Breathing moves neighbouring beats alike, so more than so many of them average out no further. */
const INDEPENDENT_BEATS = 6;

interface Member {
  readonly device: number;
  readonly track: Track;
  readonly matcher: BeatMatcher;
  readonly column: number;
  readonly closeMatch: number;
  readonly calibratedMs: number;
  segment: Segment | undefined;
  /** Whether its place against the others is known, and whether its offset has been set to it. */
  sure: boolean;
  placed: boolean;
}

/** What the tracks' offsets rest on as the lock takes over. */
export interface Handover {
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
  /** How far two beats may disagree by chance. */
  readonly #toleranceMs: number;
  readonly #calibrationUncertaintyMs: number;
  #nowMs = 0;
  #pairingEndsMs = Number.POSITIVE_INFINITY;
  #revisions = 0;
  #timekeeper: Member | undefined;

  constructor(template: BeatTemplate, tracks: readonly Track[], { uncertaintyMs, segments }: Handover) {
    this.#members = tracks.map((track, device) => ({
      device,
      track,
      matcher: new BeatMatcher(template.devices[device], template.rateHz),
      column: track.column + template.devices[device].channel,
      closeMatch: template.devices[device].closeMatch,
      calibratedMs: track.offsetMs,
      segment: segments[device],
      sure: segments[device] !== undefined,
      placed: segments[device] !== undefined,
    }));
    const width = tracks.reduce((sum, track) => sum + track.device.info.channels.length, 0);
    this.#filter = new BandFilter(template, template.rateHz, width);
    this.#log = new BeatLog(tracks.length);
    this.#rowMs = 1000 / template.rateHz;
    this.#scatterMs = template.scatterMs;
    this.#toleranceMs = Math.max(1.2, 3 * template.scatterMs);
    this.#calibrationUncertaintyMs = uncertaintyMs;
  }

  /** Takes the frame that the tracks have just read, and says whether those in it are known to be in step. */
  push(inputs: Block): boolean {
    const filtered = this.#filter.process(inputs);
    this.#nowMs += rowsOf(inputs) * this.#rowMs;
    let present = 0;
    let sure = true;
    for (const member of this.#members) {
      const { reading } = member.track;
      if (reading && reading !== member.segment) this.#beginAnew(member, reading);
      member.matcher.push(filtered, member.column, reading?.position ?? 0, reading?.step ?? 0);
      if (member.matcher.match) this.#pairingEndsMs = Math.min(this.#pairingEndsMs, this.#nowMs + PAIRING_MS);
      if (reading) present++;
      if (reading && !member.sure) sure = false;
    }
    if (this.#nowMs >= this.#pairingEndsMs) this.#endBeat();
    return sure || present < 2;
  }

  /** Call it after the clocks were refitted. */
  followClocks(): void {
    const revisions = this.#members.reduce((sum, member) => sum + (member.segment?.clock.revision ?? 0), 0);
    if (revisions === this.#revisions) return;
    this.#revisions = revisions;
    const usualStepMs = median(this.#members.map((member) => member.track.stepMs));
    for (const member of this.#members) {
      const { device, segment, track } = member;
      if (!segment || segment !== track.newest) continue;
      if (track.stepMs !== 0) this.#log.forget(device, segment.clock.unbrokenFrom);
      const isLeftAlone = this.#log.seenBy(device, this.#nowMs, RECENT_MS) < 2;
      if (isLeftAlone && Math.abs(track.stepMs - usualStepMs) > TRUSTED_STEP_MS) member.sure = false;
    }
    this.#moveOffsets();
  }

  #beginAnew(member: Member, segment: Segment): void {
    member.segment = segment;
    member.sure = false;
    member.placed = false;
    member.matcher.take();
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
    // After a reconnect a rough fix is better than none, as when the patient has turned over or one patch is noisy.
    if (seen.length < 2 || (!isTypical && seen.every((member) => member.sure))) return;
    const indexes = matches.map((match) => match?.index ?? Number.NaN);
    this.#log.add(this.#nowMs, indexes);
    const anchor = this.#anchor(seen);
    const confirmed = seen.filter((member) => member !== anchor && this.#review(member, anchor, isTypical));
    if (confirmed.length > 0) for (const member of [anchor, ...confirmed]) member.sure = true;
    this.#moveOffsets();
  }

  /** Whether the newest beat settles where a device is. Forgets the older ones where they have been overtaken. */
  #review(member: Member, anchor: Member, isTypical: boolean): boolean {
    const [newestMs, secondMs, thirdMs] = this.#skews(member, anchor).map((skew) => skew.ms);
    const agrees = (skewMs: number): boolean => Math.abs(newestMs - skewMs) <= this.#toleranceMs;
    const isExpected = agrees(member.track.offsetMs - anchor.track.offsetMs);
    if (!member.sure || !anchor.sure)
      return isTypical ? isExpected || agrees(secondMs) : agrees(secondMs) && agrees(thirdMs);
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
    const seenMs =
      presentSkewMs(skews, this.#scatterMs, Math.hypot(one.rateUncertainty, other.rateUncertainty)) -
      (member.calibratedMs - anchor.calibratedMs);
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
    const commonMs = keeper.track.offsetMs - keeper.calibratedMs - driftsMs[keeper.device];
    for (const member of known) {
      member.track.offsetMs = member.calibratedMs + commonMs + driftsMs[member.device];
      member.placed = true;
    }
  }

  /** Beats give only differences, so one device keeps its offset: the one with the best clock that is already in place. */
  #chooseTimekeeper(candidates: readonly Member[]): Member {
    const doubtsMs = candidates.map((member) => {
      const clockMs =
        (member.segment?.clock.uncertaintyMs ?? 0) + Math.abs(member.track.stepMs) + (member.placed ? 0 : PAIRING_MS);
      return member === this.#timekeeper ? clockMs / 3 : clockMs;
    });
    this.#timekeeper = candidates[doubtsMs.indexOf(Math.min(...doubtsMs))];
    return this.#timekeeper;
  }
}
