import { dot, multiply, range, submatrix } from './algebra.js';
import { type Block, rowsOf } from './block.js';
import { express } from './lead-algebra.js';

/** A fixed linear map between two lead sets. */
export interface Transform {
  readonly name: string;
  readonly inputs: readonly string[];
  readonly outputs: readonly string[];
  /** One row for each output, one column for each input. */
  readonly weights: number[][];
  readonly offsetsUv?: number[];
  /** Where the numbers come from. */
  readonly source: string;
  /** How far they were checked. */
  readonly status: string;
  /** The typical RMS error over the outputs, on patients that the fit did not see. Absent without such data. */
  readonly errorUv?: number;
}

/** `block` holds the transform's inputs, in order. A missing sample reaches only the outputs that use it. */
export function applyTransform({ name, inputs, weights, offsetsUv }: Transform, block: Block): Block {
  const { width, data: source } = block;
  if (width !== inputs.length) {
    throw new Error(`${name} takes ${inputs.length} channels (${inputs.join(', ')}), but the block has ${width}.`);
  }
  const rows = rowsOf(block);
  const outputs = weights.length;
  const data = new Float32Array(rows * outputs);
  for (let output = 0; output < outputs; output++) {
    const row = weights[output];
    const offsetUv = offsetsUv?.[output] ?? 0;
    for (let from = 0, to = output; to < data.length; from += width, to += outputs) {
      let sum = offsetUv;
      for (let input = 0; input < width; input++) {
        if (row[input] !== 0) sum += row[input] * source[from + input];
      }
      data[to] = sum;
    }
  }
  return { width: outputs, data };
}

function expressAll(
  wanted: readonly string[],
  channels: readonly string[],
  explain: (names: string) => string,
): number[][] {
  const rows = express(wanted, channels);
  const missing = wanted.filter((_, i) => !rows[i]);
  if (missing.length > 0) throw new Error(explain(missing.join(', ')));
  return rows as number[][];
}

/** Terms that cancel must give a true zero, or a gap in that input would still reach the output. */
function snap(weight: number): number {
  return Math.abs(weight - Math.round(weight)) < 1e-12 ? Math.round(weight) + 0 : weight;
}

/**
 * The same transform on the channels at hand, such as electrodes E, A, S, I in place of ES, AS, AI. The result's
 * inputs are `channels`, with no weight on those it does not need. `outputs` may be any leads that follow from its own.
 */
export function adaptTransform(
  transform: Transform,
  channels: readonly string[],
  outputs: readonly string[] = transform.outputs,
): Transform {
  const { name, offsetsUv } = transform;
  const before = expressAll(
    transform.inputs,
    channels,
    (missing) => `${name} needs ${missing}, which the channels (${channels.join(', ')}) do not hold.`,
  );
  const after = expressAll(
    outputs,
    transform.outputs,
    (missing) => `${name} gives ${transform.outputs.join(', ')}, but ${missing} cannot be had from those.`,
  );
  return {
    ...transform,
    inputs: channels,
    outputs,
    weights: multiply(after, multiply(transform.weights, before)).map((row) => row.map(snap)),
    ...(offsetsUv && { offsetsUv: after.map((row) => dot(row, offsetsUv)) }),
  };
}

/** `outputs` from `channels` by the leads' definitions alone, with no estimate. Throws naming what is missing. */
export function exactTransform(name: string, channels: readonly string[], outputs: readonly string[]): Transform {
  const weights = outputs.map((_, row) => outputs.map((_, column) => Number(row === column)));
  const source = 'The definitions of the leads';
  return adaptTransform({ name, inputs: outputs, outputs, weights, source, status: 'exact' }, channels);
}

/** Drops the inputs that have no weight, so that they need not be read. */
export function withoutUnusedInputs(transform: Transform): Transform {
  const { inputs, weights } = transform;
  const used = range(inputs.length).filter((input) => weights.some((row) => row[input] !== 0));
  return {
    ...transform,
    inputs: used.map((input) => inputs[input]),
    weights: submatrix(weights, range(weights.length), used),
  };
}
