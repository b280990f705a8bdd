import { Matrix, solve } from 'ml-matrix';
import { type Block, columnOf, rowsOf } from '../../calibration/block.js';
import { EIGHT_LEADS, toTwelveLeads } from '../../calibration/leads.js';
import { BandFilter } from '../../src/pipeline/filter.js';
import { openRecord, readAll } from '../../src/records/open.js';
import { Bed, exponential, type LinkSettings, percentile, type Signal, seededRandom } from './links.js';

export const PATCHES = { chest: ['V2-V1', 'V4-V3', 'V6-V5'], frank: ['X', 'Y', 'Z'] };

/** What a converter at this rate would see of a 1000 Hz channel: its anti-aliasing filter, without any delay. */
function bandLimited(samples: Float32Array, rateHz: number) {
  const reach = Math.round(6000 / rateHz);
  const taps = Array.from({ length: 2 * reach + 1 }, (_, i) => {
    const angle = (2 * Math.PI * 0.4 * rateHz * (i - reach)) / 1000;
    return (angle === 0 ? 1 : Math.sin(angle) / angle) * (1 + Math.cos((Math.PI * (i - reach)) / (reach + 1)));
  });
  const sum = taps.reduce((total, tap) => total + tap);
  return samples.map((_, row) => {
    let value = 0;
    for (let i = 0; i < taps.length; i++)
      value += taps[i] * samples[(row + i - reach + samples.length) % samples.length];
    return value / sum;
  });
}

/** Plays a 1000 Hz channel in a loop, tilted so that its ends meet. */
function looped(recorded: Float32Array, rateHz: number): Signal {
  const rows = recorded.length;
  const samples = bandLimited(
    recorded.map((value, row) => value - ((recorded[rows - 1] - recorded[0]) * row) / rows),
    rateHz,
  );
  return (ms) => {
    const row = Math.floor(ms) + rows;
    const f = ms + rows - row;
    const a = samples[(row - 1) % rows];
    const b = samples[row % rows];
    const c = samples[(row + 1) % rows];
    const d = samples[(row + 2) % rows];
    return b + 0.5 * f * (c - a + f * (2 * a - 5 * b + 4 * c - d + f * (3 * (b - c) + d - a)));
  };
}

/** The signals of a PTB record for three patches at these rates, and for a 500 Hz reference. */
export async function recordedBody(path: string, inputs: string[], ratesHz = [500, 500, 500]) {
  const block = await readAll(await openRecord(path), [...inputs, ...EIGHT_LEADS]);
  const signals = Array.from({ length: block.width }, (_, i) => looped(columnOf(block, i), ratesHz[i] ?? 500));
  return { patches: signals.slice(0, inputs.length), reference: signals.slice(inputs.length) };
}

function fitRegression(inputs: Block, reference: Block) {
  const rowOf = (block: Block, row: number) => [...block.data.subarray(row * block.width, (row + 1) * block.width)];
  const whole = [...Array(rowsOf(inputs)).keys()].filter(
    (row) => row >= 1000 && ![...rowOf(inputs, row), ...rowOf(reference, row)].some(Number.isNaN),
  );
  const design = new Matrix(whole.map((row) => [...rowOf(inputs, row), 1]));
  return solve(design, new Matrix(whole.map((row) => rowOf(reference, row))))
    .transpose()
    .to2DArray();
}

