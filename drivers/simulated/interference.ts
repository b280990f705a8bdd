import { draw, seedOf, sequence } from './random.js';
import type { Wiring } from './torso.js';

/** A prime, so that the noise never repeats in step with the mains or a packet. */
const NOISE_MS = 131_071;
const WANDER_UV = 30;

let sharedNoise: Float32Array | undefined;

/** Gaussian noise of unit size at 1 ms steps, falling off above 80 Hz. Every electrode reads it from its own place. */
function noiseTable(): Float32Array {
  if (sharedNoise) return sharedNoise;
  const table = new Float32Array(NOISE_MS + 1);
  let value = 0;
  for (let i = 0; i < NOISE_MS; i++) {
    value = 0.6 * value + 0.8 * Math.sqrt(-2 * Math.log(1 - draw(1, i))) * Math.cos(2 * Math.PI * draw(2, i));
    table[i] = value;
  }
  table[NOISE_MS] = table[0];
  sharedNoise = table;
  return table;
}

export interface InterferenceLevels {
  readonly seed: number;
  readonly noiseUv: number;
  readonly mainsHz: number;
  readonly mainsUv: number;
  readonly breathHz: number;
}

/** One channel's rows within an array of several channels. */
export interface Column {
  readonly data: Float32Array;
  readonly channel: number;
  readonly width: number;
  readonly fromS: number;
  readonly rateHz: number;
}

/** What a channel picks up beside the heart. It arises at the electrodes, so that Einthoven's law holds for it too. */
export class Interference {
  readonly #noise: { offsetMs: number; sizeUv: number }[] = [];
  readonly #tones: { hz: number; sineUv: number; cosineUv: number }[];

  constructor(wiring: Wiring, { seed, noiseUv, mainsHz, mainsUv, breathHz }: InterferenceLevels) {
    this.#tones = [mainsHz, breathHz].map((hz) => ({ hz, sineUv: 0, cosineUv: 0 }));
    for (const [electrode, weight] of Object.entries(wiring)) {
      const between = sequence(seed ^ seedOf(electrode));
      // The electrodes of a patch are close and have no cable, so they pick up less.
      const share = /^P\d[ab]$/.test(electrode) ? 0.4 * weight : weight;
      this.#noise.push({ offsetMs: Math.floor(between(0, NOISE_MS)), sizeUv: share * noiseUv });
      [mainsUv, WANDER_UV].forEach((sizeUv, tone) => {
        this.#tones[tone].sineUv += share * sizeUv * between(-1, 1);
        this.#tones[tone].cosineUv += share * sizeUv * between(-1, 1);
      });
    }
  }

  addTo({ data, channel, width, fromS, rateHz }: Column): void {
    const table = noiseTable();
    const stepMs = 1000 / rateHz;
    for (const { offsetMs, sizeUv } of this.#noise) {
      let ms = fromS * 1000 + offsetMs;
      ms -= NOISE_MS * Math.floor(ms / NOISE_MS);
      for (let i = channel; i < data.length; i += width, ms += stepMs) {
        if (ms >= NOISE_MS) ms -= NOISE_MS;
        const step = ms | 0;
        data[i] += sizeUv * (table[step] + (ms - step) * (table[step + 1] - table[step]));
      }
    }
    for (const { hz, sineUv, cosineUv } of this.#tones) {
      const turns = hz * fromS;
      const phase = 2 * Math.PI * (turns - Math.floor(turns));
      const step = (2 * Math.PI * hz) / rateHz;
      const twiceCosine = 2 * Math.cos(step);
      let now = sineUv * Math.sin(phase) + cosineUv * Math.cos(phase);
      let before = sineUv * Math.sin(phase - step) + cosineUv * Math.cos(phase - step);
      for (let i = channel; i < data.length; i += width) {
        data[i] += now;
        const next = twiceCosine * now - before;
        before = now;
        now = next;
      }
    }
  }
}
