import { readdir, stat } from 'node:fs/promises';
import { basename, dirname, extname, join } from 'node:path';
import { type Block, concatRows } from '../../calibration/block.js';
import { openSource } from './detect.js';
import { statOf, unreadable } from './files.js';
import type { SignalFile } from './format.js';
import { withPicks } from './pick.js';
import type { Interval, RecordHints, SignalRecord } from './record.js';
import { toRecord } from './signal-record.js';
import { fileSource, memorySource } from './source.js';
import { listsFile, segmentsOf } from './wfdb/header.js';

/** WFDB records are named by their header, by a signal file that it lists, or without an extension. */
async function wfdbHeaderOf(path: string): Promise<string | undefined> {
  const extension = extname(path);
  if (extension.toLowerCase() === '.hea') return path;
  const beside = `${path.slice(0, path.length - extension.length)}.hea`;
  if (await listsFile(beside, basename(path))) return beside;
  const isBare = !(await statOf(path))?.isFile() && (await statOf(`${path}.hea`));
  return isBare ? `${path}.hea` : undefined;
}

async function openFile(path: string, hints: RecordHints): Promise<SignalFile> {
  const header = await wfdbHeaderOf(path);
  if (header) return (await import('./wfdb/reader.js')).openWfdb(header, hints);
  if ((await statOf(path))?.isFIFO()) throw new Error(`${path} is a pipe. Save it to a file first.`);
  return openSource(await fileSource(path), hints);
}

/** Opens a record of any format. WFDB, EDF and text are streamed later; carts' files and arrays are decoded now. */
export async function openRecord(path: string, hints: RecordHints = {}): Promise<SignalRecord> {
  return toRecord(path, withPicks(path, await openFile(path, hints), hints), hints);
}

/** Opens a file of any single-file format that is held in memory, such as an upload. Messages call it `name`. */
export async function openBytes(bytes: Uint8Array, hints: RecordHints = {}, name = 'The file'): Promise<SignalRecord> {
  return toRecord(name, withPicks(name, await openSource(memorySource(name, bytes), hints), hints), hints);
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
  const segments = new Set<string>();
  for (const header of headers) {
    for (const name of await segmentsOf(header)) segments.add(join(dirname(header), `${name}.hea`));
  }
  const binary = [...headers.filter((header) => !segments.has(header)), ...having(/\.[eb]df$/i)].sort();
  // Tables beside other records are a database's lists of patients and diagnoses, and fewer than the records.
  const kinds = [/\.[ct]sv$/i, /\.(dcm|scp|xml)$/i, /\.(mat|np[yz])$/i].map(having).sort((a, b) => b.length - a.length);
  const found = [binary, kinds[0], having(/^(?!readme|licen[cs]e).*\.txt$/i)].find((some) => some.length);
  if (!found) {
    const endings = '.hea, .edf, .bdf, .csv, .tsv, .txt, .dcm, .scp, .xml, .mat, .npy or .npz';
    throw new Error(`${folder} holds no records. Expected files that end in ${endings}.`);
  }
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
