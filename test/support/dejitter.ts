import { Bed, exponential } from './links.js';

/** 15 minutes at 500 Hz and 50 ppm, in 10-sample packets delayed by 5 ms plus an exponential 5 ms. Scores the last 13. */
export function dejitterTrial(seed: number, lossS: number) {
  const bed = new Bed([{ speed: 1 + 50e-6, packetMs: 20, delayMs: 5, jitter: exponential(5) }], seed);
  bed.run(120);
  const errorsMs = bed.errorsMs(bed.run(180), 0);
  bed.links[0].silentUntilMs = bed.time.nowMs() + 1000 * lossS;
  errorsMs.push(...bed.errorsMs(bed.run(600), 0));
  const offsetMs = errorsMs.reduce((sum, errorMs) => sum + errorMs) / errorsMs.length;
  return {
    offsetMs,
    residualMs: Math.sqrt(errorsMs.reduce((sum, errorMs) => sum + (errorMs - offsetMs) ** 2, 0) / errorsMs.length),
    worstMs: errorsMs.reduce((worst, errorMs) => Math.max(worst, Math.abs(errorMs - offsetMs)), 0),
    lostSamples: bed.aligner.timing(0).lostSamples,
  };
}
