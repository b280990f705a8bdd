// A gateway at its capacity, at twice that, and at its capacity again. In each phase one more heart stops.
import { setTimeout as sleep } from 'node:timers/promises';
import { quantile, round, share, startWard } from './run.js';

/** For a gateway to shed all that it will, and to take it all back. */
const SETTLE_MS = 25_000;

export async function overload({ url, model, calibrations, capacity, seconds }) {
  if (!(capacity >= 4)) throw new Error('Give --overload the number of beds that this machine can carry, at least 4.');
  const ward = await startWard({ url, beds: capacity, model, calibrations, withReferenceFrom: 2 * capacity });
  const rows = [];
  for (const [arrested, beds] of [capacity, 2 * capacity, capacity].entries()) {
    const resizedMs = performance.now();
    await ward.resize(beds);
    await sleep(SETTLE_MS);
    ward.forgetFrames();
    ward.arrested.add(arrested);
    const fromMs = performance.now();
    await sleep(1000 * seconds);
    const frames = ward.takeFrames().filter(({ bed }) => !ward.arrested.has(bed));
    const agesMs = frames.map(({ ageMs }) => ageMs);
    const pause = ward.events.find(({ bed, alert }) => bed === arrested && alert?.kind === 'pause');
    const { shed = [] } = ward.statuses.at(-1);
    const lastChange = ward.statuses.findLast((status, i, all) => i > 0 && `${status.shed}` !== `${all[i - 1].shed}`);
    rows.push({
      beds,
      model,
      shed: shed.join(', '),
      lastChangeS: lastChange?.atMs > resizedMs ? round((lastChange.atMs - resizedMs) / 1000) : null,
      // From a frame's first sample, so with the framing and the look-ahead.
      ageP50Ms: frames.length > 0 ? round(quantile(agesMs, 0.5)) : null,
      ageP99Ms: frames.length > 0 ? round(quantile(agesMs, 0.99)) : null,
      trustedPercent: share(frames, ({ trusted }) => trusted),
      pauseAlertS: pause ? round((pause.atMs - fromMs) / 1000) : null,
      stalledBeds: new Set(
        ward.events.filter(({ type, atMs }) => type === 'stall' && atMs > resizedMs).map(({ bed }) => bed),
      ).size,
    });
  }
  await ward.stop();
  return rows;
}
