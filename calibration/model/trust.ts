import { mean } from '../statistics.js';
import type { Matcher } from './codebook.js';
import type { Codebook } from './schema.js';
import type { InputWindow } from './window.js';

/** Novelty is the squared distance to the nearest centre, in units of what is usual there. */
const STRANGE_NOVELTY = 3.5;
/** From here to `STRANGE_NOVELTY` the correction fades out. */
const FAMILIAR_NOVELTY = 2.5;
/** A share of the shapes' variance that is always usual, or a noiseless calibration would find everything strange. */
const LEAST_SPREAD = 0.002;
/** A shape with this share of a QRS's energy is a beat. */
const BEAT_SHARE = 0.25;
/** A beat that follows something strange more closely is a part of it. */
const CALM_MS = 200;
/** A line without beats looks like any baseline, and proves nothing. */
const LONGEST_PAUSE_MS = 3000;
const FADE_IN_MS = 24;

/** A shape as far from the usual as it is large comes out wrong by about this share of the signal. */
const STRANGE_ERROR_SHARE = 0.55;
/** The same for noise, none of which is signal. */
const NOISE_ERROR_SHARE = 0.85;
const NOISE_MEMORY_MS = 400;

/**
 * Judges from the inputs alone whether the calibration still applies. Trust is lost on any strange shape, and only a
 * familiar beat brings it back. So it covers the whole of a ventricular beat, and stays away after a patch has moved.
 */
export class Trust {
  isTrusted = false;
  /** How much of the correction to apply, from 0 to 1. */
  gate = 0;
  /** The squared error that strangeness and noise add, as a share of the signal's power. */
  addedError = 0;
  readonly #stepMs: number;
  readonly #spreads: Float64Array;
  readonly #meanSpread: number;
  readonly #beatEnergy: number;
  readonly #variance: number;
  #sinceStrangeMs = Number.POSITIVE_INFINITY;
  #sinceFamiliarBeatMs = 0;
  /** What noise has lately added to the squared distances. */
  #noise = 0;

  constructor({ spreads, variance, beatEnergy }: Codebook, stepMs: number) {
    this.#stepMs = stepMs;
    this.#spreads = Float64Array.from(spreads);
    this.#meanSpread = mean(spreads);
    this.#beatEnergy = BEAT_SHARE * beatEnergy;
    this.#variance = variance;
  }

  update({ distance, nearest, energy }: Matcher, window: InputWindow): void {
    const spread = this.#spreads[nearest];
    const usual = spread + this.#meanSpread + LEAST_SPREAD * this.#variance;
    const novelty = distance / usual;
    const isStrange = !(novelty < STRANGE_NOVELTY);
    this.#sinceStrangeMs += this.#stepMs;
    this.#sinceFamiliarBeatMs += this.#stepMs;
    // A window that is strange for a gap in it says nothing about what follows.
    if (isStrange && !window.isBridged) {
      this.#sinceStrangeMs = 0;
      this.#sinceFamiliarBeatMs = Number.POSITIVE_INFINITY;
    } else if (!isStrange && energy > this.#beatEnergy && this.#sinceStrangeMs > CALM_MS) {
      this.#sinceFamiliarBeatMs = 0;
    }
    this.isTrusted = !isStrange && this.#sinceFamiliarBeatMs < LONGEST_PAUSE_MS;

    const wanted = (STRANGE_NOVELTY - novelty) / (STRANGE_NOVELTY - FAMILIAR_NOVELTY);
    const isOpen = this.isTrusted && !window.isBridgedAtCentre;
    this.gate = isOpen ? Math.min(1, wanted, this.gate + this.#stepMs / FADE_IN_MS) : 0;

    // Noise is measured between the beats, where the shapes otherwise lie close to their centres.
    if (spread < this.#meanSpread && !window.isBridged) {
      const added = Math.min(distance, STRANGE_NOVELTY * usual) - spread;
      this.#noise += ((added - this.#noise) * this.#stepMs) / NOISE_MEMORY_MS;
    }
    // The calibration's own error already allows for a novelty of 2, and for a little noise.
    const strange = STRANGE_ERROR_SHARE * STRANGE_ERROR_SHARE * (distance - 2 * usual);
    const noisy = NOISE_ERROR_SHARE * NOISE_ERROR_SHARE * (this.#noise - this.#meanSpread / 5);
    this.addedError = Math.max(0, strange, noisy) / this.#variance;
  }
}
