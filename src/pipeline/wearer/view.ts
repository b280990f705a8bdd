import { type BeatSpan, dominantBeats } from '../../../calibration/beats/dominant.js';
import { type Block, rowsOf } from '../../../calibration/block.js';
import { powerOf } from '../../../calibration/signal/explained.js';
import { mean, median, quantile } from '../../../calibration/signal/statistics.js';
import { qrsSlopesOf } from '../clock/qrs-slope.js';

/** Rows to a point of the envelope, and how many points are added up: about half a QRS complex. */
export const ENVELOPE = { rows: 4, span: 3 };
/** A clear signal has this many beats of one shape, over this share of its time. Noise has only a few such waves. */
const CLEAR = { beats: 4, share: 0.5 };
/**
 * The envelope's median must be under this share of its peaks. That excludes flutter, whose waves each lead times
 * differently.
 */
const RESTS = { peakQuantile: 0.97, mostShare: 0.35 };
/**
 * A moving electrode also makes bumps of one shape. Beats are either sharper than `leastHz`, or hold `leastShare` of
 * the slope.
 */
const UNLIKE_MOTION = { leastHz: 13, leastShare: 0.8 };
/** Where a QRS complex has its slope, from its middle. */
const QRS_S = { before: 0.06, after: 0.1 };

/** Some seconds of one device at about 250 Hz, with what the checks read from them. Each is worked out when asked for. */
export class View {
  #slopes: Float32Array[] | undefined;
  #envelope: Float32Array | undefined;
  #envelopeMean = 0;
  #beats: BeatSpan[] | undefined;

  constructor(
    readonly rows: Block,
    readonly rateHz: number,
  ) {}

  /** Each channel's slope in each row. It is 0 in a gap. */
  get slopes(): Float32Array[] {
    if (this.#slopes) return this.#slopes;
    this.#slopes = qrsSlopesOf(this.rows, this.rateHz);
    for (const slope of this.#slopes) for (let i = 0; i < slope.length; i++) slope[i] ||= 0;
    return this.#slopes;
  }

  /**
   * The size of the slope, less its mean. Two leads of one heart may differ in shape, but their envelopes rise
   * together.
   */
  get envelope(): Float32Array {
    if (this.#envelope) return this.#envelope;
    const envelope = new Float32Array(Math.floor(rowsOf(this.rows) / ENVELOPE.rows));
    for (const slope of this.slopes) {
      for (let i = 0; i < envelope.length * ENVELOPE.rows; i++) envelope[(i / ENVELOPE.rows) | 0] += slope[i] ** 2;
    }
    for (let i = envelope.length - 1; i >= 0; i--) {
      for (let ago = 1; ago < ENVELOPE.span && ago <= i; ago++) envelope[i] += envelope[i - ago];
      envelope[i] = Math.sqrt(envelope[i]);
    }
    this.#envelopeMean = mean(envelope);
    for (let i = 0; i < envelope.length; i++) envelope[i] -= this.#envelopeMean;
    this.#envelope = envelope;
    return envelope;
  }

  /** The beats of the commonest shape. Finding them takes far longer than all else here. */
  get beats(): BeatSpan[] {
    this.#beats ??= dominantBeats(this.rows, this.rateHz);
    return this.#beats;
  }

  /** Whether the signal has plain heartbeats. Only a clear signal can count as evidence of another heart. */
  get isClear(): boolean {
    const [usual, peak] = [median(this.envelope), quantile(this.envelope, RESTS.peakQuantile)];
    if (usual + this.#envelopeMean >= RESTS.mostShare * (peak + this.#envelopeMean)) return false;
    const beatRows = this.beats.reduce((sum, { from, to }) => sum + to - from, 0);
    return this.beats.length >= CLEAR.beats && beatRows >= CLEAR.share * rowsOf(this.rows) && this.#isUnlikeMotion();
  }

  #isUnlikeMotion(): boolean {
    const { slopes, beats, rateHz } = this;
    const complexes = slopes.flatMap((slope) =>
      beats.map(({ row }) => slope.subarray(row - QRS_S.before * rateHz, row + QRS_S.after * rateHz)),
    );
    const bends = complexes.map((slope) => slope.subarray(1).map((value, i) => value - slope[i]));
    const meanHz = (Math.sqrt(powerOf(bends) / powerOf(complexes)) * rateHz) / (2 * Math.PI);
    return meanHz >= UNLIKE_MOTION.leastHz || powerOf(complexes) >= UNLIKE_MOTION.leastShare * powerOf(slopes);
  }
}