/** Runs a bed on, and scores the regression against the reference wherever the gateway has all three inputs. */
function score(bed: Bed, weights: number[][], seconds: number, everyTenSeconds = (_elapsedS: number) => {}) {
  const filters = [3, 8].map((width) => new BandFilter({ filter: 'monitor' }, 500, width));
  const squares = new Float64Array(12);
  const skewsMs: number[] = [];
  const counts = { scored: 0, rows: 0, doubted: 0 };
  for (let elapsedS = 0; elapsedS < seconds; elapsedS += 10) {
    everyTenSeconds(elapsedS);
    const frames = bed.run(10);
    skewsMs.push(...bed.skewsMs(frames));
    counts.doubted += frames.filter((frame) => !frame.synchronised).length * 20;
    const x = filters[0].process(bed.signals(frames)).data;
    const errors = filters[1].process(bed.signals(frames, 'reference'));
    for (let i = 0; i < errors.data.length; i++) {
      const w = weights[i & 7];
      const at = 3 * (i >> 3);
      errors.data[i] -= w[0] * x[at] + w[1] * x[at + 1] + w[2] * x[at + 2] + w[3];
    }
    const { data } = toTwelveLeads(errors);
    counts.rows += data.length / 12;
    // The filters settle during the first 2 s.
    for (let at = elapsedS === 0 ? 12_000 : 0; at < data.length; at += 12) {
      if (Number.isNaN(data[at])) continue;
      counts.scored++;
      for (let lead = 0; lead < 12; lead++) squares[lead] += data[at + lead] ** 2;
    }
  }
  return {
    rmseUv: squares.reduce((sum, square) => sum + Math.sqrt(square / counts.scored), 0) / 12,
    skewMs: percentile(skewsMs, 0.95),
    gapPercent: 100 * (1 - counts.scored / counts.rows),
    doubtPercent: (100 * counts.doubted) / counts.rows,
  };
}

/** Three radio patches of different makes against the same three on one clock, with one reconnect half way. */
export async function threePatchTrial(path: string, inputs: string[], seconds: number, seed: number) {
  const random = seededRandom(seed);
  // A packet waits for the radio's next connection event, and now and then for a retry.
  const radio = (intervalMs: number) => (draw: () => number) =>
    intervalMs * (draw() + (draw() < 0.1 ? 1 : 0)) + exponential(1)(draw);
  const makes: LinkSettings[] = [
    { rateHz: 130, packetMs: 600, jitter: radio(30) },
    { rateHz: 256, packetMs: 62.5, jitter: radio(15) },
    { rateHz: 1000, packetMs: 7.5, jitter: radio(7.5) },
  ];
  const speeds = [1.001, 0.999, 1 + 0.001 * (2 * random() - 1)];
  const patches = inputs.map((_, i) => makes[(i + seed) % 3]);
  const body = await recordedBody(
    path,
    inputs,
    patches.map((patch) => patch.rateHz ?? 500),
  );
  const reference: LinkSettings = { role: 'reference', signals: body.reference };

  const bed = new Bed(
    [
      ...patches.map((patch, i) => ({
        ...patch,
        signals: [body.patches[i]],
        speed: speeds[i],
        delayMs: 5 + 60 * random(),
        loss: 0.01,
      })),
      { ...reference, speed: 1.0001, delayMs: 2, jitter: exponential(1) },
    ],
    seed,
  );
  const calibration = bed.calibrate();
  const calibratedS = bed.time.nowMs() / 1000;
  const independent = score(bed, fitRegression(calibration.inputs, calibration.reference), seconds, (elapsedS) => {
    if (elapsedS !== 10 * Math.floor(seconds / 20)) return;
    const link = bed.links[Math.floor(3 * random())];
    link.settings.delayMs = 5 + 60 * random();
    link.connect(3000);
  });

  const ideal = new Bed(
    [...patches.map(({ rateHz }, i) => ({ rateHz, signals: [body.patches[i]], packetMs: 100 })), reference],
    seed,
  );
  ideal.run(calibratedS - 15);
  const frames = ideal.run(15);
  const [x, y] = [ideal.signals(frames), ideal.signals(frames, 'reference')].map((block) =>
    new BandFilter({ filter: 'monitor' }, 500, block.width).process(block),
  );
  const sharedClockUv = score(ideal, fitRegression(x, y), seconds).rmseUv;
  return { ...independent, sharedClockUv, delayMs: bed.aligner.delayMs };
}
