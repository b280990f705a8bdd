import { type Block, rowsOf } from '../../calibration/block.js';
import { because } from '../messages/causes.js';
import { ChannelTable } from './channels.js';
import type { SignalFile } from './format.js';
import type { Interval, RecordHints, SignalRecord } from './record.js';

/** A device's true rate may be this far from the nominal one that a user passes. */
const RATE_TOLERANCE = 0.02;
const MAX_LISTED = 24;

/** Picks each input's column, or forms its difference of two. */
function toInputs(block: Block, inputs: readonly (readonly number[])[]): Block {
  if (inputs.length === block.width && inputs.every((places, i) => places.length === 1 && places[0] === i))
    return block;
  const width = inputs.length;
  const from = block.data;
  const data = new Float32Array(rowsOf(block) * width);
  inputs.forEach(([plus, minus], input) => {
    for (let to = input, at = 0; to < data.length; to += width, at += block.width) {
      data[to] = minus === undefined ? from[at + plus] : from[at + plus] - from[at + minus];
    }
  });
  return { width, data };
}

function rowRange(path: string, file: SignalFile, { fromS = 0, toS = Infinity }: Interval): [number, number] {
  if (!(fromS >= 0 && toS > fromS)) {
    throw new Error(`The interval from ${fromS} s to ${toS} s is empty. --from must be 0 or more, and less than --to.`);
  }
  const fromRow = Math.round(fromS * file.rateHz);
  if (file.rows !== undefined && fromRow >= file.rows) throw pastTheEnd(path, fromS, file.rows / file.rateHz);
  return [fromRow, Math.min(Math.round(toS * file.rateHz), file.rows ?? Infinity)];
}

function pastTheEnd(path: string, fromS: number, lengthS?: number): Error {
  const end = lengthS === undefined ? 'ends' : `is ${Number(lengthS.toFixed(3))} s long and ends`;
  return new Error(`${path} ${end} before ${fromS} s. Choose an earlier interval.`);
}

function listed(sentences: readonly string[]): string {
  const more = sentences.length > MAX_LISTED ? [`${sentences.length - MAX_LISTED} more cannot be read.`] : [];
  return [...sentences.slice(0, MAX_LISTED), ...more].join(' ');
}

/** The filters that a file states are its provenance too, so that an export states them again. */
function originOf({ provenance, acquisition = {} }: SignalFile): Pick<SignalRecord, 'provenance' | 'acquisition'> {
  const { highPassHz, lowPassHz, notchHz } = acquisition;
  const filters = highPassHz && lowPassHz ? { bandHz: [highPassHz, lowPassHz] as const, notchHz } : {};
  return { provenance: { ...filters, ...provenance }, acquisition };
}

/** Gives a file's signals their names and units, and forms their differences. */
export function toRecord(path: string, file: SignalFile, hints: RecordHints): SignalRecord {
  if (file.rows === 0) throw new Error(`${path} holds no samples.`);
  if (hints.rateHz && Math.abs(hints.rateHz / file.rateHz - 1) > RATE_TOLERANCE) {
    throw new Error(
      `${path} is sampled at ${file.rateHz} Hz, not ${hints.rateHz} Hz. Correct --rate or leave it out.`,
      because({ kind: 'rate-contradicted', rateHz: Math.round(file.rateHz) }),
    );
  }
  const table = new ChannelTable(path, file.signals, hints.unit);
  if (table.voltages.length === 0 && table.leftOut.length > 0) {
    throw new Error(`${path} has no channel that is a voltage. ${listed(table.leftOut)}`);
  }
  for (const note of file.notes ?? []) hints.warn?.(`${path} ${note}.`);
  if (table.leftOut.length > 0) hints.warn?.(`Left out of ${path}: ${listed(table.leftOut)}`);
  return {
    path,
    files: file.files,
    channels: table.voltages,
    rateHz: file.rateHz,
    rows: file.rows,
    firstTimeS: file.firstTimeS ?? 0,
    startMs: file.startMs,
    ...originOf(file),
    has: (input) => table.has(input),
    describe(input) {
      const terms = table.find(input);
      const role = terms.find((term) => term.role !== 'measured')?.role ?? 'measured';
      const name = terms.map((term) => (term.role === 'measured' ? term.name : term.lead)).join('-');
      return { name, role, rangeUv: terms.length === 1 ? terms[0].rangeUv : undefined };
    },
    annotations: async () => (await file.annotations?.()) ?? [],
    async *read(inputs, interval = {}, onProgress = undefined) {
      const resolved = inputs.map((input) => table.resolve(input));
      const scaleOf = new Map(resolved.flat().map(({ column, scale }) => [column, scale]));
      const [columns, scales] = [[...scaleOf.keys()], [...scaleOf.values()]];
      const places = resolved.map((terms) => terms.map(({ column }) => columns.indexOf(column)));
      const [fromRow, toRow] = rowRange(path, file, interval);
      const onBytes = toRow === Infinity ? onProgress : undefined;
      let rows = 0;
      for await (const block of file.read({ columns, scales, fromRow, toRow, onBytes })) {
        rows += rowsOf(block);
        yield toInputs(block, places);
        if (toRow < Infinity) onProgress?.(rows / (toRow - fromRow));
      }
      if (rows === 0 && toRow > fromRow && columns.length > 0) throw pastTheEnd(path, interval.fromS ?? 0);
      onProgress?.(1);
    },
  };
}
