import { type Episode, type EpisodeKind, type Heart, TACHYCARDIA_BPM } from '../../../calibration/beats/findings.js';
import { mean, sum } from '../../../calibration/signal/statistics.js';
import type { Alert, AlertKind } from '../../messages/monitoring.js';
import type { AlertLimits } from './alert-limits.js';
import type { AlertFacts, Finding, IsActive } from './alert-rules.js';
import { describeEpisode, lengthS } from './episode-log.js';

/** Markedly worse is this much faster or slower. */
const WORSE = { fasterBpm: 30, slowerBpm: 10 };
/** A pause that lasts this long is a standstill, and is announced anew. */
const STANDSTILL_S = 10;
/** The rate takes up to 8 s to show a change, and an extreme one must be announced within 15 s. */
const EXTREME_AFTER_S = 3;
/** Longer than a new signal takes to give a rate. */
const UNKNOWN_AFTER_S = 10;
/** How far back within its limit a value must come to end an alert. */
const RATE_MARGIN_BPM = 5;
const ECTOPY_RELEASE = 0.7;
/** Bedside monitors call a bradycardia on five beats. */
const SLOW_INTERVALS = 4;

function emergency(kind: AlertKind, episode: Episode, severity = 0): Finding {
  const [onset, lastedMs] = [episode.fromMs, episode.toMs - episode.fromMs].map(Math.round);
  const text = `${describeEpisode(episode)} Check the patient now.`;
  return { kind, priority: 'high', afterS: 0, severity, onset, lastedMs, text };
}

export function rhythmFindings({ heart }: AlertFacts, limits: AlertLimits, isActive: IsActive): Finding[] {
  const { pauseSeconds, runSeconds, runBeats, atrialFibrillationSeconds, pvcPerMinute } = limits;
  const longest = (kind: EpisodeKind, leastS: number | null, counts = (_: Episode): boolean => true): Episode[] =>
    heart.episodes
      .filter((episode) => episode.kind === kind && leastS !== null && lengthS(episode) >= leastS && counts(episode))
      .sort((a, b) => lengthS(b) - lengthS(a))
      .slice(0, 1);
  const isTachycardia = ({ beats = 0, bpm = 0 }: Episode): boolean => beats >= runBeats && bpm > TACHYCARDIA_BPM;
  const findings = [
    ...longest('ventricular-fibrillation', 0).map((episode) => emergency('no-rhythm', episode)),
    ...longest('ventricular-run', runSeconds, isTachycardia).map((episode) => emergency('ventricular-run', episode)),
    ...longest('pause', pauseSeconds).map((episode) =>
      emergency('pause', episode, Number(lengthS(episode) >= STANDSTILL_S && STANDSTILL_S > (pauseSeconds ?? 0))),
    ),
  ];
  for (const { fromMs } of longest('atrial-fibrillation', atrialFibrillationSeconds)) {
    const text = 'The rhythm looks like atrial fibrillation. Confirm it with a 12-lead ECG.';
    findings.push({ kind: 'atrial-fibrillation', priority: 'low', afterS: 0, onset: Math.round(fromMs), text });
  }
  if (pvcPerMinute !== null && (heart.pvcPerMinute ?? 0) > pvcPerMinute * (isActive('ectopy') ? ECTOPY_RELEASE : 1)) {
    const text = `${heart.pvcPerMinute} ventricular beats in the last minute, above the limit of ${pvcPerMinute}.`;
    findings.push({ kind: 'ectopy', priority: 'low', afterS: 0, text });
  }
  return findings;
}

/** The rate of the last beats that span some time, if half of them were slow. It need not wait for the mean to follow. */
function slowBeatsBpm({ intervalsS }: Heart, limitBpm: number, spanS: number): number | undefined {
  for (let count = SLOW_INTERVALS; count <= intervalsS.length; count++) {
    const lastS = intervalsS.slice(-count);
    if (sum(lastS) < spanS) continue;
    const bpm = Math.round(60 / mean(lastS));
    const isMostlySlow = 2 * lastS.filter((intervalS) => 60 / intervalS < limitBpm).length >= count;
    return isMostlySlow && bpm <= limitBpm - RATE_MARGIN_BPM ? bpm : undefined;
  }
  return undefined;
}

export function rateFindings(facts: AlertFacts, limits: AlertLimits, isActive: IsActive): Finding[] {
  const { rateBpm, hasArtefact } = facts.heart;
  if (rateBpm === null) return unknownRateFindings(facts, isActive);
  const { rateHighBpm, rateLowBpm, rateExtremeHighBpm, rateExtremeLowBpm, rateSeconds } = limits;
  const findings: Finding[] = [];
  const check = (kind: AlertKind, priority: Alert['priority'], side: 1 | -1, limitBpm: number | null): void => {
    if (limitBpm === null) return;
    const isExtreme = priority === 'high';
    const afterS = isExtreme ? Math.min(rateSeconds, EXTREME_AFTER_S) : rateSeconds;
    const slowBpm = side < 0 && !isActive(kind) ? slowBeatsBpm(facts.heart, limitBpm, afterS) : undefined;
    const bpm = slowBpm ?? rateBpm;
    if (side * (bpm - limitBpm) <= (isActive(kind) ? -RATE_MARGIN_BPM : 0)) return;
    const [moved, beyond] = side > 0 ? ['rose', 'above'] : ['fell', 'below'];
    findings.push({
      kind,
      priority,
      afterS: slowBpm ? 0 : afterS,
      severity: side > 0 ? bpm / WORSE.fasterBpm : -bpm / WORSE.slowerBpm,
      text: `Heart rate ${moved} to ${bpm} a minute, ${beyond} the ${isExtreme ? 'extreme ' : ''}limit of ${limitBpm}.`,
    });
  };
  check('rate-high', 'medium', 1, rateHighBpm);
  check('rate-low', 'medium', -1, rateLowBpm);
  if (!hasArtefact || isActive('rate-extreme-high')) check('rate-extreme-high', 'high', 1, rateExtremeHighBpm);
  check('rate-extreme-low', 'high', -1, rateExtremeLowBpm);
  return findings;
}

/** The net under all other alerts: without a rate nothing watches the heart, so some alert must say why. */
function unknownRateFindings({ contacts, devices }: AlertFacts, isActive: IsActive): Finding[] {
  const isAccountedFor = ({ name }: { name: string }): boolean =>
    isActive('lead-off', name) ||
    isActive('wrong-scale', name) ||
    devices.some(({ lost, channels }) => lost && channels.includes(name));
  if (isActive('device-lost') || contacts.every(isAccountedFor)) return [];
  const text = `The heart rate has been unknown for ${UNKNOWN_AFTER_S} s. Check the patient, then the electrodes and the link.`;
  return [{ kind: 'rate-unknown', priority: 'medium', afterS: UNKNOWN_AFTER_S, text }];
}
