import { type Block, missingBlock } from '../../../../calibration/block.js';
import { leastBy, zeros } from '../../../../calibration/signal/vectors.js';
import { BandFilter } from '../../filter.js';
import type { Track } from '../track.js';
import { BeatMatcher, type Match, PAIRING_MS } from './matcher.js';
import type { BeatTemplate } from './template.js';

/** Frames are searched in batches, since fetching the filter and the templates costs more than using them. */
const BATCH_MS = 400;
/** A match is found within this time of its rows. */
const HISTORY_MS = 2000;
/** From the middle of a beat until its match is known. */
const MATCH_DELAY_MS = 110;

/** What one device saw of a heartbeat. */
interface Sighting {
  /** Its fractional sample index at the middle of the beat, or NaN. */
  readonly index: number;
  /** Whether it had a signal in which the beat would have shown. */
  readonly wasWatching: boolean;
  readonly isTypical: boolean;
}

/** One heartbeat, as each input device saw it. */
export interface PairedBeat {
  readonly atMs: number;
  readonly sightings: readonly Sighting[];
}

/** One device's matches, from the frames' rows back to its own samples. */
class DeviceSearch {
  /** Those that are not paired yet, oldest first. */
  matches: (Match & { readonly index: number })[] = [];
  readonly #matcher: BeatMatcher;
  /** A ring that says which of its samples the last frames hold: the index of the first row, then the samples a row. */
  readonly #readings: number[];
  #frames = 0;

  constructor(
    private readonly template: BeatTemplate['devices'][number],
    private readonly track: Track,
    rateHz: number,
    private readonly frameRows: number,
  ) {
    this.#matcher = new BeatMatcher(template, rateHz);
    this.#readings = zeros(2 * (Math.ceil((HISTORY_MS * rateHz) / 1000 / frameRows) + 1));
  }

  /** Notes which samples its track has just read. */
  noteFrame(): void {
    const at = (2 * this.#frames++) % this.#readings.length;
    this.#readings[at] = this.track.reading?.position ?? Number.NaN;
    this.#readings[at + 1] = this.track.reading?.step ?? Number.NaN;
  }

  search(filtered: Block): void {
    for (const match of this.#matcher.process(filtered, this.track.column + this.template.channel)) {
      const at = (2 * Math.floor(match.row / this.frameRows)) % this.#readings.length;
      const index = this.#readings[at] + (match.row % this.frameRows) * this.#readings[at + 1];
      this.matches.push({ row: match.row, correlation: match.correlation, index });
    }
  }

  /** Takes away its matches within so many rows from a beat's first, and tells of the best. */
  take(firstRow: number, rows: number): Sighting {
    const taken = this.matches.splice(0, this.matches.filter(({ row }) => row <= firstRow + rows).length);
    const wasWatching = this.#matcher.wasWatching(firstRow - rows / 2);
    if (taken.length === 0) return { index: Number.NaN, wasWatching, isTypical: !wasWatching };
    const { index, correlation } = leastBy(taken, (match) => -match.correlation);
    return { index, wasWatching, isTypical: correlation >= this.template.closeMatch };
  }
}

/** Matches each input's frames against its template, and pairs the matches that belong to one heartbeat. */
export class BeatSearch {
  /** The length of all frames so far. */
  nowMs = 0;
  readonly frameMs: number;
  readonly #rowMs: number;
  readonly #filter: BandFilter;
  readonly #batch: Block;
  #filled = 0;
  readonly #devices: readonly DeviceSearch[];

  constructor(template: BeatTemplate, tracks: readonly Track[], frameRows: number) {
    const { rateHz } = template;
    const width = tracks.reduce((sum, track) => sum + track.device.info.channels.length, 0);
    this.#rowMs = 1000 / rateHz;
    this.frameMs = frameRows * this.#rowMs;
    this.#batch = missingBlock(Math.ceil(BATCH_MS / this.frameMs) * frameRows, width);
    this.#filter = new BandFilter(template, rateHz, width);
    this.#devices = template.devices.map((own, device) => new DeviceSearch(own, tracks[device], rateHz, frameRows));
  }

  /** Keeps the frame that the tracks have just read, and says whether the batch is full and must be run. */
  add({ data }: Block): boolean {
    for (const device of this.#devices) device.noteFrame();
    this.nowMs += this.frameMs;
    this.#batch.data.set(data, this.#filled);
    this.#filled += data.length;
    return this.#filled === this.#batch.data.length;
  }

  /** Searches the frames that were kept, and returns the beats that every device has had time to see. */
  run(): PairedBeat[] {
    const { width, data } = this.#batch;
    const filtered = this.#filter.process({ width, data: data.subarray(0, this.#filled) });
    this.#filled = 0;
    for (const device of this.#devices) device.search(filtered);
    const beats: PairedBeat[] = [];
    for (;;) {
      const row = Math.min(...this.#devices.map(({ matches }) => matches[0]?.row ?? Number.POSITIVE_INFINITY));
      const atMs = row * this.#rowMs;
      if (atMs + PAIRING_MS + MATCH_DELAY_MS > this.nowMs) return beats;
      beats.push({ atMs, sightings: this.#devices.map((device) => device.take(row, PAIRING_MS / this.#rowMs)) });
    }
  }

  /** Drops a device's matches that are not paired yet. */
  forget(device: number): void {
    this.#devices[device].matches = [];
  }
}
