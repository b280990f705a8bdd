import type { ChannelInfo } from './contact.js';

/** A heartbeat, reported about 2 s after it happened. */
export interface Beat {
  /** The Unix time of the middle of its QRS complex. */
  readonly timeMs: number;
  /** Since the beat before, unless the signal was lost in between. */
  readonly intervalMs: number | undefined;
}

/** The ST levels of measured channels on their median beat. NaN where a channel is lost or has too few beats. */
export interface StLevels {
  readonly channels: readonly ChannelInfo[];
  readonly levelsUv: readonly number[];
  /** The standard error of each level, from the spread between beats. */
  readonly errorsUv: readonly number[];
  /** Whether the median has its full number of beats. */
  readonly isFull: boolean;
}

/** What is known of the heart. Successive blocks share one of these until there is news. */
export interface Heart {
  readonly rateBpm: number | null;
  /** The longest stretch of good signal without a beat that is going on or has just ended. */
  readonly pauseS: number;
  /** Both are absent while the rate is unknown. */
  readonly st: { readonly inputs?: StLevels; readonly reference?: StLevels };
}
