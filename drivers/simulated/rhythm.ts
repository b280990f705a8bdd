import { type Between, draw } from './random.js';

/** A ventricular beat comes after this share of the usual interval, and replaces the next sinus beat. */
const COUPLING = 0.62;
const REMEMBERED_BEATS = 64;
/** The P wave of the replaced beat must not have been read yet. */
const NOTICE_S = 0.05;

/** When each numbered beat falls. Any beat is found without those before it, so days cost no memory. */
export class Rhythm {
  readonly beatS: number;
  readonly breathHz: number;
  readonly #seed: number;
  readonly #sinusArrhythmiaS: number;
  readonly #mayerWaveS: number;
  readonly #offsetS: number;
  readonly #ventricular: number[] = [];

  constructor(seed: number, between: Between, heartRateBpm: number | undefined) {
    const restingBpm = between(60, 84);
    this.#seed = seed;
    this.beatS = 60 / (heartRateBpm ?? restingBpm);
    this.breathHz = between(12, 17) / 60;
    this.#sinusArrhythmiaS = between(0.015, 0.03) * this.beatS;
    this.#mayerWaveS = between(0.02, 0.04) * this.beatS;
    this.#offsetS = between(0, this.beatS);
  }

  /** The number of the beat that is due last before a time. Its true onset may be up to 0.6 intervals away. */
  beatNear(timeS: number): number {
    return Math.floor((timeS - this.#offsetS) / this.beatS);
  }

  /** From -1, exhaled, to 1, inhaled. */
  breathAt(timeS: number): number {
    return Math.sin(2 * Math.PI * this.breathHz * timeS);
  }

  isVentricular(beat: number): boolean {
    return this.#ventricular.includes(beat);
  }

  /** The onset of a beat's QRS complex. */
  onsetS(beat: number): number {
    return this.isVentricular(beat) ? this.#prematureOnsetS(beat) : this.#sinusOnsetS(beat);
  }

  /** Makes the first beat that can still change ventricular. Repeated requests give bigeminy. */
  addVentricularBeat(atS: number): void {
    let beat = Math.max(this.beatNear(atS), (this.#ventricular.at(-1) ?? Number.NEGATIVE_INFINITY) + 2);
    while (Math.min(this.#prematureOnsetS(beat), this.#sinusOnsetS(beat) - 0.22) < atS + NOTICE_S) beat++;
    if (beat - this.beatNear(atS) > REMEMBERED_BEATS) return;
    if (this.#ventricular.push(beat) > REMEMBERED_BEATS) this.#ventricular.shift();
  }

  #prematureOnsetS(beat: number): number {
    return this.#sinusOnsetS(beat - 1) + COUPLING * this.beatS;
  }

  #sinusOnsetS(beat: number): number {
    const dueS = this.#offsetS + beat * this.beatS;
    return (
      dueS +
      // The rate rises with each breath in, and swings with blood pressure every 10 s.
      this.#sinusArrhythmiaS * Math.cos(2 * Math.PI * this.breathHz * dueS) +
      this.#mayerWaveS * Math.sin(2 * Math.PI * 0.097 * dueS) +
      0.015 * this.beatS * (draw(this.#seed, beat) - 0.5)
    );
  }
}
