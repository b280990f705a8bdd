import type { RowSink } from '../codec.js';
import { MS_A_UNIT, Resampler } from '../sequence/resample.js';
import { createUnwrap } from '../sequence/unwrap.js';
import { clockFieldOf, type Format, signedTurnOf, toSigned } from './format.js';
import { type Layout, layoutOf, type Wanted } from './layout.js';
import { isBootMessage, parseLine, quote } from './line.js';
import { MOST_TEMPLATE_VALUES, readByTemplate, type Template, templateOf } from './template.js';

/** This many well-formed lines in a row that do not fit point to a wrong setting, so the device fails. */
const MISFITS_FOR_FAULT = 50;
/** A lead off for no longer than this is taken to have kept the samples' pace. */
const BRIEFLY_OFF_MS = 10;
/** A "counter" that jumps on this many lines in a row is really a timestamp. */
const MOST_LEAPS = 20;
/** Beyond this a value is damage, and would overflow the arithmetic that follows. */
const LARGEST_UV = 1e9;

const lineValues = new Float64Array(MOST_TEMPLATE_VALUES);

/** Where text comes from. */
interface Source {
  readonly address: string;
  readonly kind: 'lines' | 'messages';
}

/** Turns the values of a line or a message into rows. */
export class RowReader {
  readonly #signedTurn: number;
  readonly #wanted: Wanted;
  readonly #unwrap = createUnwrap();
  readonly #resampler: Resampler | undefined;
  /** The template of the last line that fitted. The next line nearly always has the same one. */
  #template: Template | undefined;
  #layout: Layout | undefined;
  #labels: readonly string[] = [];
  #count = -1;
  #misfits = 0;
  #offLines = 0;
  #leaps = 0;

  constructor(
    private readonly format: Format,
    private readonly source: Source,
    private readonly sink: RowSink,
  ) {
    const { channels, fields, rateHz, timestamp } = format;
    this.#signedTurn = signedTurnOf(format);
    this.#wanted = { channels, fields, clock: clockFieldOf(format), batches: source.kind === 'messages' };
    this.#resampler = timestamp && new Resampler(rateHz, timestamp === 'us' ? 0 : 1, sink);
  }

