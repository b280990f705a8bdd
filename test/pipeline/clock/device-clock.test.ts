import { describe, expect, it } from 'vitest';
import { dejitterTrial } from '../../support/dejitter.js';
import { Bed, exponential } from '../../support/links.js';

describe('the clock fit', () => {
  it.each([0, 1])('is as steady as the dejitter of Lab Streaming Layer, with %i s of loss', (lossS) => {
    const { residualMs, worstMs, lostSamples } = dejitterTrial(1, lossS);
    expect(residualMs).toBeLessThan(0.06);
    expect(worstMs).toBeLessThan(0.1);
    expect(lostSamples).toBe(500 * lossS);
  });

  it('is not moved by two seconds of congestion on a counted link', () => {
    const bed = new Bed([{ jitter: exponential(2) }]);
    bed.run(10);
    bed.links[0].settings.delayMs = 80;
    const frames = bed.run(2);
    bed.links[0].settings.delayMs = 0;
    frames.push(...bed.run(4));
    expect(Math.max(...bed.errorsMs(frames, 0).map(Math.abs))).toBeLessThan(0.2);
    expect(bed.missingRows(frames, 0)).toBe(0);
  });

  it('follows a resonator that warms up', () => {
    // A delay that grows with the square of time is a rate that changes, here by 100 ppm in five minutes.
    const bed = new Bed([{ jitter: exponential(2) }]);
    const warmingMs = (ms: number) => (0.5 * 100e-6 * ms ** 2) / 300_000;
    bed.time.every(100, () => (bed.links[0].settings.delayMs = warmingMs(bed.time.nowMs())));
    const offMs = bed.run(300).map((frame) => Math.abs(bed.errorMs(frame, 0) - warmingMs(frame.claimedMs)));
    expect(Math.max(...offMs.slice(50).filter(Number.isFinite))).toBeLessThan(0.5);
  });
});
