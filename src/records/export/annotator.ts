import type { Block } from '../../../calibration/block.js';
import { CAUSAL_NOTICE } from '../../messages/lead-filter.js';
import { type Annotation, labelOf, type SignalRecord } from '../record.js';
import { filterNotices, type Tracing } from './tracing.js';

/** Stretches closer than this become one annotation, which bounds their number. The samples stay exact. */
const JOIN_S = 0.2;
/** A longer stretch is annotated in parts, so that a file that is cut off still has most of it. */
const LONGEST_S = 60;
const SOURCE_TEXTS = ['', 'measured', 'personal (derived)', 'population (derived)'];

const CAVEATS_PREFIX = 'About the leads: ';
const NO_CAVEATS = 'the earlier note no longer applies.';

/** Whether one of a record's annotations is one that `Annotator` makes anew from the samples. A mark has no duration. */
export function isAutomatic(record: SignalRecord, { text, durationS }: Annotation): boolean {
  if (!record.has('trusted')) return false;
  return durationS ? /^(Gap in .+|Untrusted)$/.test(text) : /^Source: (measured|\w+ \(derived\))$/.test(text);
}

/** The text of an annotation that holds until the next of its kind, such as that the view is limited. */
export const caveatsAnnotation = (caveats: readonly string[]): string =>
  CAVEATS_PREFIX + (caveats.join(' ') || NO_CAVEATS);

/** Undefined for an annotation of any other kind. */
export function parseCaveats(text: string): string[] | undefined {
  if (!text.startsWith(CAVEATS_PREFIX)) return undefined;
  return text.endsWith(NO_CAVEATS) ? [] : [text.slice(CAVEATS_PREFIX.length)];
}

export const caveatsIn = (tracing: Tracing): string[] => [
  ...new Set(tracing.events.flatMap(({ text }) => parseCaveats(text) ?? [])),
  ...filterNotices(tracing).filter((text) => text === CAUSAL_NOTICE),
];

class Stretch {
  readonly #rateHz: number;
  readonly #onEnd: (atS: number, durationS: number) => void;
  #fromRow = -1;
  #toRow = 0;

  constructor(rateHz: number, onEnd: (atS: number, durationS: number) => void) {
    this.#rateHz = rateHz;
    this.#onEnd = onEnd;
  }

  /** Ends the stretch if `row` is too late to join it. */
  reach(row: number): void {
    if (this.#fromRow < 0) return;
    if (row - this.#toRow < JOIN_S * this.#rateHz && row - this.#fromRow < LONGEST_S * this.#rateHz) return;
    this.#onEnd(this.#fromRow / this.#rateHz, (this.#toRow - this.#fromRow) / this.#rateHz);
    this.#fromRow = -1;
  }

  include(row: number): void {
    this.reach(row);
    if (this.#fromRow < 0) this.#fromRow = row;
    this.#toRow = row + 1;
  }
}

/** Puts gaps, untrusted stretches and changes of source into words, and passes on the tracing's events as their time comes. */
export class Annotator {
  readonly #tracing: Tracing;
  readonly #emit: (annotation: Annotation) => void;
  readonly #gap: Stretch;
  readonly #untrusted: Stretch;
  /** For each channel, whether it lacked a sample in the current gap. */
  readonly #lacks: Uint8Array;
  readonly #trustedAt: number;
  readonly #sourceAt: number;
  #source = 0;
  #row = 0;
  #event = 0;

  constructor(tracing: Tracing, emit: (annotation: Annotation) => void) {
    const { channels, status, rateHz } = tracing;
    this.#tracing = tracing;
    this.#emit = emit;
    this.#lacks = new Uint8Array(channels.length);
    this.#gap = new Stretch(rateHz, (atS, durationS) => emit({ atS, durationS, text: this.#gapText() }));
    this.#untrusted = new Stretch(rateHz, (atS, durationS) => emit({ atS, durationS, text: 'Untrusted' }));
    this.#trustedAt = status.includes('trusted') ? channels.length + status.indexOf('trusted') : -1;
    this.#sourceAt = status.includes('source') ? channels.length + status.indexOf('source') : -1;
  }

  push({ data, width }: Block): void {
    const lacks = this.#lacks;
    const [trustedAt, sourceAt] = [this.#trustedAt, this.#sourceAt];
    let row = this.#row;
    for (let at = 0; at < data.length; at += width, row++) {
      for (let channel = 0; channel < lacks.length; channel++) {
        if (!Number.isNaN(data[at + channel])) continue;
        this.#gap.include(row);
        lacks[channel] = 1;
      }
      if (trustedAt >= 0 && data[at + trustedAt] === 0) this.#untrusted.include(row);
      const source = sourceAt >= 0 ? data[at + sourceAt] : 0;
      if (source > 0 && source !== this.#source && SOURCE_TEXTS[source]) {
        this.#source = source;
        this.#emit({ atS: row / this.#tracing.rateHz, text: `Source: ${SOURCE_TEXTS[source]}` });
      }
    }
    this.#row = row;
    this.#reach(row);
  }

  finish(): void {
    this.#reach(Infinity);
  }

  #reach(row: number): void {
    const { events, rateHz } = this.#tracing;
    this.#gap.reach(row);
    this.#untrusted.reach(row);
    while (this.#event < events.length && events[this.#event].atS * rateHz < row) this.#emit(events[this.#event++]);
  }

  #gapText(): string {
    const { channels } = this.#tracing;
    const lacking = channels.filter((_, channel) => this.#lacks[channel]);
    this.#lacks.fill(0);
    if (lacking.length === channels.length) return 'Gap in all signals';
    return `Gap in ${lacking.length > 4 ? `${lacking.length} signals` : lacking.map(labelOf).join(', ')}`;
  }
}
