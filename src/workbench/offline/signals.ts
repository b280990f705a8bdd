import { isDeepStrictEqual } from 'node:util';
import { identity, range } from '../../../calibration/algebra.js';
import type { ChannelInfo } from '../../../calibration/beats/findings.js';
import { type Block, concatRows, pickColumns, rowsOf, sliceRows } from '../../../calibration/block.js';
import { holdsAll } from '../../../calibration/lead-algebra.js';
import { applyTransform, exactTransform, type Transform, withoutUnusedInputs } from '../../../calibration/transform.js';
import type { Interval, SignalRecord } from '../../records/record.js';
import { toMeasuredLeads } from '../../records/twelve-lead.js';

export type Progress = (fraction: number) => void;

/** Which of a record's channels to read, and how to turn them into the signals wanted. */
interface Selection {
  readonly channels: readonly string[];
  convert(block: Block): Block;
}

/** As that from the eight leads of a 12-lead record to themselves. */
const changesNothing = ({ inputs, weights, offsetsUv }: Transform): boolean =>
  isDeepStrictEqual(weights, identity(inputs.length)) && !offsetsUv?.some(Boolean);

export function selectThrough(transform: Transform): Selection {
  const lean = withoutUnusedInputs(transform);
  return {
    channels: lean.inputs,
    convert: changesNothing(lean) ? (block) => block : (block) => applyTransform(lean, block),
  };
}

/** Inputs by name or, as ES from the electrodes E and S, by definition. Reading reports any that are absent. */
export function selectInputs(record: SignalRecord, names: readonly string[]): Selection {
  if (!names.every((name) => record.has(name)) && holdsAll(record.channels, names)) {
    return selectThrough(exactTransform('inputs', record.channels, names));
  }
  return { channels: names, convert: (block) => block };
}

/** What the analysis needs to know of some inputs. One that is formed by definition has no range of its own. */
export const channelInfosOf = (record: SignalRecord, names: readonly string[]): ChannelInfo[] =>
  names.map((name) => ({ name, rangeUv: record.has(name) ? record.describe(name).rangeUv : undefined }));

/** The same rows of the inputs and of `EIGHT_LEADS`. */
export interface Pair {
  readonly inputs: Block;
  readonly reference: Block;
}

/** Streams the inputs beside the reference, unfiltered. */
export async function* readPairs(
  record: SignalRecord,
  inputNames: readonly string[],
  interval: Interval,
  onProgress?: Progress,
): AsyncIterable<Pair> {
  const inputs = selectInputs(record, inputNames);
  const reference = selectThrough(toMeasuredLeads(record));
  const inputColumns = range(inputs.channels.length);
  const referenceColumns = range(reference.channels.length, inputColumns.length);
  for await (const block of record.read([...inputs.channels, ...reference.channels], interval, onProgress)) {
    yield {
      inputs: inputs.convert(pickColumns(block, inputColumns)),
      reference: reference.convert(pickColumns(block, referenceColumns)),
    };
  }
}

export function slicePair({ inputs, reference }: Pair, from: number, to: number = rowsOf(inputs)): Pair {
  return { inputs: sliceRows(inputs, from, to), reference: sliceRows(reference, from, to) };
}

export function concatPairs(pairs: readonly Pair[]): Pair {
  return {
    inputs: concatRows(pairs.map(({ inputs }) => inputs)),
    reference: concatRows(pairs.map(({ reference }) => reference)),
  };
}
