import type { VNode } from 'preact';
import { EPISODE_KINDS, type EpisodeKind } from '../../calibration/beats/findings.js';
import {
  beatCount,
  type Entry,
  type Extreme,
  type HolterFigures,
  notAnalysedMs,
  type Stretch,
} from '../../src/messages/review.js';
import { PAGE_MS } from '../paper/printout.js';
import { Facts, Panel } from '../shell/parts.js';
import { duration, episodeTitle } from '../shell/words.js';
import type { Review } from './review.js';

const UNKNOWN = '–';
const count = (value: number): string => value.toLocaleString('en-GB');
const share = (part: number): string => (part > 0 && part < 0.001 ? 'under 0.1 %' : `${(100 * part).toFixed(1)} %`);
const length = (ms: number): string => (ms < 10_000 ? `${(ms / 1000).toFixed(1)} s` : duration(ms));
const sizeOf = ({ from, to, beats, bpm }: Stretch): string =>
  beats ? `${beats} beats at ${bpm} bpm` : length(to - from);

/** The worst of each kind, each with the instant that its strip is to have in the middle. */
export function worstOf({ shown: { holter, summary, entries, whole } }: Review): Entry[] {
  const worst = (id: string, t: number, text: string): Entry => ({ id: `${id} ${t}`, t, kind: 'note', text });
  const episodes = EPISODE_KINDS.flatMap((kind) => {
    const { longest, fastest } = holter.episodes[kind] ?? {};
    if (!longest) return [];
    const title = episodeTitle(kind);
    // An ST shift is plainest well after its start, and in the leads that its alert names.
    const isSt = kind === 'st-shift';
    const named = isSt && entries.find(({ alert, t }) => alert?.kind === kind && t >= longest.from && t <= longest.to);
    // An episode that fits on its strip is shown whole.
    const halfMs = Math.round((longest.to - longest.from) / 2);
    const t = longest.from + (isSt || halfMs < PAGE_MS / 2 ? halfMs : 0);
    const first = {
      ...worst(kind, t, `${title}, the longest: ${sizeOf(longest)}`),
      alert: named ? named.alert : undefined,
    };
    if (!fastest || fastest.from === longest.from) return [first];
    return [first, worst(kind, fastest.from, `${title}, the fastest: ${sizeOf(fastest)}`)];
  });
  // A rate is the mean of the seconds before it is shown.
  const rate = (name: string, { t, value }: Extreme): Entry =>
    worst(name, Math.max(whole.fromMs + PAGE_MS, t) - PAGE_MS / 2, `${name} rate: ${value} bpm`);
  return [...episodes, ...(summary.bpm ? [rate('Lowest', summary.bpm.low), rate('Highest', summary.bpm.high)] : [])];
}

function episodeWords({ episodes }: HolterFigures, kind: EpisodeKind): string {
  const found = episodes[kind];
  if (!found) return 'None found';
  const { longest, fastest, ms } = found;
  if (fastest) return `${count(found.count)}; longest ${sizeOf(longest)}; fastest ${sizeOf(fastest)}`;
  return `${count(found.count)}; ${length(ms)} in all; longest ${sizeOf(longest)}`;
}

