import { execFileSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { median } from '../../../calibration/signal/statistics.js';

export const inCheckout = (path: string) => fileURLToPath(new URL(`../../../${path}`, import.meta.url));
export const CLI = 'dist/src/cli/main.js';

const USAGE = inCheckout('test/bench/speed/usage.py');
/** A short command is run again until it has had this much CPU time. */
const LEAST_TOTAL_S = 1;
const MOST_RUNS = 15;
/** Node parses extra certificates at every start, which would double a bare node's time and flatter the ratios to it. */
const env = { ...process.env, NODE_EXTRA_CA_CERTS: undefined };

/** The CPU time and the memory of a whole process with its threads, as the median of its runs. */
export function costOf(command: readonly string[]): { cpu: number; unit: string; peakMb: number } {
  const cpusS = [];
  const peaksMb = [];
  for (let totalS = 0; totalS < LEAST_TOTAL_S && cpusS.length < MOST_RUNS; totalS += cpusS.at(-1)) {
    const printed = execFileSync('/usr/bin/python3', [USAGE, ...command], { env, encoding: 'utf8', stdio: 'pipe' });
    const [cpuS, peakMb] = printed.split(' ').map(Number);
    cpusS.push(cpuS);
    peaksMb.push(peakMb);
  }
  return { cpu: median(cpusS), unit: 's', peakMb: median(peaksMb) };
}