  /** Takes the line at `from`, if it is whole and shaped like the last. Returns where it ends, or else `from`. */
  takeUsualLine(bytes: Uint8Array, from: number): number {
    if (!this.#template || !this.#layout) return from;
    const next = readByTemplate(this.#template, bytes, from, lineValues);
    return next >= 0 && this.takeValues(lineValues, this.#layout) ? next : from;
  }

  takeText(text: string): void {
    const line = parseLine(text);
    if (!line) {
      if (isBootMessage(text)) this.sink.restart();
      const cure = /[^ -~\s]/.test(text) ? 'Check `baudRate` and the driver.' : 'Send numbers, `label:number` or JSON.';
      this.#damaged(`${this.#sends(text)}, which cannot be read. ${cure}`);
      return;
    }
    const { values, labels } = line;
    // An empty line or a header of labels stands for no sample.
    if (values.length === 0) return;
    if (values.length === 1 && Number.isNaN(values[0])) {
      this.#takeLeadOff();
      return;
    }
    const layout = this.#layoutFor(labels, values);
    if (!layout) {
      const keys = '`channels`, `fields`, `counter` and `timestamp`';
      this.misfit(
        `${this.#sends(text)}, and ${this.#expected()} expected. Check ${keys}; \`leadgate scan\` finds them.`,
      );
    } else if (!this.takeValues(Float64Array.from(values), layout)) {
      const { counter } = this.format;
      const limit = counter === 'auto' ? '' : ` below ${counter}`;
      const lack = counter
        ? `no count${limit} that rises by 1. Check \`counter\`; for a time, set \`timestamp\` in its place`
        : 'no time for each sample. Check `timestamp`';
      this.misfit(`${this.#sends(text)}, with ${lack}.`);
    } else if (layout === this.#layout && this.source.kind === 'lines' && values.length <= MOST_TEMPLATE_VALUES) {
      this.#template = templateOf(text, line) ?? this.#template;
    }
  }

  /** Returns false where the counter or timestamp cannot be one. */
  takeValues(values: Float64Array, { places, clocks }: Layout): boolean {
    const { row } = this.sink;
    if (this.#resampler && clocks.length * row.length !== places.length) return false;
    for (let at = 0, sample = 0; at < places.length; sample++) {
      for (let channel = 0; channel < row.length; channel++) row[channel] = this.#toUv(values[places[at++]]);
      if (clocks.length === 0) this.sink.put(++this.#count);
      else if (!this.#putAt(sample < clocks.length ? values[clocks[sample]] : this.#countAfter())) return false;
    }
    this.#misfits = 0;
    this.#offLines = 0;
    return true;
  }

  /** A line too long to be one may have swallowed any number of samples. */
  overflow(start: string): void {
    if (this.#wanted.clock === undefined) this.sink.restart();
    this.sink.reject(
      `${this.source.address} sends ${quote(start)} with no line end. Check \`baudRate\` and the driver.`,
    );
  }

  misfit(problem: string): void {
    this.#damaged(problem);
    if (++this.#misfits === MISFITS_FOR_FAULT) this.sink.fault(problem);
  }

  #toUv(value: number): number {
    const uv = (toSigned(value, this.#signedTurn) - this.format.zeroCount) * this.format.uvPerCount;
    return Math.abs(uv) < LARGEST_UV ? uv : Number.NaN;
  }

  #putAt(sent: number): boolean {
    const { counter, timestamp } = this.format;
    // A sketch that counts in a signed integer goes on below 0.
    const clock = typeof counter === 'number' && sent < 0 ? sent + counter : sent;
    this.#leaps = counter && clock > this.#count + 1 ? this.#leaps + 1 : 0;
    if (this.#leaps > MOST_LEAPS) return false;
    if (typeof counter === 'number') {
      if (!(clock >= 0 && clock < counter && Number.isInteger(clock))) return false;
      this.sink.put(clock);
    } else if (!(Math.abs(clock) <= Number.MAX_SAFE_INTEGER)) return false;
    else if (timestamp) this.#resampler?.put(this.#unwrap(clock) * MS_A_UNIT[timestamp]);
    else if (Number.isInteger(clock)) this.sink.put(this.#unwrap(clock));
    else return false;
    this.#count = clock;
    return true;
  }

  #countAfter(): number {
    return this.#count + 1 === this.format.counter ? 0 : this.#count + 1;
  }

  /** Without a counter, only the lines tell the time, and a damaged one still took a sample's place. */
  #damaged(problem: string): void {
    this.#count++;
    this.sink.reject(problem);
  }

  /**
   * Lone `!` lines cannot be counted as samples for long: a sketch paced by its baud rate sends them faster than
   * numbers.
   */
  #takeLeadOff(): void {
    if (++this.#offLines > Math.ceil((BRIEFLY_OFF_MS * this.format.rateHz) / 1000)) this.sink.leadOff();
    else if (this.#wanted.clock === undefined) {
      this.sink.row.fill(Number.NaN);
      this.sink.put(++this.#count);
    }
  }

  #layoutFor(labels: readonly string[], values: readonly number[]): Layout | undefined {
    const known = this.#labels;
    if (known.length === labels.length && known.every((label, at) => label === labels[at])) return this.#layout;
    const layout = layoutOf(labels, this.#wanted);
    if (layout) [this.#labels, this.#layout, this.#template] = [labels, layout, undefined];
    // After a counter or timestamp, one `!` stands for every channel.
    else if (this.#wanted.clock !== undefined && values.length === 2 && Number.isNaN(values[1])) {
      return { places: this.format.channels.map(() => 1), clocks: [0] };
    }
    return layout;
  }

  #sends(text: string): string {
    return `${this.source.address} sends ${this.source.kind} like ${quote(text)}`;
  }

  #expected(): string {
    const { channels, fields, clock } = this.#wanted;
    if (fields) return `the fields ${[clock ?? [], fields].flat().join(', ')} were`;
    const count = channels.length + (clock === undefined ? 0 : 1);
    return count === 1 ? '1 value was' : `${count} values were`;
  }
}
