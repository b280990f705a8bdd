import { range } from '../algebra.js';
import { Biquad, secondOrder } from '../signal/filters.js';
import { mean } from '../signal/statistics.js';
import { clamp } from '../signal/vectors.js';
import { autocorrelation, firstTrough, highestOf } from './periodicity.js';

/** Takes out wander, and leaves the slowest flutter. */
const HIGH_PASS_HZ = 1;
/** Above most of fibrillation, and within a QRS complex. */
const QRS_BAND_HZ = 14;
const LONGEST_CYCLE_S = 0.5;
/** Smaller waves are fine fibrillation, which cannot be told from a standstill and raises that alert. */
const LEAST_RMS_UV = 20;
/** Beyond this, size says nothing more. */
const COARSE_RMS_UV = 120;
/** The mean frequency above which a channel shows hum or muscle noise, and says nothing of the heart. */
const FASTEST_HZ = 15;
const LEAST_PRESENT = 0.6;

/** Runs a high-pass over the changes of a signal, so that a gap leaves no step. */
function highPassed(values: Float32Array, cornerHz: number, rateHz: number): Float32Array {
  const filter = new Biquad(secondOrder('high', cornerHz, rateHz));
  const passed = new Float32Array(values.length);
  for (let i = 1, level = 0; i < values.length; i++) {
    level += values[i] - values[i - 1] || 0;
    passed[i] = filter.next(level);
  }
  return passed;
}

/** The mean size, RMS and kurtosis about zero. */
function momentsOf(values: Float32Array): { size: number; rms: number; kurtosis: number } {
  let sizes = 1e-6;
  let squares = 1e-9;
  let fourths = 1e-18;
  for (let i = 0; i < values.length; i++) {
    const square = values[i] * values[i];
    sizes += Math.abs(values[i]);
    squares += square;
    fourths += square * square;
  }
  const { length } = values;
  return { size: sizes / length, rms: Math.sqrt(squares / length), kurtosis: (length * fourths) / squares ** 2 };
}

/** What is left where a signal is added to itself half a cycle later: little of a sine wave. Kuo and Dillman 1978. */
function leakage(values: Float32Array, halfCycleSteps: number): number {
  let left = 0;
  let all = 1e-9;
  for (let i = halfCycleSteps; i < values.length; i++) {
    left += Math.abs(values[i] + values[i - halfCycleSteps]);
    all += Math.abs(values[i]) + Math.abs(values[i - halfCycleSteps]);
  }
  return left / all;
}

/** The share of the steps that lie beyond a share of the largest. Beats leave most of the time to the baseline. */
function shareBeyond(values: Float32Array, share: number): number {
  let largest = 0;
  let count = 0;
  for (let i = 0; i < values.length; i++) largest = Math.max(largest, Math.abs(values[i]));
  for (let i = 0; i < values.length; i++) if (Math.abs(values[i]) > share * largest) count++;
  return count / values.length;
}

/** Describes some seconds of one channel, for telling flutter and fibrillation. Undefined if it shows too little. */
export function fibrillationFeatures(signal: Float32Array, rateHz: number): number[] | undefined {
  let present = 0;
  for (let i = 0; i < signal.length; i++) if (!Number.isNaN(signal[i])) present++;
  if (present < LEAST_PRESENT * signal.length) return undefined;
  const waves = highPassed(signal, HIGH_PASS_HZ, rateHz);
  const ofWaves = momentsOf(waves);
  if (ofWaves.rms < LEAST_RMS_UV) return undefined;
  const slopes = new Float32Array(waves.length);
  for (let i = 2; i < waves.length; i++) slopes[i] = waves[i] - waves[i - 2];
  const sharp = highPassed(signal, QRS_BAND_HZ, rateHz);
  const [ofSlopes, ofSharp] = [momentsOf(slopes), momentsOf(sharp)];
  const halfCycleSteps = clamp((2 * Math.PI * ofWaves.size) / ofSlopes.size, 1, rateHz);
  if (rateHz / halfCycleSteps / 2 > FASTEST_HZ) return undefined;
  const correlations = autocorrelation(slopes, new Float64Array(Math.ceil(LONGEST_CYCLE_S * rateHz)));
  const trough = firstTrough(correlations);
  const quarters = (values: Float32Array): Float32Array[] =>
    range(4).map((i) => values.subarray((i * values.length) >> 2, ((i + 1) * values.length) >> 2));
  const sizes = quarters(slopes).map((quarter) => momentsOf(quarter).rms);
  return [
    Math.log(Math.min(1, ofWaves.rms / COARSE_RMS_UV)),
    leakage(waves, Math.round(halfCycleSteps)),
    Math.log(halfCycleSteps / rateHz),
    Math.log(ofWaves.kurtosis),
    Math.log(ofSlopes.kurtosis),
    ofSlopes.size / ofSlopes.rms,
    ofSharp.size / ofSharp.rms,
    Math.log(ofSharp.rms / ofWaves.rms),
    mean(quarters(waves).map((quarter) => shareBeyond(quarter, 0.2))),
    mean(quarters(slopes).map((quarter) => shareBeyond(quarter, 0.2))),
    Math.min(...sizes) / Math.max(...sizes),
    Math.log(trough / rateHz),
    correlations[trough],
    highestOf(correlations, trough),
  ];
}
