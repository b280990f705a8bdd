import { Matrix, solve } from 'ml-matrix';
import { type Block, columnOf, rowsOf } from '../../calibration/block.js';
import { EIGHT_LEADS, toTwelveLeads } from '../../calibration/leads.js';
import { BandFilter } from '../../src/pipeline/filter.js';
import { openRecord, readAll } from '../../src/records/open.js';
import { Bed, exponential, type LinkSettings, percentile, type Seen, type Signal, seededRandom } from './links.js';

export const PATCHES = { chest: ['V2-V1', 'V4-V3', 'V6-V5'], frank: ['X', 'Y', 'Z'] };

/** What a converter at this rate would see of a 1000 Hz channel: its anti-aliasing filter, without any delay. */
function bandLimited(samples: Float32Array, rateHz: number) {
  if (rateHz >= 500) return samples;
  const reach = Math.round(6000 / rateHz);
  const taps = Array.from({ length: 2 * reach + 1 }, (_, i) => {
    const angle = (2 * Math.PI * 0.4 * rateHz * (i - reach)) / 1000;
    return (angle === 0 ? 1 : Math.sin(angle) / angle) * (1 + Math.cos((Math.PI * (i - reach)) / (reach + 1)));
  });
  const sum = taps.reduce((total, tap) => total + tap);
  const filtered = samples.slice();
  for (let row = reach; row < samples.length - reach; row++) {
    let value = 0;
    for (let i = 0; i < taps.length; i++) value += taps[i] * samples[row + i - reach];
    filtered[row] = value / sum;
  }
  return filtered;
}

