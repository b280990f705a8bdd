import { mean } from '../score.js';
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
const BEAT_SHARE = 0.3;
/** A beat that follows something strange more closely is a part of it. */
const CALM_MS = 200;
/** A line without beats looks like any baseline, and proves nothing. */
const LONGEST_PAUSE_MS = 3000;
const FADE_IN_MS = 24;

/**
 * Judges from the inputs alone whether the calibration still applies. Trust is lost on any strange shape, and only a
 * familiar beat brings it back. So it covers the whole of a ventricular beat, and stays away after a patch has moved.
 */
export class Trust {
  isTrusted = false;
  /** How much of the correction to apply, from 0 to 1. */
  gate = Number.NaN;
  /** How far the shape lies outside the usual, as a share of the shapes' variance. */
  strangeness = Number.NaN;
  readonly #stepMs: number;
  readonly #usual: Float64Array;
  readonly #beatEnergy: number;
  readonly #variance: number;
  #sinceStrangeMs = Number.POSITIVE_INFINITY;
  #sinceFamiliarBeatMs = 0;

  constructor({ spreads, variance, beatEnergy }: Codebook, stepMs: number) {
    const floor = mean(spreads) + LEAST_SPREAD * variance;
    this.gate = 0;
    this.#stepMs = stepMs;
    this.#usual = Float64Array.from(spreads, (spread) => spread + floor);
    this.#beatEnergy = BEAT_SHARE * beatEnergy;
    this.#variance = variance;
  }

  update({ distance, nearest, energy }: Matcher, window: InputWindow): void {
    const novelty = distance / this.#usual[nearest];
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
    this.strangeness = Math.max(0, distance - this.#usual[nearest]) / this.#variance;
  }
}
