import { type Block, concatRows } from '../../../calibration/block.js';
import { canonicalName, isStandardLead } from '../../../calibration/lead-names.js';
import { EIGHT_LEADS, TWELVE_LEADS } from '../../../calibration/leads.js';
import { hasDerivedMark } from '../csv-writer.js';
import { blockRows, isStatus, MAX_GAP_S, type RowRequest, type Signal, type SignalFile } from '../format.js';
import type { RecordHints } from '../record.js';
import { readPart, type Source } from '../source.js';
import { decodeHead, TEXT_HEAD_BYTES } from '../text.js';
import type { Column } from './columns.js';
import { deviceTable } from './device-exports.js';
import { Lines, type TextFile } from './lines.js';
import { findTable } from './table.js';
import { findTimeAxis, type TimeAxis } from './time-axis.js';
import { CounterGapFinder, GapFinder } from './timing.js';

/** How much of a table is tested for derived leads: as long as the shortest reference. */
const EXAMINED_S = 5;

/** Many programs print six significant digits, which after some minutes no longer tell one sample from the next. */
const SHORT_DIGITS = 6;

/** The step of a number's last digit if it may have been printed in that way, and else 0. */
function roundingOf(value: number): number {
  const step = 10 ** (Math.floor(Math.log10(value)) + 1 - SHORT_DIGITS);
  return Math.abs(value / step - Math.round(value / step)) < 1e-6 ? step : 0;
}

/** Gives each line of samples its row on the grid. */
class RowFinder {
  readonly #lines: Lines;
  readonly #axis: TimeAxis;
  readonly #times?: GapFinder;
  readonly #counts?: CounterGapFinder;
  readonly #isRateStated: boolean;
  #row = -1;

  constructor(lines: Lines, axis: TimeAxis, isRateStated: boolean) {
    this.#isRateStated = isRateStated;
    this.#lines = lines;
    this.#axis = axis;
    this.#times = axis.time && new GapFinder(axis.time.timing);
    this.#counts = axis.counter && new CounterGapFinder(axis.counter.stride, axis.counter.column.modulus);
  }

