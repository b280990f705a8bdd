import { readdir, stat } from 'node:fs/promises';
import { basename, dirname, extname, join } from 'node:path';
import { type Block, concatRows, rowsOf } from '../../calibration/block.js';
import { ChannelTable } from './channels.js';
import { statOf, unreadable } from './files.js';
import type { SignalFile } from './format.js';
import type { Interval, RecordHints, SignalRecord } from './record.js';
import { fileSource, memorySource, readPart, type Source } from './source.js';

/** A device's true rate may be this far from the nominal one that a user passes. */
const RATE_TOLERANCE = 0.02;
const RECORD_EXTENSIONS = ['.hea', '.edf', '.bdf', '.csv', '.tsv', '.txt'];

/** WFDB records are named by their header, by a signal file or without an extension. */
async function wfdbHeaderOf(path: string): Promise<string | undefined> {
  const extension = extname(path);
  if (extension.toLowerCase() === '.hea') return path;
  if (RECORD_EXTENSIONS.includes(extension.toLowerCase())) return undefined;
  for (const stem of [path, path.slice(0, path.length - extension.length)]) {
    if (await statOf(`${stem}.hea`)) return `${stem}.hea`;
  }
  return undefined;
}

/** Tells the format by the content. Each is loaded on demand, so that a command starts quickly. */
async function openSource(source: Source, hints: RecordHints): Promise<SignalFile> {
  const start = (await readPart(source, 0, 256)).toString('latin1');
  if (start === '') throw new Error(`${source.name} is empty.`);
  if (/^(0 {7}|\xffBIOSEMI)[^\n]{248}/.test(start) || /\.[eb]df$/i.test(source.name)) {
    return (await import('./edf/reader.js')).openEdf(source, hints);
  }
  return (await import('./csv/reader.js')).openCsv(source, hints);
}

async function openFile(path: string, hints: RecordHints): Promise<SignalFile> {
  const header = await wfdbHeaderOf(path);
  if (header) return (await import('./wfdb/reader.js')).openWfdb(header, hints);
  if ((await statOf(path))?.isFIFO()) throw new Error(`${path} is a pipe. Save it to a file first.`);
  return openSource(await fileSource(path), hints);
}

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

/** Opens a WFDB, EDF, BDF or text record. Only its header is read, and for text its first rows. */
export async function openRecord(path: string, hints: RecordHints = {}): Promise<SignalRecord> {
  return toRecord(path, await openFile(path, hints), hints);
}

/** Opens a file of any single-file format that is held in memory, such as an upload. Messages call it `name`. */
export async function openBytes(bytes: Uint8Array, hints: RecordHints = {}, name = 'The file'): Promise<SignalRecord> {
  return toRecord(name, await openSource(memorySource(name, bytes), hints), hints);
}

function toRecord(path: string, file: SignalFile, hints: RecordHints): SignalRecord {
  const { patient: patientId, bandHz, notchHz } = file.provenance ?? {};
  if (file.rows === 0) throw new Error(`${path} holds no samples.`);
  if (hints.rateHz && Math.abs(hints.rateHz / file.rateHz - 1) > RATE_TOLERANCE) {
    throw new Error(`${path} is sampled at ${file.rateHz} Hz, not ${hints.rateHz} Hz. Correct --rate or leave it out.`);
  }
  const table = new ChannelTable(path, file.signals, hints.unit);
  return {
    path,
    files: file.files,
    channels: table.voltages,
    rateHz: file.rateHz,
    rows: file.rows,
    firstTimeS: file.firstTimeS ?? 0,
    startMs: file.startMs,
    provenance: file.provenance ?? {},
    acquisition: file.acquisition ?? { patientId, highPassHz: bandHz?.[0], lowPassHz: bandHz?.[1], notchHz },
    has: (input) => table.has(input),
    describe(input) {
      const terms = table.find(input);
      const role = terms.find((term) => term.role !== 'measured')?.role ?? 'measured';
      return { name: terms.map((term) => (term.role === 'measured' ? term.name : term.lead)).join('-'), role };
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

/** A stream of blocks as one. For intervals that fit in memory. */
export async function gatherRows(stream: AsyncIterable<Block>, width: number): Promise<Block> {
  const blocks: Block[] = [];
  for await (const block of stream) blocks.push(block);
  return { width, data: concatRows(blocks).data };
}

/** Some inputs of a record in one block. */
export async function readAll(record: SignalRecord, inputs: readonly string[], interval?: Interval): Promise<Block> {
  return gatherRows(record.read(inputs, interval), inputs.length);
}

async function recordsIn(folder: string): Promise<string[]> {
  const files = (await readdir(folder, { recursive: true }))
    .filter((name) => !/(^|[\\/])(\.|~\$|__MACOSX)/.test(name))
    .map((name) => join(folder, name))
    .sort();
  const having = (pattern: RegExp): string[] => files.filter((file) => pattern.test(basename(file)));
  const headers = having(/\.hea$/i);
  const { segmentsOf } = await import('./wfdb/header.js');
  const segments = new Set<string>();
  for (const header of headers) {
    for (const name of await segmentsOf(header)) segments.add(join(dirname(header), `${name}.hea`));
  }
  const binary = [...headers.filter((header) => !segments.has(header)), ...having(/\.[eb]df$/i)].sort();
  // Tables beside WFDB or EDF records are a database's lists of patients and diagnoses.
  const found = [binary, having(/\.[ct]sv$/i), having(/^(?!readme|licen[cs]e).*\.txt$/i)].find((some) => some.length);
  if (!found)
    throw new Error(`${folder} holds no records. Expected files that end in ${RECORD_EXTENSIONS.join(', ')}.`);
  return found;
}

/** The records that some paths name. A folder stands for every record in it and below it, in the order of their names. */
export async function findRecords(paths: string | readonly string[]): Promise<string[]> {
  const found: string[][] = [];
  for (const path of [paths].flat()) {
    const header = await wfdbHeaderOf(path);
    const entry = await stat(header ?? path).catch((error) => unreadable(path, error));
    found.push(entry.isDirectory() ? await recordsIn(path) : [header ?? path]);
  }
  return found.flat();
}