/** Plays a 1000 Hz channel in a loop, tilted so that its ends meet. */
export function looped(recorded: Float32Array, rateHz: number): Signal {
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

const monitorFilter = (width: number) => new BandFilter({ filter: 'monitor' }, 500, width);

/** Plain regression from some version of the inputs, scored against the reference. */
class Scorer {
  readonly #filter = monitorFilter(3);
  readonly #squares = new Float64Array(12);
  #rows = 0;

  constructor(private readonly weights: number[][]) {}

  /** Scores the rows from `fromRow` on at which `gaps` has all three inputs. */
  add(inputs: Block, reference: Block, gaps: Block, fromRow: number) {
    const x = this.#filter.process(inputs).data;
    const errors = reference.data.slice();
    for (let i = 0; i < errors.length; i++) {
      const w = this.weights[i & 7];
      const at = 3 * (i >> 3);
      errors[i] -= w[0] * x[at] + w[1] * x[at + 1] + w[2] * x[at + 2] + w[3];
    }
    const { data } = toTwelveLeads({ width: 8, data: errors });
    for (let row = fromRow; row < rowsOf(inputs); row++) {
      if (Number.isNaN(data[12 * row] + gaps.data[3 * row] + gaps.data[3 * row + 1] + gaps.data[3 * row + 2])) continue;
      this.#rows++;
      for (let lead = 0; lead < 12; lead++) this.#squares[lead] += data[12 * row + lead] ** 2;
    }
  }

  get rmseUv() {
    return this.#squares.reduce((sum, square) => sum + Math.sqrt(square / this.#rows), 0) / 12;
  }
}

/** The patches as one shared clock would have sampled them: at the very instants of the reference's rows. */
function onSharedClock(bed: Bed, frames: Seen[], patches: Signal[]) {
  const data = new Float32Array(frames.length * 20 * 3);
  let errorMs = bed.errorsMs(frames.slice(0, 30), 3)[0];
  for (const [i, frame] of frames.entries()) {
    errorMs = bed.errorMs(frame, 3) || errorMs;
    for (let at = 0; at < 60; at++)
      data[60 * i + at] = patches[at % 3](frame.claimedMs - errorMs + 2 * Math.floor(at / 3));
  }
  const { data: real } = bed.signals(frames);
  return { whole: { width: 3, data }, withGaps: { width: 3, data: data.map((value, i) => value + 0 * real[i]) } };
}

/** The 95th percentile of the largest difference between the patches' errors, after taking a constant off each. */
function skewAbout(errorsMs: number[][], usualMs: number[]) {
  const moved = errorsMs.map((errors) => errors.map((errorMs, link) => errorMs - usualMs[link]));
  return percentile(
    moved.map((errors) => Math.max(...errors) - Math.min(...errors)),
    0.95,
  );
}

/** Three radio patches of different makes and a wired reference. */
async function radioBed(path: string, inputs: string[], seed: number) {
  const random = seededRandom(seed);
  // A packet waits for the radio's next connection event, and one in ten for a retry.
  const radio = (intervalMs: number) => (draw: () => number) =>
    intervalMs * (draw() + (draw() < 0.1 ? 1 : 0)) + exponential(1)(draw);
  const makes = [
    { rateHz: 130, packetMs: 600, jitter: radio(30) },
    { rateHz: 256, packetMs: 62.5, jitter: radio(15) },
    { rateHz: 1000, packetMs: 7.5, jitter: radio(7.5) },
  ];
  const speeds = [1.001, 0.999, 1 + 0.001 * (2 * random() - 1)];
  const patches = inputs.map((_, i) => makes[(i + seed) % 3]);
  const body = await recordedBody(
    path,
    inputs,
    patches.map((patch) => patch.rateHz),
  );
  const links: LinkSettings[] = [
    ...patches.map((patch, i) => ({
      ...patch,
      signals: [body.patches[i]],
      speed: speeds[i],
      delayMs: 5 + 60 * random(),
      loss: 0.01,
    })),
    { role: 'reference', signals: body.reference, speed: 1.0001, delayMs: 2, jitter: exponential(1) },
  ];
  return { bed: new Bed(links, seed), patches: body.patches, random };
}

/** Calibrates that bed and scores it against one shared clock. Half way, a patch reconnects with another delay. */
export async function threePatchTrial(path: string, inputs: string[], seconds: number, seed: number) {
  const { bed, patches, random } = await radioBed(path, inputs, seed);
  const calibration = bed.calibrate();
  const ideal = onSharedClock(bed, calibration.frames, patches);
  const [real, shared, lossless] = [
    calibration.inputs,
    monitorFilter(3).process(ideal.withGaps),
    monitorFilter(3).process(ideal.whole),
  ].map((block) => new Scorer(fitRegression(block, calibration.reference)));

  const referenceFilter = monitorFilter(8);
  const errorsMs: number[][] = [];
  let doubted = 0;
  for (let elapsedS = 0; elapsedS < seconds; elapsedS += 10) {
    if (elapsedS === 10 * Math.floor(seconds / 20)) {
      const link = bed.links[Math.floor(3 * random())];
      link.settings.delayMs = 5 + 60 * random();
      link.connect(3000);
    }
    const frames = bed.run(10);
    errorsMs.push(...frames.map((frame) => [0, 1, 2].map((link) => bed.errorMs(frame, link))));
    doubted += frames.filter((frame) => !frame.synchronised).length;
    const signals = bed.signals(frames);
    const reference = referenceFilter.process(bed.signals(frames, 'reference'));
    const { whole, withGaps } = onSharedClock(bed, frames, patches);
    const settlingRows = elapsedS === 0 ? 1000 : 0;
    real.add(signals, reference, signals, settlingRows);
    shared.add(withGaps, reference, signals, settlingRows);
    lossless.add(whole, reference, signals, settlingRows);
  }
  const whole = errorsMs.filter((errors) => errors.every(Number.isFinite));
  const usualMs = [0, 1, 2].map((link) =>
    percentile(
      whole.map((errors) => errors[link] - errors[0]),
      0.5,
    ),
  );
  return {
    skewMs: skewAbout(whole, [0, 0, 0]),
    /** Without the constant part, which the regression was fitted with. */
    varyingSkewMs: skewAbout(whole, usualMs),
    rmseUv: real.rmseUv,
    rmseRatio: real.rmseUv / shared.rmseUv,
    ratioToLossless: real.rmseUv / lossless.rmseUv,
    doubtPercent: (100 * doubted) / errorsMs.length,
    delayMs: bed.aligner.delayMs,
  };
}
