import { inOrder } from '../options.js';
import { type CytonOptions, EASI_LEADS, EIGHT_LEADS, isChestLead } from './options.js';

export const LOWEST_COUNT = -(2 ** 23);
export const HIGHEST_COUNT = 2 ** 23 - 1;
const REFERENCE_UV = 4_500_000;

/** How one channel follows from the board's readings. */
export interface Route {
  /** The board's channel, from 0. */
  readonly pin: number;
  /** µV of this channel for one count of that pin. */
  readonly uvPerCount: number;
  /** Other channels to add, each with a weight. Those channels have no `plus` of their own. */
  readonly plus: readonly { channel: number; weight: number }[];
}

export interface Wiring {
  readonly channels: readonly string[];
  readonly common: 'srb2' | 'srb1' | 'none';
  readonly routes: readonly Route[];
  readonly fullScaleUv: number;
}

export function wiringOf(options: CytonOptions): Wiring {
  const { wiring, gain, invert } = options;
  const channels = options.channels ?? (wiring === 'easi' ? EASI_LEADS : EIGHT_LEADS);
  const common = options.common ?? (wiring === 'custom' ? 'none' : 'srb2');
  const pins = options.pins ?? inOrder(channels);
  // A channel reads P minus N, and SRB2 is every P: it gives the common electrode minus the other.
  const uvPerCount = ((common === 'srb2' ? -1 : 1) * REFERENCE_UV) / gain / HIGHEST_COUNT;
  const routes = channels.map((name, index): Route => {
    const route = { pin: pins[index] - 1, uvPerCount: invert.includes(name) ? -uvPerCount : uvPerCount, plus: [] };
    // With S common, the third pin gives I - S, and AI = AS - (I - S).
    if (wiring === 'easi' && name === 'AI') {
      return { ...route, uvPerCount: -uvPerCount, plus: [{ channel: channels.indexOf('AS'), weight: 1 }] };
    }
    if (common === 'none' || !isChestLead(name)) return route;
    // The board has no Wilson terminal, so a chest electrode is read against RA. The terminal is RA + (I + II) / 3.
    return { ...route, plus: ['I', 'II'].map((limb) => ({ channel: channels.indexOf(limb), weight: -1 / 3 })) };
  });
  return { channels, common, routes, fullScaleUv: REFERENCE_UV / gain };
}

/**
 * Fills `row` from the board's eight counts. A pin at its rail, as with an open electrode, leaves its own channel at
 * the rail, and the channels that are computed from it missing.
 */
export function applyWiring({ routes }: Wiring, counts: Int32Array, row: Float32Array): void {
  for (let channel = 0; channel < routes.length; channel++) {
    const { pin, uvPerCount, plus } = routes[channel];
    let uv = counts[pin] * uvPerCount;
    if (!isRailed(counts[pin])) {
      for (const term of plus) {
        const other = routes[term.channel];
        uv += isRailed(counts[other.pin]) ? Number.NaN : term.weight * counts[other.pin] * other.uvPerCount;
      }
    }
    row[channel] = uv;
  }
}

function isRailed(count: number): boolean {
  return count === LOWEST_COUNT || count === HIGHEST_COUNT;
}
