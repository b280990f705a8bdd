import type { Peak } from './beat-choice.js';
import type { View } from './qrs-envelope.js';
import { Recent } from './recent.js';

/** The envelope of the smallest QRS complex that counts, about 50 µV from peak to peak. */
export const SMALLEST_QRS_UV = 8;
const REMEMBERED_BEATS = 13;
/** If P and T waves were ever taken for beats, they would outnumber them and keep the median down. */
const LEAST_SHARE_OF_LARGE_BEATS = 0.4;

/** How large the usual beat is in one channel. */
export class BeatScale {
  /** NaN until a beat has been seen. */
  sizeUv = Number.NaN;
  heightUv = Number.NaN;
  readonly #sizesUv = new Recent(REMEMBERED_BEATS);
  readonly #heightsUv = new Recent(REMEMBERED_BEATS);

  /** True where the last beats, seen in other channels, left no trace in this one. */
  get isSilent(): boolean {
    return this.#sizesUv.count >= 4 && this.sizeUv < SMALLEST_QRS_UV / 3;
  }

  learn({ sizeUv, heightUv }: View): void {
    if (Number.isNaN(sizeUv)) return;
    this.#sizesUv.add(sizeUv);
    this.#heightsUv.add(heightUv);
    this.sizeUv = Math.max(this.#sizesUv.quantile(0.5), LEAST_SHARE_OF_LARGE_BEATS * this.#sizesUv.quantile(0.8));
    this.heightUv = this.#heightsUv.quantile(0.5);
  }

  /** Lets the next beat set the scale alone. */
  forget(): void {
    this.#sizesUv.clear();
    this.#heightsUv.clear();
  }
}

/** A channel counts by the square of its beats' size over its background, so one bad lead does little harm. */
export function weightOf(sizeUv: number, backgroundUv: number): number {
  const clearness = sizeUv / (backgroundUv + 0.3 * sizeUv);
  return clearness * clearness;
}

/** Joins the channels' views of one wave, each in units of its own usual beat. */
export function joinViews(timeS: number, views: readonly View[], scales: readonly BeatScale[]): Peak {
  let weights = 1e-9;
  let size = 1e-12;
  let height = 0;
  let background = 0;
  let frequencyHz = 1e-12;
  for (let i = 0; i < views.length; i++) {
    const view = views[i];
    const scale = scales[i];
    if (Number.isNaN(view.sizeUv + scale.sizeUv)) continue;
    const unitUv = Math.max(scale.sizeUv, SMALLEST_QRS_UV);
    // A silent channel has no background either, and must not count as clear for that.
    const weight = weightOf(unitUv, Math.max(view.backgroundUv, unitUv - scale.sizeUv));
    weights += weight;
    size += (weight * view.sizeUv) / unitUv;
    height += (weight * view.heightUv) / Math.max(scale.heightUv, 3 * unitUv);
    background += (weight * view.backgroundUv) / unitUv;
    frequencyHz += (view.frequencyHz * weight * view.sizeUv) / unitUv;
  }
  return {
    timeS,
    size: size / weights,
    height: height / weights,
    background: background / weights,
    frequencyHz: frequencyHz / size,
  };
}
