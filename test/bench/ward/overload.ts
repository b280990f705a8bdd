// A gateway at its capacity, at twice that, and at its capacity again. In each phase one more heart stops.
import { setTimeout as sleep } from 'node:timers/promises';
import { quantile, round, share, startWard } from './run.js';

/** For a gateway to shed all that it will, and to take it all back. */
const SETTLE_MS = 25_000;

function ageMsOf(frames, rank: number) {
  const agesMs = frames.map(({ ageMs }) => ageMs);
  return frames.length > 0 ? round(quantile(agesMs, rank)) : null;
}

const longestGapMs = (messages) => Math.max(...messages.slice(1).map(({ atMs }, i) => atMs - messages[i].atMs));

export async function overload({ capacity, seconds, ...settings }) {
  if (!(capacity >= 4)) throw new Error('Give --overload the number of beds that this machine can carry, at least 4.');
  const phases = [capacity, 2 * capacity, capacity];
  const statusBeds = [...phases.keys()];
  const ward = await startWard({ ...settings, beds: capacity, withReferenceFrom: 2 * capacity, statusBeds });
  const rows = [];
  for (const [arrested, beds] of phases.entries()) {
    const resizedMs = performance.now();
    await ward.resize(beds);
    await sleep(SETTLE_MS);
    const settling = ward.takeFrames();
    ward.arrested.add(arrested);
    const fromMs = performance.now();
    await sleep(1000 * seconds);
    const frames = ward.takeFrames().filter(({ bed }) => !ward.arrested.has(bed));
    const afterS = (message, startMs = fromMs) =>
      message?.atMs > startMs ? round((message.atMs - startMs) / 1000) : null;
    const isPause = (alert) => alert?.kind === 'pause';
    const ownStatuses = ward.bedStatuses.filter(({ bed, atMs }) => bed === arrested && atMs > resizedMs);
    const events = ward.events.filter(({ atMs }) => atMs > resizedMs);
    // So many beds may well fill the benchmark's disk within a day.
    const isFalseAlert = ({ type, bed, alert }) =>
      type === 'alert-start' && !ward.arrested.has(bed) && alert.kind !== 'recording-ending';
    const lastChange = ward.statuses.findLast((status, i, all) => i > 0 && `${status.shed}` !== `${all[i - 1].shed}`);
    rows.push({
      beds,
      model: settings.model,
      shed: ward.statuses.at(-1).shed?.join(', ') ?? '',
      lastChangeS: afterS(lastChange, resizedMs),
      // From a frame's first sample, so with the framing and the look-ahead.
      ageP50Ms: ageMsOf(frames, 0.5),
      ageP99Ms: ageMsOf(frames, 0.99),
      settlingAgeMs: ageMsOf(settling, 1),
      trustedPercent: share(frames, ({ trusted }) => trusted),
      pauseAlertS: afterS(events.find(({ bed, alert }) => bed === arrested && isPause(alert))),
      pauseInStatusS: afterS(ownStatuses.find(({ alerts }) => alerts.some(isPause))),
      statusGapS: round(longestGapMs(ownStatuses) / 1000),
      falseAlerts: events.filter(isFalseAlert).length,
      stalledBeds: new Set(events.filter(({ type }) => type === 'stall').map(({ bed }) => bed)).size,
    });
  }
  await ward.stop();
  return rows;
}
