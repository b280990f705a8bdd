import { execFileSync } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { columnOf } from '../../calibration/block.js';
import { openRecord, readAll } from '../../src/records/open.js';
import { PYTHON } from './needs.js';
import { scratchFolder } from './scratch.js';

/** Writes a file into a new scratch folder, and returns its path. */
export function saved(name: string, content: string | Uint8Array) {
  const path = join(scratchFolder(), name);
  writeFileSync(path, content);
  return path;
}

/** Opens a record and reads some inputs, or all channels, as plain arrays by name. */
export async function load(path: string, { inputs = undefined, interval = undefined, ...hints } = {}) {
  const record = await openRecord(path, hints);
  const names = inputs ?? record.channels;
  const block = await readAll(record, names, interval);
  return { record, columns: Object.fromEntries(names.map((name, i) => [name, [...columnOf(block, i)]])) };
}

/** The largest difference between two series. Infinite if their lengths or their missing samples differ. */
export function largestDifference(a: ArrayLike<number>, b: ArrayLike<number>) {
  let largest = a.length === b.length && a.length > 0 ? 0 : Infinity;
  for (let i = 0; i < a.length; i++) {
    if (Number.isNaN(a[i]) !== Number.isNaN(b[i])) return Infinity;
    largest = Math.max(largest, Math.abs(a[i] - b[i]) || 0);
  }
  return largest;
}

/** Runs a tool and returns what it prints. */
export const tool = (command: string, ...args: string[]) =>
  execFileSync(command, args, { encoding: 'utf8', stdio: ['ignore', 'pipe', 'pipe'], maxBuffer: 1 << 28 });

/** The signals of a file as BioSig reads them, by their label and unit. */
export function readWithBiosig(path: string) {
  const out = join(scratchFolder(), 'biosig.csv');
  tool('save2gdf', '-CSV', path, out);
  const [header, ...lines] = readFileSync(out, 'utf8').trim().split('\n');
  const rows = lines.map((line) => line.split(',').map(Number));
  return Object.fromEntries(JSON.parse(`[${header}]`).map((label, i) => [label, rows.map((row) => row[i])]));
}

/** The header and events of a file as BioSig reads them. */
export const describeWithBiosig = (path: string) => JSON.parse(tool('save2gdf', '-JSON', path));

const EDFLIB_OPEN = `
import ctypes, struct, sys
header = ctypes.create_string_buffer(1 << 22)
failed = ctypes.CDLL('libedf.so.1').edfopen_file_readonly(sys.argv[1].encode(), header, 2)
handle, kind, signals, duration = struct.unpack_from('iiiq', header)
print(f'error {kind}' if failed else f'{["EDF", "EDF+", "BDF", "BDF+"][kind]}, {signals} signals, {duration / 1e7:g} s')
`;

/** What EDFlib makes of a file. It is the strict reader inside EDFbrowser and pyedflib, and checks every annotation. */
export const openWithEdflib = (path: string) => tool(PYTHON, '-c', EDFLIB_OPEN, path).trim();
