// The CPU time that a gateway spends on one request of the review page.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { EIGHT_LEADS } from '../../../calibration/leads.js';
import { SimulatedPatient } from '../../../drivers/simulated/patient.js';
import { INPUTS, journal, markAt, record, stayFolder } from '../../support/past-stay.js';
import { CLI, inCheckout } from './cost.js';
import { scratch } from './inputs.js';
import type { RowGroups } from './row.js';

const HOUR_MS = 3_600_000;
const FROM_MS = Date.parse('2026-10-01T00:00Z');
const RECORDED_S = 150;
const REQUESTS = { toWarmUp: 100, measured: 100 };
/** Linux counts a process's CPU time in hundredths of a second. */
const TICK_MS = 10;

/** A bed whose last stay has a recording and a journal. */
async function writeBed(dataDir: string, stays: number) {
  let folder: string;
  for (let stay = 1; stay <= stays; stay++) {
    const from = FROM_MS - (stays - stay) * HOUR_MS;
    folder = await stayFolder(dataDir, stay, { from, to: from + 1000 * RECORDED_S });
  }
  const channels = [...INPUTS, ...EIGHT_LEADS];
  const samples = new SimulatedPatient({ seed: 'review' }).reader(channels)(0, 500, 500 * RECORDED_S);
  const rowAt = (t: number) => samples.subarray(((t - FROM_MS) / 2) * channels.length).subarray(0, channels.length);
  await record(folder, FROM_MS, RECORDED_S, { signal: rowAt });
  await journal(folder, FROM_MS, FROM_MS + 1000 * RECORDED_S, { events: [markAt(FROM_MS + 1000, 'Walked')] });
}

function cpuMsOf(pid: number) {
  const [user, system] = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ')[1].split(' ').slice(11, 13);
  return TICK_MS * (Number(user) + Number(system));
}

/** For each kind of request, in ms. The gateway has no live bed, whose work would be counted too. */
async function costsWith(stays: number): Promise<Record<string, number>> {
  const [dataDir, configPath] = [scratch(`${stays}-stays`), scratch('review.yaml')];
  await writeBed(dataDir, stays);
  const config = { dataDir, logLevel: 'error', http: { port: 0 }, mqtt: { port: 0 }, patients: [] };
  writeFileSync(configPath, JSON.stringify(config));
  const child = spawn(process.execPath, [inCheckout(CLI), 'run', configPath], { stdio: ['ignore', 'pipe', 'inherit'] });
  const closed = once(child, 'close');
  try {
    const [, url] = /Dashboard +(\S+)/.exec(String(await Promise.race([once(child.stdout, 'data'), closed])));
    const ask = async (path: string, times: number) => {
      for (let i = 0; i < times; i++) {
        const response = await fetch(new URL(`api/${path}`, url));
        const text = await response.text();
        if (!response.ok) throw new Error(text);
      }
    };
    const costOf = async (path: string) => {
      await ask(path, REQUESTS.toWarmUp);
      const beforeMs = cpuMsOf(child.pid);
      await ask(path, REQUESTS.measured);
      return (cpuMsOf(child.pid) - beforeMs) / REQUESTS.measured;
    };
    const stay = `patients/p001/stays/${stays}`;
    return {
      "Review: a stay's events": await costOf(`${stay}/events`),
      'Review: 10 s of signal': await costOf(`${stay}/excerpt?from=${FROM_MS + 130_000}&to=${FROM_MS + 140_000}`),
    };
  } finally {
    child.kill();
    await closed;
  }
}

export const REVIEW_ROWS: RowGroups = {
  async *review() {
    const [few, many] = [await costsWith(5), await costsWith(1000)];
    for (const [work, cpu] of Object.entries(few)) {
      yield { work, input: '5 past stays', cpu, unit: 'ms' };
      // No growth, within what two runs of one thing differ by.
      const growth = { peer: { name: 'The same with 5', cpu }, target: 1.25 };
      yield { work, input: '1,000 past stays', cpu: many[work], unit: 'ms', ...growth };
    }
  },
};
