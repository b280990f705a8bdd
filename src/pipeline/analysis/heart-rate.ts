/** A shorter gap cannot hide a QRS complex. */
const HARMLESS_GAP_S = 0.06;
const REMEMBERED_GAPS = 32;
const AVERAGED_S = 6;
const MOST_INTERVALS = 16;
const FEWEST_INTERVALS = 2;
/** A rate is withdrawn after this long without a whole interval, */
const STALE_S = 5;
/** or without signal. */
const LOST_S = 1.5;
/** With poor contact, a longer interval more likely spans a beat that was not seen. */
const LONGEST_IN_DOUBT_S = 2;
/** A pause that has ended is still reported for this long, so that a reader who polls cannot miss it. */
const PAUSE_HOLD_S = 2;

/** Turns beats into a rate and pauses, using only time in which a beat would have been seen. */
export class HeartRate {
  readonly #gaps = [{ fromS: Number.NEGATIVE_INFINITY, toS: 0 }];
  readonly #intervals: { lengthS: number; endS: number }[] = [];
  #lastBeatS = Number.NEGATIVE_INFINITY;
  #doubtS = 0;
  #ended = { lengthS: 0, endS: 0 };

  /** Notes time in which no channel could show a beat. */
  addGap(fromS: number, toS: number): void {
    const last = this.#gaps[this.#gaps.length - 1];
    if (fromS <= last.toS + 1e-6) last.toS = Math.max(last.toS, toS);
    else {
      if (last.toS - last.fromS < HARMLESS_GAP_S) this.#gaps.pop();
      if (this.#gaps.push({ fromS, toS }) > REMEMBERED_GAPS) this.#gaps.shift();
    }
  }

  /** Notes that every channel has poor contact. A loose electrode gives hum or noise and no beats, which is no pause. */
  doubt(nowS: number): void {
    this.#doubtS = nowS;
  }

  /** Returns the interval that the beat ends, where that is known. */
  addBeat(timeS: number): number | undefined {
    const fromS = this.#watchedSinceS(timeS);
    const interval = { lengthS: timeS - fromS, endS: timeS };
    const isWhole = fromS === this.#lastBeatS && (this.#doubtS <= fromS || interval.lengthS < LONGEST_IN_DOUBT_S);
    const pauseS = timeS - Math.max(fromS, this.#doubtS);
    this.#lastBeatS = timeS;
    if (pauseS > this.#heldPauseS(timeS)) this.#ended = { lengthS: pauseS, endS: timeS };
    if (!isWhole) return undefined;
    if (interval.lengthS > STALE_S || timeS - (this.#intervals.at(-1)?.endS ?? timeS) > 2 * STALE_S) {
      this.#intervals.length = 0;
    }
    if (interval.lengthS <= STALE_S && this.#intervals.push(interval) > MOST_INTERVALS) this.#intervals.shift();
    return interval.lengthS;
  }

  /** The mean over the last intervals. Beats are known until `decidedS`, gaps until `nowS`. */
  bpm(decidedS: number, nowS: number): number | null {
    const gap = this.#gaps[this.#gaps.length - 1];
    const newest = this.#intervals.at(-1);
    if (!newest || decidedS - newest.endS > STALE_S) return null;
    if (gap.toS >= nowS - HARMLESS_GAP_S && gap.toS - gap.fromS > LOST_S) return null;
    let count = 0;
    let sumS = 0;
    for (let i = this.#intervals.length - 1; i >= 0 && (sumS < AVERAGED_S || count < FEWEST_INTERVALS); i--) {
      sumS += this.#intervals[i].lengthS;
      count++;
    }
    return count < FEWEST_INTERVALS ? null : Math.round((60 * count) / sumS);
  }

  /** The longest stretch of good signal without a beat that is going on or has just ended. */
  pauseS(decidedS: number): number {
    return Math.max(decidedS - Math.max(this.#watchedSinceS(decidedS), this.#doubtS), this.#heldPauseS(decidedS));
  }

  #heldPauseS(nowS: number): number {
    return nowS - this.#ended.endS < PAUSE_HOLD_S ? this.#ended.lengthS : 0;
  }

  /** The last beat, or the end of a gap after it. */
  #watchedSinceS(timeS: number): number {
    const gap = this.#gaps.findLast(({ fromS, toS }) => fromS < timeS && toS - fromS >= HARMLESS_GAP_S);
    return Math.max(this.#lastBeatS, Math.min(timeS, gap?.toS ?? 0));
  }
}
