// What a model costs: the fit, a 40 ms frame, and a bed's memory. Run `npx tsx --expose-gc test/bench/synthesis.ts`.
import { range } from '../../calibration/algebra.js';
import { rowsOf, sliceRows } from '../../calibration/block.js';
import { createSynthesizer, fitModel, MODEL_NAMES } from '../../calibration/model/index.js';
import { applyLinear } from '../../calibration/regression.js';
import { INPUT_SETS, leadsOf, ptbRecords, RATE_HZ } from '../support/accuracy-records.js';
import { calibrationOf, minuteAfter } from '../support/accuracy-trials.js';

const BEDS = 300;

/** The least CPU time of some runs, which other work on the machine disturbs least. */
function cpuUs(work: () => void, runs: number) {
  return Math.min(
    ...range(runs).map(() => {
      const before = process.cpuUsage();
      work();
      const { user, system } = process.cpuUsage(before);
      return user + system;
    }),
  );
}

function heldBytes() {
  // The second collection frees the buffers that the first found dead.
  globalThis.gc();
  globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

const [{ block }] = await ptbRecords((patient) => patient === 'patient104');
const seen = calibrationOf(block);
const later = INPUT_SETS['chest pairs'](minuteAfter(block));
const frames = range(rowsOf(later) / 20).map((i) => sliceRows(later, 20 * i, 20 * (i + 1)));

const rows = MODEL_NAMES.map((name) => {
  const fit = () =>
    fitModel({ inputs: INPUT_SETS['chest pairs'](seen), reference: leadsOf(seen), rateHz: RATE_HZ, model: name });
  const fitUs = cpuUs(fit, 8);
  const stored = JSON.stringify(fit().model);
  const before = heldBytes();
  const beds = range(BEDS).map(() => createSynthesizer(JSON.parse(stored)));
  for (const bed of beds) bed.process(frames[0]);
  const bedBytes = (heldBytes() - before) / BEDS;
  const aloneUs = cpuUs(() => frames.map((frame) => beds[0].process(frame)), 20) / frames.length;
  const wardUs =
    cpuUs(() => frames.slice(0, 100).map((frame) => beds.map((bed) => bed.process(frame))), 4) / 100 / BEDS;
  const { plain } = JSON.parse(stored);
  const bareUs = cpuUs(() => frames.map((frame) => applyLinear(plain, frame)), 20) / frames.length;
  return {
    model: name,
    'fit of 10 s, ms': Math.round(fitUs / 1000),
    'frame, one bed, µs': Number(aloneUs.toFixed(1)),
    [`frame, ${BEDS} beds, µs`]: Number(wardUs.toFixed(1)),
    'bare regression, µs': Number(bareUs.toFixed(1)),
    'kB a bed': Math.round(bedBytes / 1000),
  };
});
console.table(rows);
