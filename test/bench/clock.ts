// The clock's steadiness, and its cost a frame and a bed. Usage: npx tsx --expose-gc test/bench/clock.ts
import { columnOf } from '../../calibration/block.js';
import { EIGHT_LEADS } from '../../calibration/leads.js';
import { SimulatedPatient } from '../../drivers/simulated/patient.js';
import { Aligner } from '../../src/pipeline/clock/index.js';
import { dejitterTrial } from '../support/dejitter.js';
import { Bed, exponential, seededRandom } from '../support/links.js';
import { looped } from '../support/three-patches.js';

const BEDS = 500;
const FRAMES = 500;
const cpuMs = () => (process.cpuUsage().user + process.cpuUsage().system) / 1000;

function heldBytes() {
  globalThis.gc?.();
  globalThis.gc?.();
  return process.memoryUsage().heapUsed + process.memoryUsage().arrayBuffers;
}

const block = {
  width: 11,
  data: new SimulatedPatient({ seed: 1 }).reader(['P1', 'P2', 'P3', ...EIGHT_LEADS])(0, 1000, 40 * FRAMES),
};
const signals = Array.from({ length: 11 }, (_, i) => looped(columnOf(block, i), 500));
const { alignment } = new Bed([
  ...signals.slice(0, 3).map((signal) => ({ signals: [signal] })),
  { role: 'reference', signals: signals.slice(3) },
]).calibrate();
const packets = Array.from({ length: FRAMES }, (_, frame) =>
  signals.slice(0, 3).map((signal) => Float32Array.from({ length: 20 }, (_, row) => signal(40 * frame + 2 * row))),
);

let nowMs = 0;
let frames = 0;
const ticks: (() => void)[] = [];
const never = () => {};
const every = (_: number, tick: () => void) => {
  ticks.push(tick);
  return never;
};
const time = { nowMs: () => nowMs, wallMs: () => nowMs, after: () => never, every };
const info = { address: '', channels: ['P'], rateHz: 500, rateTolerance: 0.01, packetMs: 40, counted: false };
const devices = ['P1', 'P2', 'P3'].map((name) => ({ name, info, role: 'input' as const }));
const emptyBytes = heldBytes();
const aligners = Array.from({ length: BEDS }, () => {
  const aligner = new Aligner({ devices, rateHz: 500, frameRows: 20, time });
  aligner.hold(alignment);
  aligner.start({ next: (grid) => (frames += Number(grid.synchronised)) });
  return aligner;
});

const random = seededRandom(1);
const jitter = exponential(1);
let packet = 0;
let tickMs = 50;
const costsUs = [0, 1, 2].map(() => {
  const [startMs, startFrames] = [cpuMs(), frames];
  for (let frame = 0; frame < FRAMES; frame++) {
    for (; tickMs <= 40 * (packet + 1); tickMs += 50) {
      nowMs = tickMs;
      for (const tick of ticks) tick();
    }
    const arrivalsMs = [0, 1, 2].map(() => 40 * (packet + 1) + jitter(random));
    for (const [bed, aligner] of aligners.entries()) {
      // Beds are at different moments of the signal, so that their beats do not coincide.
      const samples = packets[(frame + 7 * bed) % FRAMES];
      for (let i = 0; i < 3; i++)
        aligner.push(i, { segment: 0, firstIndex: 20 * packet, data: samples[i], arrivalMs: arrivalsMs[i] });
    }
    packet++;
  }
  return (1000 * (cpuMs() - startMs)) / (frames - startFrames);
});
console.log(
  `Three 500 Hz inputs with the beat lock, in ${BEDS} beds by turns: ${Math.min(...costsUs).toFixed(1)} µs a frame`,
);
if (globalThis.gc) console.log(`${((heldBytes() - emptyBytes) / 1000 / aligners.length).toFixed(0)} kB a bed`);

console.log('Steadiness in the setting of the Lab Streaming Layer measurement. The bar: residualMs at most 0.06.');
console.table([1, 2, 3].flatMap((seed) => [0, 1].map((lossS) => ({ seed, lossS, ...dejitterTrial(seed, lossS) }))));
