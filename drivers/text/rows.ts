import type { RowSink } from '../codec.js';
import { addressOf } from '../options.js';
import { isBootMessage, parseLine, readPlainLine } from './line.js';
import type { TextOptions } from './options.js';

/** So many well-formed lines in a row that do not fit the configuration are no accident. */
const MISFITS_FOR_FAULT = 50;
/** Beyond this a value is damage, and would overflow the arithmetic that follows. */
const LARGEST_UV = 1e9;

/** The shape of a line that fits the configuration. */
interface Layout {
  readonly labels: readonly string[];
  /** For each channel, which of the line's values it takes. */
  readonly places: readonly number[];
  readonly values: Float64Array;
}

/** Turns the values of a line into a row. */
export class RowReader {
  /** The place of the first value that is not the counter. */
  readonly #first: number;
  readonly #inOrder: readonly number[];
  /** That of the last line that fitted, which the next nearly always shares. */
  #layout: Layout | undefined;
  #count = -1;
  #misfits = 0;

  constructor(
    private readonly options: TextOptions,
    private readonly sink: RowSink,
  ) {
    this.#first = options.counter ? 1 : 0;
    this.#inOrder = options.channels.map((_, channel) => this.#first + channel);
  }

  /** Takes the line at `at` if it is whole and shaped like the last. Returns where the next starts, or -1. */
  takePlainLine(bytes: Uint8Array, at: number): number {
    const layout = this.#layout;
    if (!layout) return -1;
    const next = readPlainLine(bytes, at, layout.labels, layout.values);
    if (next >= 0) this.takeValues(layout.values, layout.places);
    return next;
  }

  takeText(text: string): void {
    const line = parseLine(text);
    if (!line) {
      if (isBootMessage(text)) this.sink.restart();
      this.#damaged();
      return;
    }
    const { values, labels } = line;
    // An empty line or a header of labels stands for no sample.
    if (values.length === 0) return;
    if (values.length <= this.#first + 1 && Number.isNaN(values.at(-1))) {
      this.#takeLeadOff(values.length === 2 ? values[0] : (this.#count + 1) % (this.options.counter ?? 1));
      return;
    }
    const layout = this.#layoutOf(labels);
    if (layout) {
      this.#layout = layout;
      layout.values.set(values);
      this.takeValues(layout.values, layout.places);
      return;
    }
    const { fields } = this.options;
    const wanted = fields ? `the fields ${fields.join(', ')}` : `${this.#first + this.#inOrder.length} value(s)`;
    const shown = JSON.stringify(text.trim().slice(0, 60));
    this.misfit(
      `sends lines like ${shown}, and ${wanted} were expected. Check \`channels\`, \`counter\` and \`fields\`.`,
    );
  }

  /** `values` begins with the counter, if there is one. */
  takeValues(values: Float64Array, places: readonly number[] = this.#inOrder): void {
    const { zeroCount, uvPerCount, counter } = this.options;
    const count = counter === undefined ? this.#count + 1 : values[0];
    if (counter !== undefined && !(count >= 0 && count < counter && Number.isInteger(count))) {
      this.misfit(`starts its lines with ${count}, which is no count below ${counter}. Check \`counter\`.`);
      return;
    }
    const row = this.sink.row;
    for (let channel = 0; channel < row.length; channel++) {
      const uv = (values[places[channel]] - zeroCount) * uvPerCount;
      row[channel] = Math.abs(uv) < LARGEST_UV ? uv : Number.NaN;
    }
    this.#count = count;
    this.#misfits = 0;
    this.sink.put(count);
  }

  /** A line too long to be one may have swallowed any number of samples. */
  overflow(): void {
    if (this.#first === 0) this.sink.restart();
    this.sink.reject();
  }

  misfit(problem: string): void {
    this.#damaged();
    if (++this.#misfits === MISFITS_FOR_FAULT) this.sink.fault(`${addressOf(this.options)} ${problem}`);
  }

  /** Without a counter, only the lines tell the time, and a damaged one still took a sample's place. */
  #damaged(): void {
    this.#count++;
    this.sink.reject();
  }

  /** A lone `!` stands for every channel, and may come without the counter. */
  #takeLeadOff(count: number): void {
    const values = new Float64Array(this.#first + this.#inOrder.length).fill(Number.NaN, this.#first);
    this.takeValues(values.fill(count, 0, this.#first));
  }

  #layoutOf(labels: readonly string[]): Layout | undefined {
    const known = this.#layout;
    if (known?.labels.length === labels.length && known.labels.every((label, i) => label === labels[i])) return known;
    const { fields, channels } = this.options;
    const lower = labels.map((label) => label.toLowerCase());
    const named = (fields ?? channels).map((field) =>
      typeof field === 'number' ? field - 1 : lower.indexOf(field.toLowerCase(), this.#first),
    );
    const values = new Float64Array(labels.length);
    if (named.every((place) => place >= 0 && place < labels.length)) return { labels, places: named, values };
    const fitsInOrder = !fields && labels.length === this.#first + channels.length;
    return fitsInOrder ? { labels, places: this.#inOrder, values } : undefined;
  }
}
