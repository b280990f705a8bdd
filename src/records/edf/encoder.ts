import { type Block, missingBlock, rowsOf, sliceRows } from '../../../calibration/block.js';
import { doubles } from '../../../calibration/signal/vectors.js';
import { Annotator } from '../export/annotator.js';
import { isLead, Quantizer, STATUS_MEANINGS, type Tracing } from '../export/tracing.js';
import { type Annotation, labelOf, type Role } from '../record.js';
import { encodeAnnotation } from './annotations.js';
import { END_OF_RECORDING, identify, nameFields, prefilterField } from './dialect.js';
import { type EdfHeader, type EdfSignal, offsetOf } from './header.js';

interface EdfOptions {
  /** 2 for EDF+, 3 for BDF+. */
  readonly sampleBytes: 2 | 3;
  /** Room for annotations in each data record. The rest wait for the next. */
  readonly annotationBytes: number;
}

type Limits = Pick<EdfSignal, 'physicalMin' | 'physicalMax' | 'digitalMin' | 'digitalMax'>;

function limits(lowest: number, highest: number, stepsPerUnit = 1): Limits {
  return {
    physicalMin: lowest,
    physicalMax: highest,
    digitalMin: lowest * stepsPerUnit,
    digitalMax: highest * stepsPerUnit,
  };
}

/** Fixed by the format and never taken from the data. 24 bits hold an unfiltered electrode's offset too. */
const VOLTAGE = { 2: limits(-32_768, 32_767), 3: limits(-2_097_152, 2_097_151, 4) };

const ROLE_NOTES: Record<Role, string> = {
  measured: '',
  derived: 'Derived lead: synthesized, not measured',
  reference: 'Measured by the reference, unfiltered',
  output: 'Derived lead, except where the source signal is 1',
};

/** Room for the start time of a data record, and for the end of the recording. */
const TIME_BYTES = 24;
const END_BYTES = 40;

function headerFor(tracing: Tracing, { sampleBytes, annotationBytes }: EdfOptions): EdfHeader {
  const samples = Math.max(1, Math.round(tracing.rateHz));
  const format = sampleBytes === 3 ? 'BDF' : 'EDF';
  const voltage = { unit: 'uV', ...VOLTAGE[sampleBytes], prefilter: '', samples };
  const channels = tracing.channels.map((channel) => ({
    ...voltage,
    ...nameFields((isLead(tracing, channel) ? 'ECG ' : '') + labelOf(channel), ROLE_NOTES[channel.role]),
    physicalMin: voltage.physicalMin + (channel.baselineUv ?? 0),
    physicalMax: voltage.physicalMax + (channel.baselineUv ?? 0),
    prefilter: channel.isFiltered ? prefilterField(tracing) : '',
  }));
  const status = tracing.status.map((label) => ({
    ...voltage,
    ...(label === 'error_uv' ? {} : { unit: '', ...limits(-1, label === 'source' ? 3 : 1) }),
    label,
    transducer: STATUS_MEANINGS[label],
  }));
  const half = 2 ** (8 * sampleBytes - 1);
  const annotations = {
    label: `${format} Annotations`,
    transducer: '',
    unit: '',
    prefilter: '',
    ...limits(-half, half - 1),
    samples: Math.ceil((annotationBytes + TIME_BYTES + END_BYTES) / sampleBytes),
  };
  return {
    ...identify(tracing),
    sampleBytes,
    variant: `${format}+C`,
    records: -1,
    recordS: Number((samples / tracing.rateHz).toFixed(6)),
    signals: [...channels, ...status, annotations],
  };
}

/** Turns rows into the data records of a continuous EDF+ or BDF+ file, about one for each second. */
export class EdfEncoder {
  readonly header: EdfHeader;
  readonly quantizer = new Quantizer();
  /** Rows taken so far. */
  rows = 0;
  readonly #onRecord: (bytes: Buffer, index: number) => void;
  readonly #annotator: Annotator;
  readonly #annotationBytes: number;
  /** The header gives the start in whole seconds, and the data records the rest. */
  readonly #originS: number;
  readonly #width: number;
  readonly #samples: number;
  readonly #waiting: Buffer[] = [];
  readonly #sampleBytes: number;
  /** For each signal, its steps for one unit, and its lowest and highest step. */
  readonly #scales: readonly number[];
  /** The open record. Each is handed out as a copy. */
  readonly #view: DataView;
  #index = 0;

