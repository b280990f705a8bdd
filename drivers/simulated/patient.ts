import { type Activation, ARRHYTHMIAS, type Arrhythmia, activationsOf, type Episode } from './arrhythmias.js';
import { type BeatTable, Heart, type Shape } from './heart.js';
import { type Column, Interference, type InterferenceLevels } from './interference.js';
import { seedOf, sequence } from './random.js';
import { Rhythm } from './rhythm.js';
import { LOOSE_ELECTRODES, MOVED_SITES, positionOf, SITES, type Site, type Wiring, wire } from './torso.js';

interface PatientOptions {
  /** Decides the heart's axis, size and intervals, the breathing and the noise. */
  readonly seed: number | string;
  /** The mean rate. By default the seed picks one from 60 to 84. */
  readonly heartRateBpm?: number;
  readonly mainsHz?: number;
  /** The size of the hum at an electrode. */
  readonly mainsUv?: number;
  /** The RMS noise at an electrode. */
  readonly noiseUv?: number;
  /** More named places to read, beside the standard ones. */
  readonly sites?: Readonly<Record<string, Site>>;
}

export type Provocation = 'ventricular-beat' | 'st-shift' | 'loose-patch' | 'moved-patch' | Arrhythmia;

/** Gives `rows` rows in µV, the first at `fromS`. */
type Reader = (fromS: number, rateHz: number, rows: number) => Float32Array;

/** Where the amplifier of a loose electrode ends up. */
export const RAIL_UV = 10_000;
const LOOSENING_S = 0.6;
const ST_RAMP_S = 4;
/** No wave lies further from its beat's onset, at any rate. */
const BEAT_REACH_S = { before: 0.25, after: 0.9 };
const REMEMBERED_EPISODES = 16;
const BEAT_SHAPES: readonly Shape[] = ['sinus', 'conducted', 'ventricular'];

interface DrawnBeat extends Activation {
  readonly breath: number;
  readonly injury: number;
  readonly moved: boolean;
}

const isArrhythmia = (what: Provocation): what is Arrhythmia => what in ARRHYTHMIAS;

