import type { Block } from '../../../calibration/block.js';
import { BandFilter } from '../filter.js';
import { BeatMatcher } from './beat-matcher.js';
import type { BeatTemplate } from './beat-template.js';
import { median } from './numbers.js';
import type { Segment } from './segment.js';
import type { Track } from './track.js';

/** Matches this close together are one heartbeat, so this is the largest skew that can be mended. */
const PAIRING_MS = 240;
/** The offsets are the median over so many beats: few while a clock's rate is too rough to carry them far. */
const BEATS = { young: 3, mature: 9 };
const BEAT_LIFE_MS = 20_000;
/** A clock that moves further than this from its calibrated delay has found lost samples, not a slower link. */
const CLOCK_JUMP_MS = { counted: 150, uncounted: 10 };

interface Member {
  readonly track: Track;
  readonly matcher: BeatMatcher;
  readonly column: number;
  readonly closeMatch: number;
  readonly calibratedMs: number;
  segment: Segment | undefined;
  sure: boolean;
}

/** Where each device saw one heartbeat, as its own sample index; NaN where it did not. */
interface Beat {
  readonly atMs: number;
  readonly indexes: number[];
}

/**
 * Keeps the input devices where the calibration had them, relative to each other. Beats are remembered by sample index
 * and timed anew whenever a clock is refitted, so a clock that is still converging does not disturb the lock.
 */
export class BeatLock {
  readonly #members: readonly Member[];
  readonly #filter: BandFilter;
  readonly #rowMs: number;
  readonly #toleranceMs: number;
  #beats: Beat[] = [];
  #nowMs = 0;
  #pairingEndsMs = Number.POSITIVE_INFINITY;