  constructor(tracing: Tracing, options: EdfOptions, onRecord: (bytes: Buffer, index: number) => void) {
    this.header = headerFor(tracing, options);
    this.#onRecord = onRecord;
    this.#annotator = new Annotator(tracing, (annotation) => this.annotate(annotation));
    this.#annotationBytes = options.annotationBytes;
    this.#originS = ((((tracing.startMs ?? 0) % 1000) + 1000) % 1000) / 1000;
    this.#width = this.header.signals.length - 1;
    this.#samples = this.header.signals[0].samples;
    this.#sampleBytes = options.sampleBytes;
    this.#scales = doubles(
      this.header.signals.flatMap(({ digitalMin, digitalMax, physicalMin, physicalMax }) => [
        (digitalMax - digitalMin) / (physicalMax - physicalMin),
        digitalMin,
        digitalMax,
      ]),
    );
    this.#view = new DataView(new ArrayBuffer(offsetOf(this.header)));
  }

  /** Annotations that are in no finished data record yet. */
  get waiting(): number {
    return this.#waiting.length;
  }

  annotate(annotation: Annotation): void {
    this.#waiting.push(encodeAnnotation({ ...annotation, atS: annotation.atS + this.#originS }, this.#annotationBytes));
  }

  push(block: Block): void {
    const rows = rowsOf(block);
    for (let row = 0; row < rows; ) {
      // A full record waits for the next row, so that the last one can still take the closing annotations.
      if (this.#room === 0) this.#emit();
      const count = Math.min(this.#room, rows - row);
      const part = count === rows ? block : sliceRows(block, row, row + count);
      this.#store(part);
      this.#annotator.push(part);
      this.rows += count;
      row += count;
    }
  }

  pushMissing(rows: number): void {
    this.push(missingBlock(rows, this.#width));
  }

  /** Hands out the open record as far as it has come. It is handed out again, under the same index, when it is full. */
  flush(): void {
    for (;;) {
      this.#store(missingBlock(this.#room, this.#width));
      const copy = this.#copyRecord();
      if (this.#writeAnnotations(copy) === this.#waiting.length) {
        this.#onRecord(copy, this.#index);
        return;
      }
      this.pushMissing(this.#room + 1);
    }
  }

  /** Hands out the last record, filled up with missing samples, and more if annotations are left. */
  finish(): void {
    const endS = this.#originS + (this.rows / this.#samples) * this.header.recordS;
    const end = encodeAnnotation({ atS: endS, text: END_OF_RECORDING }, END_BYTES);
    this.#annotator.finish();
    do {
      this.#store(missingBlock(this.#room, this.#width));
      this.rows += this.#room;
      this.#emit(end);
    } while (this.#waiting.length > 0);
  }

  get #room(): number {
    return (this.#index + 1) * this.#samples - this.rows;
  }

  #store({ data, width }: Block): void {
    const { quantizer } = this;
    const scales = this.#scales;
    const sampleBytes = this.#sampleBytes;
    const view = this.#view;
    const filled = this.#samples - this.#room;
    for (let signal = 0; signal < width; signal++) {
      const stepsPerUnit = scales[3 * signal];
      const lowest = scales[3 * signal + 1];
      const highest = scales[3 * signal + 2];
      let at = (signal * this.#samples + filled) * sampleBytes;
      for (let from = signal; from < data.length; from += width, at += sampleBytes) {
        const digital = quantizer.digitize(data[from] * stepsPerUnit, lowest, highest);
        view.setInt16(at, digital, true);
        if (sampleBytes === 3) view.setInt8(at + 2, digital >> 16);
      }
    }
  }

  /** Returns how many of the waiting annotations fitted. `end` is written once they all have. */
  #writeAnnotations(record: Buffer, end?: Buffer): number {
    const start = encodeAnnotation({ atS: this.#originS + this.#index * this.header.recordS, text: '' }, TIME_BYTES);
    let at = offsetOf(this.header, this.#width);
    at += start.copy(record, at);
    let fitted = 0;
    for (; fitted < this.#waiting.length && at + this.#waiting[fitted].length <= record.length - END_BYTES; fitted++) {
      at += this.#waiting[fitted].copy(record, at);
    }
    if (fitted === this.#waiting.length) end?.copy(record, at);
    return fitted;
  }

  #copyRecord(): Buffer {
    return Buffer.from(new Uint8Array(this.#view.buffer));
  }

  #emit(end?: Buffer): void {
    const record = this.#copyRecord();
    this.#waiting.splice(0, this.#writeAnnotations(record, end));
    this.#onRecord(record, this.#index++);
  }
}