/** A body whose potentials are a function of time alone, so that separate devices at any rates agree. */
export class SimulatedPatient {
  readonly #heart: Heart;
  readonly #rhythm: Rhythm;
  readonly #sites: Readonly<Record<string, Site>>;
  readonly #levels: InterferenceLevels;
  readonly #episodes: Record<Exclude<Provocation, 'ventricular-beat' | Arrhythmia>, Episode[]> = {
    'st-shift': [],
    'loose-patch': [],
    'moved-patch': [],
  };
  /** One at a time, the newest last. */
  readonly #arrhythmias: (Episode & { readonly what: Arrhythmia })[] = [];
  /** The beats around the last read, which the next read mostly needs again. */
  #recent = { first: 0, last: -1, beats: [] as DrawnBeat[] };

  constructor({ seed, heartRateBpm, mainsHz = 50, mainsUv = 6, noiseUv = 4, sites }: PatientOptions) {
    const hash = seedOf(String(seed));
    const between = sequence(hash);
    this.#rhythm = new Rhythm(~hash, between, heartRateBpm);
    this.#heart = new Heart(between, this.#rhythm.beatS);
    this.#sites = sites ? { ...SITES, ...sites } : SITES;
    this.#levels = { seed: hash, mainsHz, mainsUv, noiseUv, breathHz: this.#rhythm.breathHz };
  }

  /** Channels are leads, sites, or differences of sites. `I` is the electrode when `E` or `A` is read with it. */
  reader(channels: readonly string[]): Reader {
    const writers = wire(channels, this.#sites).map((wiring) => this.#writer(wiring));
    const width = writers.length;
    return (fromS, rateHz, rows) => {
      const data = new Float32Array(rows * width);
      const beats = this.#beatsAround(fromS, fromS + rows / rateHz);
      for (let channel = 0; channel < width; channel++)
        writers[channel]({ data, channel, width, fromS, rateHz }, beats);
      return data;
    };
  }

  /** Starts or ends a condition; `ventricular-beat`, `pause` and `ventricular-run` happen once. Nothing before `atS` changes. */
  provoke(what: Provocation, on: boolean, atS: number): void {
    this.#recent = { first: 0, last: -1, beats: [] };
    if (what === 'ventricular-beat') {
      if (on) this.#rhythm.addVentricularBeat(atS);
    } else if (isArrhythmia(what)) this.#switchRhythm(what, on, atS + BEAT_REACH_S.before);
    else this.#switch(this.#episodes[what], on, atS);
  }

  #switchRhythm(what: Arrhythmia, on: boolean, atS: number): void {
    const running = this.#arrhythmias.find(({ toS }) => toS > atS);
    if (running && (on || running.what === what)) running.toS = atS;
    if (on) this.#arrhythmias.push({ what, fromS: atS, toS: atS + ARRHYTHMIAS[what].lengthS });
    if (this.#arrhythmias.length > REMEMBERED_EPISODES) this.#arrhythmias.shift();
  }

  #switch(episodes: Episode[], on: boolean, atS: number): void {
    const running = episodes.find(({ toS }) => toS === Number.POSITIVE_INFINITY);
    if (running && !on) running.toS = atS;
    if (!running && on) episodes.push({ fromS: atS, toS: Number.POSITIVE_INFINITY });
    if (episodes.length > REMEMBERED_EPISODES) episodes.shift();
  }

  /** The true QRS onsets within an interval, to score a detector by. */
  onsetsS(fromS: number, toS: number): number[] {
    return this.#beatsAround(fromS, toS)
      .flatMap(({ onsetS, shape }) => (BEAT_SHAPES.includes(shape) ? onsetS : []))
      .filter((onsetS) => onsetS >= fromS && onsetS < toS);
  }

  #beatsAround(fromS: number, toS: number): DrawnBeat[] {
    const first = this.#rhythm.beatNear(fromS - BEAT_REACH_S.after);
    const last = this.#rhythm.beatNear(toS + BEAT_REACH_S.before) + 1;
    if (first !== this.#recent.first || last !== this.#recent.last) {
      this.#recent = { first, last, beats: this.#activations(first, last).map((each) => this.#drawn(each)) };
    }
    return this.#recent.beats;
  }

  /** The activations from one numbered beat to another. */
  #activations(first: number, last: number): Activation[] {
    const rhythm = this.#rhythm;
    const own = Array.from({ length: last - first + 1 }, (_, i): Activation => {
      const shape = rhythm.isVentricular(first + i) ? 'ventricular' : 'sinus';
      return { onsetS: rhythm.onsetS(first + i), shape, gain: 1 };
    });
    const [fromS, toS] = [own[0].onsetS - rhythm.beatS, own[own.length - 1].onsetS + 2 * rhythm.beatS];
    return [
      ...own.filter(({ onsetS }) => !this.#arrhythmias.some((each) => onsetS >= each.fromS && onsetS < each.toS)),
      ...this.#arrhythmias.flatMap((episode) => activationsOf(episode.what, episode, fromS, toS)),
    ].sort((a, b) => a.onsetS - b.onsetS);
  }

  #drawn({ onsetS, shape, gain }: Activation): DrawnBeat {
    const startS = onsetS - BEAT_REACH_S.before;
    const ramp = (sinceS: number): number => Math.max(0, Math.min(1, (startS - sinceS) / ST_RAMP_S));
    const shifts = BEAT_SHAPES.includes(shape) ? this.#episodes['st-shift'] : [];
    return {
      onsetS,
      shape,
      gain,
      breath: this.#rhythm.breathAt(onsetS),
      injury: shifts.reduce((sum, { fromS, toS }) => sum + ramp(fromS) - ramp(toS), 0),
      moved: this.#episodes['moved-patch'].some(({ fromS, toS }) => startS >= fromS && startS < toS),
    };
  }

  #writer(wiring: Wiring): (column: Column, beats: readonly DrawnBeat[]) => void {
    const interference = new Interference(wiring, this.#levels);
    const canLoosen = LOOSE_ELECTRODES.some((name) => name in wiring);
    const inPlace: Partial<Record<Shape, BeatTable>> = {};
    const displaced = Object.keys(MOVED_SITES).some((name) => name in wiring) ? {} : inPlace;
    const tableOf = (shape: Shape, moved: boolean): BeatTable => {
      const tables: typeof inPlace = moved ? displaced : inPlace;
      tables[shape] ??= this.#tabulate(wiring, shape, moved ? { ...this.#sites, ...MOVED_SITES } : this.#sites);
      return tables[shape];
    };
    return (column, beats) => {
      for (const beat of beats) {
        addBeat(column, tableOf(beat.shape, beat.moved), beat, beat.gain);
        if (beat.injury > 0) addBeat(column, tableOf('injury', beat.moved), beat, beat.injury);
      }
      interference.addTo(column);
      if (canLoosen) for (const episode of this.#episodes['loose-patch']) loosen(column, episode);
    };
  }

  #tabulate(wiring: Wiring, shape: Shape, sites: Readonly<Record<string, Site>>): BeatTable {
    const electrodes = Object.entries(wiring).map(([name, weight]) => ({ position: positionOf(sites[name]), weight }));
    return this.#heart.tabulate(shape, electrodes);
  }
}

function addBeat(column: Column, { fromMs, values }: BeatTable, { onsetS, breath }: DrawnBeat, gain: number): void {
  const { data, channel, width, fromS, rateHz } = column;
  const stepMs = 1000 / rateHz;
  const firstMs = (fromS - onsetS) * 1000 - fromMs;
  const endRow = Math.min(data.length / width, Math.ceil((values.length / 2 - 2 - firstMs) / stepMs));
  for (let row = Math.max(0, Math.ceil(-firstMs / stepMs)); row < endRow; row++) {
    const ms = firstMs + row * stepMs;
    const step = ms | 0;
    const before = values[2 * step] + breath * values[2 * step + 1];
    const after = values[2 * step + 2] + breath * values[2 * step + 3];
    data[row * width + channel] += gain * (before + (ms - step) * (after - before));
  }
}

/** The trace swings ever wider as the electrode peels off, and then sits at the rail. */
function loosen({ data, channel, width, fromS, rateHz }: Column, episode: Episode): void {
  const endRow = Math.min(data.length / width, Math.ceil((episode.toS - fromS) * rateHz));
  for (let row = Math.max(0, Math.ceil((episode.fromS - fromS) * rateHz)); row < endRow; row++) {
    const progress = (fromS + row / rateHz - episode.fromS) / LOOSENING_S;
    const i = row * width + channel;
    const swingUv = RAIL_UV * progress ** 3 * (1 + 0.5 * Math.sin(20 * progress));
    data[i] = progress < 1 ? Math.min(RAIL_UV, data[i] + swingUv) : RAIL_UV;
  }
}