  /** @param calibrated The segments on which the tracks' present offsets were measured, if they were in this run. */
  constructor(template: BeatTemplate, tracks: readonly Track[], calibrated: readonly (Segment | undefined)[]) {
    this.#members = tracks.map((track, i) => ({
      track,
      matcher: new BeatMatcher(template.devices[i].slope, template.rateHz),
      column: track.column + template.devices[i].channel,
      closeMatch: template.devices[i].closeMatch,
      calibratedMs: track.offsetMs,
      segment: calibrated[i],
      sure: calibrated[i] !== undefined,
    }));
    const width = tracks.reduce((sum, track) => sum + track.device.info.channels.length, 0);
    this.#filter = new BandFilter(template, template.rateHz, width);
    this.#rowMs = 1000 / template.rateHz;
    this.#toleranceMs = template.toleranceMs;
  }

  /** Takes the frame that the tracks have just read, and says whether those in it are known to be in step. */
  push(inputs: Block): boolean {
    const filtered = this.#filter.process(inputs);
    this.#nowMs += (inputs.data.length / inputs.width) * this.#rowMs;
    let present = 0;
    let sure = true;
    for (const member of this.#members) {
      const { reading } = member.track;
      if (reading && reading !== member.segment) this.#doubt(member, reading);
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
    if (this.#beats.length > 0 && this.#nowMs - this.#beats[0].atMs > BEAT_LIFE_MS) this.#beats.shift();
    const offsetsMs = this.#solve();
    const jumped = this.#members.filter(({ track, calibratedMs }, i) => {
      const awayMs = Math.abs(offsetsMs[i] - calibratedMs) - Math.abs(track.offsetMs - calibratedMs);
      return awayMs > CLOCK_JUMP_MS[track.device.info.counted ? 'counted' : 'uncounted'];
    });
    for (const member of jumped) this.#doubt(member, member.segment);
    if (jumped.length === 0) this.#apply(offsetsMs);
  }

  #doubt(member: Member, segment: Segment | undefined): void {
    member.segment = segment;
    member.sure = false;
    member.matcher.take();
    for (const beat of this.#beats) beat.indexes[this.#members.indexOf(member)] = Number.NaN;
  }

  #endBeat(): void {
    this.#pairingEndsMs = Number.POSITIVE_INFINITY;
    const members = this.#members;
    const matches = members.map((member) => member.matcher.take());
    // A beat of another origin can resemble the template in one lead, but hardly in all.
    const isTypical = members.every(({ matcher, closeMatch }, i) => {
      const match = matches[i];
      return match ? match.correlation >= closeMatch : !matcher.wasWatching(1.5 * PAIRING_MS);
    });
    const isNeeded = members.some((member, i) => matches[i] && !member.sure);
    if (matches.filter(Boolean).length < 2 || !(isTypical || isNeeded)) return;
    this.#beats.push({ atMs: this.#nowMs, indexes: matches.map((match) => match?.index ?? Number.NaN) });
    if (this.#beats.length > BEATS.mature) this.#beats.shift();
    this.#review(isTypical);
    this.#apply(this.#solve());
  }

  /** Ends the doubt about devices that the newest beat confirms, and forgets the past where samples were lost. */
  #review(isTypical: boolean): void {
    const anchor = this.#anchor();
    const base = this.#members[anchor];
    const newest = this.#beats[this.#beats.length - 1];
    for (const [i, member] of this.#members.entries()) {
      if (i === anchor || Number.isNaN(newest.indexes[i] + newest.indexes[anchor])) continue;
      const [lastMs, previousMs, earlierMs] = this.#skewsMs(i, anchor).reverse();
      const isExpected = Math.abs(lastMs - member.track.offsetMs + base.track.offsetMs) <= this.#toleranceMs;
      const isRepeated = Math.abs(lastMs - previousMs) <= this.#toleranceMs;
      if (member.sure && base.sure) {
        const mayLose = !member.track.device.info.counted || !base.track.device.info.counted;
        if (mayLose && isRepeated && !isExpected) this.#beats = this.#beats.slice(-2);
      } else if (
        isTypical ? isExpected || isRepeated : isRepeated && Math.abs(lastMs - earlierMs) <= 2 * this.#toleranceMs
      ) {
        this.#confirmed.push(member, base);
      }
    }
    for (const member of this.#confirmed.splice(0)) member.sure = true;
  }
  readonly #confirmed: Member[] = [];

  /** The device to measure the others against: one that is sure, and then the one that saw most beats. */
  #anchor(): number {
    const merits = this.#members.map((member, i) => {
      const seen = this.#beats.reduce((count, beat) => count + (Number.isNaN(beat.indexes[i]) ? 0 : 1), 0);
      return seen > 0 && member.sure ? seen + BEATS.mature : seen;
    });
    return merits.indexOf(Math.max(...merits));
  }

  /** How much later than the anchor's clock a device's clock puts each beat that both saw, oldest first. */
  #skewsMs(device: number, anchor: number): number[] {
    const clock = this.#members[device].segment?.clock;
    const anchorClock = this.#members[anchor].segment?.clock;
    if (!clock || !anchorClock) return [];
    const skewsMs = this.#beats.map(
      ({ indexes }) => clock.timeOf(indexes[device]) - anchorClock.timeOf(indexes[anchor]),
    );
    return skewsMs.filter(Number.isFinite).slice(clock.mature && anchorClock.mature ? 0 : -BEATS.young);
  }

  /** The offsets that bring the beats together; NaN for a device about which they say nothing. */
  #solve(): number[] {
    const anchor = this.#anchor();
    const skewsMs = this.#members.map((member, i) => (member.sure ? median(this.#skewsMs(i, anchor)) : Number.NaN));
    // Beats give only differences. Most links are taken to be as they were at calibration.
    const commonMs = skewsMs.map((skewMs, i) => this.#members[i].calibratedMs - skewMs).filter(Number.isFinite);
    const shiftMs =
      commonMs.length === skewsMs.length && commonMs.length > 2
        ? median(commonMs)
        : this.#members[anchor].track.offsetMs;
    return skewsMs.map((skewMs) => skewMs + shiftMs);
  }

  #apply(offsetsMs: readonly number[]): void {
    for (const [i, { track }] of this.#members.entries()) {
      if (Number.isFinite(offsetsMs[i])) track.offsetMs = offsetsMs[i];
    }
  }
}
