// Public records, prepared for the accuracy protocol: 500 Hz and 0.5-40 Hz.
import { copyFileSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { range } from '../../calibration/algebra.js';
import {
  type Block,
  columnOf,
  fromColumns,
  missingBlock,
  pickColumns,
  rowsOf,
  sliceRows,
} from '../../calibration/block.js';
import { EIGHT_LEADS } from '../../calibration/leads.js';
import { kernelFor, resample } from '../../src/pipeline/clock/interpolator.js';
import { BandFilter } from '../../src/pipeline/filter.js';
import { openRecord, readAll } from '../../src/records/open.js';
import { shared } from './needs.js';

export const RATE_HZ = 500;
const PAIRS = ['V2-V1', 'V4-V3', 'V6-V5'];

/** Channels 0 to 7 are the eight leads, 8 to 10 the chest pairs, and 11 to 13 Frank's leads where there are any. */
export const leadsOf = (block: Block) => pickColumns(block, range(8));
export const INPUT_SETS = {
  'chest pairs': (block: Block) => pickColumns(block, range(3, 8)),
  Frank: (block: Block) => pickColumns(block, range(3, 11)),
};

export const between = (block: Block, fromS: number, toS: number, rateHz = RATE_HZ) =>
  sliceRows(block, Math.round(fromS * rateHz), Math.round(toS * rateHz));

export function atRate(source: Block, fromHz: number, toHz: number) {
  const step = fromHz / toHz;
  const target = missingBlock(Math.floor((rowsOf(source) - 1) / step), source.width);
  resample({ source, from: 0, to: rowsOf(source), position: 0, step }, kernelFor(step), target, 0);
  return target;
}

const bandLimited = (block: Block) => new BandFilter({ filter: 'monitor' }, RATE_HZ, block.width).process(block);

async function read(path: string, channels?: string[], toS?: number) {
  const record = await openRecord(path, { unit: 'mV' });
  return bandLimited(atRate(await readAll(record, channels ?? record.channels, { toS }), record.rateHz, RATE_HZ));
}

export async function ptbRecords(wanted: (patient: string) => boolean = () => true, toS?: number) {
  const lines = readFileSync(shared('data/ptb/records.tsv'), 'utf8').trim().split('\n').slice(1);
  const records = [];
  for (const [patient, name, seconds, date] of lines.map((line) => line.split('\t'))) {
    if (!wanted(patient)) continue;
    const block = await read(
      shared('data/ptb', patient, `${name}.hea`),
      [...EIGHT_LEADS, ...PAIRS, 'X', 'Y', 'Z'],
      toS,
    );
    records.push({ patient, name, date, isLong: Number(seconds) >= 100, block });
  }
  return records;
}

/** Filtered forward and backward, as 10 s leave a causal filter no time to settle. */
export async function chapmanRecord(name: string) {
  const reversed = (block: Block) => fromColumns(range(block.width).map((i) => columnOf(block, i).reverse()));
  const once = await read(shared('data/chapman', `${name}.hea`), [...EIGHT_LEADS, ...PAIRS]);
  return reversed(bandLimited(reversed(once)));
}

/** The rows of ventricular beats in some Chapman records. They are model-labelled. */
export const ectopicBeats = (): Record<string, number[]> =>
  JSON.parse(readFileSync(shared('data/chapman/ectopic-beats.json'), 'utf8'));

/** Half an hour of two channels. Only `em` comes with a header, which fits all three. */
export async function noiseRecord(name: 'em' | 'bw' | 'ma') {
  const folder = mkdtempSync(join(tmpdir(), 'leadgate-'));
  copyFileSync(shared('data/noise/em.hea'), join(folder, 'em.hea'));
  copyFileSync(shared(`data/noise/${name}.dat`), join(folder, 'em.dat'));
  return read(join(folder, 'em.hea')).finally(() => rmSync(folder, { recursive: true }));
}
