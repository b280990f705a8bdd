// The CPU time of a frame, in a gateway and in the floor.
import { setTimeout as sleep } from 'node:timers/promises';
import { BODIES } from './load.js';
import { share, startChild, startWard, WATCHED } from './run.js';

export const WARM_UP_MS = 15_000;

/** One calibration for each simulated body, made by a gateway with a reference. */
export async function calibrate(url: string, model: string) {
  const ward = await startWard({ url, beds: BODIES, model, withReferenceFrom: 0 });
  await ward.untilCalibrated();
  const calibrations = Array.from({ length: BODIES }, (_, bed) => ward.readCalibration(bed));
  await ward.stop();
  return calibrations;
}

export async function measureGateway({ seconds, ...settings }) {
  const { beds } = settings;
  const ward = await startWard(settings);
  await sleep(WARM_UP_MS);
  const beginMs = performance.now();
  const wasOverloaded = Boolean(ward.statuses.at(-1)?.overloaded);
  const begin = await ward.ask('cpu');
  ward.forgetFrames();
  await sleep(1000 * seconds);
  const end = await ward.ask('cpu');
  const frames = ward.takeFrames();
  const overloaded = wasOverloaded || ward.statuses.some((status) => status.overloaded && status.atMs > beginMs);
  const memory = await ward.ask('memory');
  await ward.stop();
  if (share(frames, ({ isPersonal }) => isPersonal) !== 100) throw new Error('Not all frames were synthesized.');
  return {
    cpuUs: (end.cpuUs - begin.cpuUs) / ((frames.length * beds) / Math.min(beds, WATCHED)),
    frames,
    wholeFrames: ward.wholeFrames,
    overloaded,
    ...memory,
  };
}

export async function measureFloor({ url, beds, seconds }, frames, flatOut = false) {
  const floor = await startChild('./floor.ts', { url, beds, flatOut, frames });
  await sleep(WARM_UP_MS / 5);
  const cpuUs = await floor.cpuPerFrameUs(seconds / 2);
  await floor.stop();
  return cpuUs;
}
