// The trials behind docs/accuracy.md. Each scores only rows that its fit did not see.
import { dot, range } from '../../calibration/algebra.js';
import { type Block, columnOf, rowsOf, sliceRows } from '../../calibration/block.js';
import { toTwelveLeads } from '../../calibration/leads.js';
import { fitModel, synthesizeAll } from '../../calibration/model/index.js';
import { applyLinear, fitLinear } from '../../calibration/regression.js';
import { Agreement, pooledErrorUv } from '../../calibration/score.js';
import { mean, median } from '../../calibration/statistics.js';
import { findBeats } from '../../src/pipeline/analysis/find-beats.js';
import { between, chapmanRecord, INPUT_SETS, leadsOf, RATE_HZ } from './accuracy-records.js';

export { median };

export const calibrationOf = (block: Block) => between(block, 3, 13);
export const minuteAfter = (block: Block) => between(block, 33, 93);

export const fitOn = (inputs: Block, reference: Block, rateHz = RATE_HZ) =>
  fitModel({ inputs, reference, rateHz, model: 'auto' }).model;

/** Runs a model and plain regression. By default the first 2 s and the last 0.5 s are not scored. */
export function trial(model, inputs: Block, reference: Block, { rateHz = RATE_HZ, isScored = undefined } = {}) {
  const rows = rowsOf(inputs);
  const scored = range(rows).filter(isScored ?? ((row) => row >= 2 * rateHz && row < rows - rateHz / 2));
  const truth = { width: 8, data: new Float32Array(reference.data.length).fill(Number.NaN) };
  for (const row of scored) for (let at = 8 * row; at < 8 * row + 8; at++) truth.data[at] = reference.data[at];
  const { leads, trusted, errorUv } = synthesizeAll(model, inputs, rateHz);
  const agreement = new Agreement().add(leads, truth);
  const plain = new Agreement().add(applyLinear(model.plain, inputs), truth);
  const score = agreement.score();
  const plainScore = plain.rows > 0 ? plain.score() : undefined;
  return {
    ...score,
    slope: mean(Object.values(agreement.slopes())),
    plain: plainScore && { ...plainScore, slope: mean(Object.values(plain.slopes())) },
    ratio: score.rmseUv / plainScore?.rmseUv,
    trustedShare: mean(scored.map((row) => trusted[row])),
    claimedOverTrue: Math.sqrt(mean(scored.map((row) => errorUv[row] ** 2))) / pooledErrorUv(score),
    trusted,
  };
}

/** Calibrates on a Chapman record with its ventricular beats left out, and scores those beats. */
export async function ectopicTrial(name: string, beats: number[]) {
  const block = await chapmanRecord(name);
  const inputs = INPUT_SETS['chest pairs'](block);
  const isScored = (row: number) => beats.some((beat) => row >= beat - 70 && row < beat + 200);
  const seen = { width: 3, data: inputs.data.map((uv, at) => (isScored(Math.floor(at / 3)) ? Number.NaN : uv)) };
  const result = trial(fitOn(seen, leadsOf(block)), inputs, leadsOf(block), { isScored });
  const flagged = beats.filter((beat) => mean([...result.trusted.subarray(beat - 25, beat + 50)]) <= 0.5).length;
  return { ...result, flagged, beats: beats.length };
}

/** Heights from 0 to 1, by the time since the middle of the QRS. */
export const ST_SHAPES = {
  plateau: (s: number) => Math.sin((Math.PI / 2) * Math.max(0, Math.min(1, (s - 0.02) / 0.07, (0.3 - s) / 0.07))) ** 2,
  upsloping: (s: number) => Math.max(0, Math.min((s - 0.02) / 0.02, (0.24 - s) / 0.2)),
};

/**
 * Shifts the heart vector of a PTB record along X, Y and Z after each beat. Gives the worst lead's error in the shift
 * 120 ms after the QRS, as a mean over the three, for the model and for plain regression.
 */
export async function stTrial(model, block: Block, heightUv: number, shape: (s: number) => number) {
  const field = fitLinear(INPUT_SETS.Frank(calibrationOf(block)), calibrationOf(block)).weights;
  const quiet = between(block, 33, 53);
  const beats = [];
  for await (const found of findBeats([INPUT_SETS.Frank(quiet)], ['X', 'Y', 'Z'], RATE_HZ)) {
    beats.push(...found.filter(({ timeS }) => timeS > 2 && timeS < 19).map(({ timeS }) => Math.round(timeS * RATE_HZ)));
  }
  const heights = new Float32Array(rowsOf(quiet));
  for (const beat of beats) for (const row of range(150)) heights[beat + row] = shape(row / RATE_HZ);
  const inputs = INPUT_SETS['chest pairs'](quiet);
  const twelve = (eight: number[]) => [...toTwelveLeads({ width: 8, data: Float32Array.from(eight) }).data];
  const levels = ({ data }: Block) =>
    twelve(range(8).map((lead) => mean(beats.map((beat) => data[(beat + 60) * 8 + lead]))));
  const errorOf = (synthesize: (inputs: Block) => Block) => {
    const before = levels(synthesize(inputs));
    return mean(
      range(3).map((axis) => {
        const gains = field.map((row) => row[axis]);
        const scale = heightUv / Math.max(...twelve(gains.slice(0, 8)).map(Math.abs));
        const data = inputs.data.map((uv, at) => uv + scale * gains[8 + (at % 3)] * heights[Math.floor(at / 3)]);
        const after = levels(synthesize({ width: 3, data }));
        const wanted = twelve(gains.slice(0, 8)).map((gain) => gain * scale * shape(0.12));
        return Math.max(...after.map((uv, lead) => Math.abs(uv - before[lead] - wanted[lead])));
      }),
    );
  };
  return {
    autoUv: errorOf((each) => synthesizeAll(model, each).leads),
    plainUv: errorOf((each) => applyLinear(model.plain, each)),
  };
}

/**
 * Adds another stretch of recorded noise to each input. As in the Noise Stress Test, the signal's power is an eighth
 * of the square of its peak-to-peak height, here the median over stretches of 2 s.
 */
export function withNoise(inputs: Block, noise: Block, snrDb: number, firstRow: number) {
  const rows = rowsOf(inputs);
  const data = inputs.data.slice();
  for (const input of range(inputs.width)) {
    const column = columnOf(inputs, input);
    const stretches = range(Math.floor(rows / 1000)).map((i) => column.subarray(1000 * i, 1000 * (i + 1)));
    const heightUv = median(stretches.map((stretch) => Math.max(...stretch) - Math.min(...stretch)));
    const from = firstRow + 2 * input * rows;
    const added = [...columnOf(sliceRows(noise, from, from + rows), input % 2)];
    const gain = Math.sqrt(heightUv ** 2 / 8 / (dot(added, added) / rows) / 10 ** (snrDb / 10));
    for (let row = 0; row < rows; row++) data[row * inputs.width + input] += gain * added[row];
  }
  return { width: inputs.width, data };
}