  /** The current line's row, or -1 if it is an empty line between rows that have their own times. */
  next(): number {
    const lines = this.#lines;
    const { time, counter, rateHz } = this.#axis;
    const timeS = time ? lines.value(time.column) * time.unitS : Number.NaN;
    const count = counter ? lines.value(counter.column) : Number.NaN;
    if ((time || counter) && Number.isNaN(timeS) && Number.isNaN(count) && lines.isEmpty) return -1;
    const coarseS = time && this.#isRateStated ? roundingOf(timeS / time.unitS) * time.unitS : 0;
    let absent = this.#times?.absentBefore(timeS, coarseS) ?? 0;
    if (absent < 0 && !counter) {
      throw lines.error(`the time does not fit the ${rateHz} Hz of the rows above. Correct it, or cut the file there.`);
    }
    if (this.#counts) absent = this.#counts.absentBefore(count, absent);
    if (absent > MAX_GAP_S * rateHz)
      throw lines.error('the time jumps by over a day. Correct it, or cut the file there.');
    this.#row += absent + 1;
    return this.#row;
  }
}

async function* readRows(file: TextFile, axis: TimeAxis, columns: Column[], request: RowRequest): AsyncIterable<Block> {
  const { fromRow, toRow, onBytes } = request;
  const width = columns.length;
  const capacity = blockRows(width);
  const zeros = columns.map(({ counts }) => counts?.zero ?? 0);
  const scales = columns.map(({ counts }, i) => request.scales[i] * (counts?.perCount ?? 1));
  const lines = new Lines(file);
  const finder = new RowFinder(lines, axis, file.table.rateHz !== undefined);
  const blank = (): Float32Array => new Float32Array(capacity * width).fill(Number.NaN);
  let data = blank();
  let firstRow = fromRow;
  let endRow = fromRow;

  const store = (row: number): void => {
    const at = (row - firstRow) * width;
    for (let i = 0; i < width; i++) data[at + i] = (lines.value(columns[i]) - zeros[i]) * scales[i];
    endRow = row + 1;
  };
  /** Stores lines until one lies past the block, and returns its row. -1 when the text at hand is used up. */
  const fill = (): number => {
    while (lines.next()) {
      const row = finder.next();
      // Empty rows count as missing samples only once a row follows them: spreadsheets leave some at the end.
      if (row < fromRow || lines.isEmpty) continue;
      if (row >= Math.min(toRow, firstRow + capacity)) return row;
      store(row);
    }
    return -1;
  };

  for await (const bytes of lines.pieces()) {
    for (let row = fill(); row >= 0; row = fill()) {
      for (; firstRow + capacity <= Math.min(row, toRow); firstRow += capacity, data = blank()) yield { width, data };
      if (row >= toRow) {
        if (toRow > firstRow) yield { width, data: data.subarray(0, (toRow - firstRow) * width) };
        return;
      }
      store(row);
    }
    onBytes?.(bytes / file.source.size);
  }
  if (endRow > firstRow) yield { width, data: data.subarray(0, (endRow - firstRow) * width) };
}

/** `synthesize` states no unit. It marks its leads by the two columns after them, or by the first row's time. */
function toSignals(columns: readonly Column[], head: string): Signal[] {
  const names = columns.map(({ label, unit }) => label.toLowerCase() + unit);
  const isSynthesized =
    hasDerivedMark(head) || names.join() === [...TWELVE_LEADS, 'error_uv', 'trusted'].join().toLowerCase();
  return columns.map(({ label, alias, unit, doubt }) =>
    isSynthesized && !isStatus(label) ? { label: `${label} derived`, unit: 'uV' } : { label, alias, unit, doubt },
  );
}

/** Whether a table's first seconds are the output of one of our transforms. */
async function beginsTransformed(file: TextFile, axis: TimeAxis, columns: Column[]): Promise<boolean> {
  const leads = EIGHT_LEADS.flatMap((lead) => columns.find(({ label }) => canonicalName(label) === lead) ?? []);
  if (leads.length < EIGHT_LEADS.length) return false;
  const request = { columns: [], scales: leads.map(() => 1), fromRow: 0, toRow: Math.ceil(EXAMINED_S * axis.rateHz) };
  const blocks: Block[] = [];
  for await (const block of readRows(file, axis, leads, request)) blocks.push(block);
  // On demand, as most tables need none of its algebra.
  return (await import('../derived-table.js')).isTransformed(concatRows(blocks));
}

/** Opens CSV, and the text that devices' own programs export. */
export async function openCsv(source: Source, hints: RecordHints): Promise<SignalFile> {
  const path = source.name;
  const head = decodeHead(await readPart(source, 0, TEXT_HEAD_BYTES)) + (source.size < TEXT_HEAD_BYTES ? '\n' : '');
  if (head.slice(0, 200).includes('\0')) {
    throw new Error(
      `${path} is no text, EDF, BDF, DICOM, SCP-ECG, MATLAB or NumPy file, and no WFDB header beside it lists it.`,
    );
  }
  const table = deviceTable(path, head) ?? findTable(path, head);
  const file = { source, table };
  const axis = await findTimeAxis(file, hints.rateHz);
  const columns = table.columns.filter(({ kind }) => kind === 'signal');
  const clock = axis.time?.column;
  const others = table.columns.filter((column) => column.kind !== 'signal' && column.problem && column !== clock);
  const stated = toSignals(columns, head);
  const isLikeOurs =
    head.startsWith('time_s,') &&
    stated.every(({ label, unit }) => !unit && (isStandardLead(label) || /^[EAS]$/.test(label)));
  // A spreadsheet drops the mark, and its user may change the titles, the order or the unit.
  const isBareLeads = stated.every(
    ({ label, unit }) => !unit && TWELVE_LEADS.some((lead) => lead === canonicalName(label)),
  );
  const isDerived = isBareLeads && (await beginsTransformed(file, axis, columns));
  const signals = isDerived ? stated.map((signal) => ({ ...signal, label: `${signal.label} derived` })) : stated;
  return {
    files: source.files,
    signals: [...signals, ...others],
    rateHz: axis.rateHz,
    firstTimeS: axis.firstTimeS,
    startMs: axis.startMs,
    acquisition: table.acquisition,
    notes: [...(clock?.isInferred ? [`is timed by ${clock.label}, which rises steadily`] : []), ...(table.notes ?? [])],
    provenance: { mayBeDerived: isLikeOurs && !isDerived },
    read(request) {
      const wanted = request.columns.map((column) => columns[column]);
      return readRows(file, axis, wanted, request);
    },
  };
}