/** Beats, episodes, QTc and variability. Without analysed time it rules nothing out. */
export function HolterFindings({ review }: { review: Review }): VNode {
  const { holter } = review.shown;
  const { analysedMs, beats, couplets, longestRrMs, afBurden = 0, qtcMs, hrv, rejectedEpisodes } = holter;
  if (analysedMs === 0) {
    return (
      <Panel title="Rhythm" note="not analysed">
        <p class="hint">
          No beats were counted in this span, so nothing is ruled out. Beats are counted once a minute. In a stay from
          before that, a technician can find them in the recordings.
        </p>
      </Panel>
    );
  }
  const all = beatCount(holter);
  const ofAll = (part: number): string => (part > 0 ? `${count(part)} (${share(part / all)})` : '0');
  const episodes = EPISODE_KINDS.map((kind) => [
    kind === 'pause' ? 'Pauses' : episodeTitle(kind),
    episodeWords(holter, kind),
  ]);
  return (
    <div class="holter">
      <Panel title="Beats" note={count(all)}>
        <Facts
          of={{
            Normal: ofAll(beats.N),
            Supraventricular: ofAll(beats.S),
            Ventricular: ofAll(beats.V),
            'Paced or unclassed': ofAll(beats.Q),
            'Ventricular couplets': count(couplets),
            'Longest RR': longestRrMs ? `${(longestRrMs / 1000).toFixed(2)} s` : UNKNOWN,
          }}
        />
      </Panel>
      <Panel title="QTc and variability" note={hrv && `${count(hrv.intervals)} normal intervals`}>
        <Facts
          of={{
            'QTc (Fridericia)': qtcMs ? `${qtcMs.mean} ms (${qtcMs.low.value}–${qtcMs.high.value})` : 'Not measured',
            SDNN: hrv ? `${hrv.sdnnMs.toFixed(0)} ms` : 'Too few normal beats',
            RMSSD: hrv ? `${hrv.rmssdMs.toFixed(0)} ms` : UNKNOWN,
            pNN50: hrv ? `${hrv.pnn50Percent.toFixed(1)} %` : UNKNOWN,
          }}
        />
      </Panel>
      <Panel
        title="Episodes"
        class="episodes"
        note={rejectedEpisodes > 0 && `without ${rejectedEpisodes} that a reader rejected`}
      >
        <Facts
          of={{
            ...Object.fromEntries(episodes),
            'Burden of atrial fibrillation': `${share(afBurden)} of the analysed time`,
          }}
        />
      </Panel>
    </div>
  );
}

const minutes = (ms = 0): string => (ms > 0 && ms < 30_000 ? '<1' : `${Math.round(ms / 60_000)}`);

const HOURLY: Readonly<Record<string, (hour: HolterFigures) => string | number | undefined>> = {
  'Low bpm': ({ bpm }) => bpm?.low.value,
  'Mean bpm': ({ bpm }) => bpm?.mean,
  'High bpm': ({ bpm }) => bpm?.high.value,
  Beats: beatCount,
  S: ({ beats }) => beats.S,
  V: ({ beats }) => beats.V,
  Couplets: ({ couplets }) => couplets,
  Runs: ({ episodes }) => episodes['ventricular-run']?.count ?? 0,
  Pauses: ({ episodes }) => episodes.pause?.count ?? 0,
  'AF, min': ({ episodes }) => minutes(episodes['atrial-fibrillation']?.ms),
  'ST, min': ({ episodes }) => minutes(episodes['st-shift']?.ms),
  'QTc, ms': ({ qtcMs }) => qtcMs?.mean,
  'SDNN, ms': ({ hrv }) => hrv?.sdnnMs.toFixed(0),
};

export function HourTable({ review: { shown, clock } }: { review: Review }): VNode | null {
  const { hours } = shown.holter;
  if (hours.length === 0) return null;
  return (
    <Panel title="By the hour" class="hours" note="hours in which the bed was monitored">
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: on a narrow screen it scrolls, which the keyboard must reach */}
      <section tabIndex={0} aria-label="Table by the hour">
        <table>
          <thead>
            <tr>
              {['From', 'Not analysed, min', ...Object.keys(HOURLY)].map((title) => (
                <th key={title} scope="col">
                  {title}
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {hours.map((hour) => (
              <tr key={hour.fromMs}>
                <th scope="row">
                  {clock.day(hour.fromMs)} {clock.time(hour.fromMs).replace(/:\d\d$/, '')}
                </th>
                <td>{minutes(notAnalysedMs(hour))}</td>
                {Object.entries(HOURLY).map(([title, cellOf]) => (
                  <td key={title}>{(hour.analysedMs > 0 ? cellOf(hour) : undefined) ?? UNKNOWN}</td>
                ))}
              </tr>
            ))}
          </tbody>
        </table>
      </section>
    </Panel>
  );
}
