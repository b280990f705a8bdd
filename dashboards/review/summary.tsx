import type { VNode } from 'preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import { LIMITED_VIEW } from '../../calibration/directions.js';
import { TWELVE_LEADS } from '../../calibration/leads.js';
import { mostTelling } from '../../src/messages/entry-rank.js';
import { type Entry, type Extreme, notAnalysedMs } from '../../src/messages/review.js';
import { PrintedSheet } from '../paper/printed-sheet.js';
import { Heading, PAGE_MS, usePrintout } from '../paper/printout.js';
import type { Tracing } from '../paper/tracing.js';
import { ownZone } from '../shell/clock.js';
import { Button } from '../shell/controls.js';
import { download } from '../shell/download.js';
import { useWard } from '../shell/hooks.js';
import { Panel } from '../shell/parts.js';
import { preferences } from '../shell/preferences.js';
import { duration, episodeTitle, millivolts, NOTICE, SOURCE_WORDS } from '../shell/words.js';
import { askTracing, stayUrl } from './api.js';
import { authorOf, EntryTitle, lengthOf } from './entry-list.js';
import { HolterFindings, HourTable, worstOf } from './holter.js';
import { LanesKey, StayLanes } from './lanes.js';
import { reviewAddress } from './place.js';
import { around, hasEcg, particularsOf, type Review, UNSAVED_MS } from './review.js';
import { caveatsDuring, oneRow } from './tracks.js';

const MOST_STRIPS = 24;
/** Enough to keep the gateway's readers busy, and too few to fill their queue. */
const STRIPS_AT_ONCE = 6;
const MOST_LISTED = 200;
const STRIP_HEIGHT_MM = 35;

/** By entry: its signal, or why there is none. */
type Strips = Readonly<Record<string, Tracing | string>>;

/** An ST alert is shown in the first lead that it names. */
const leadOf = ({ alert }: Entry): string =>
  (alert?.kind === 'st-shift' && /\b(aV[RLF]|V[1-6]|I{1,3})\b/.exec(alert.text)?.[0]) || preferences().rhythm;

/** Fetches the strips of the worst of each kind and of the most urgent alerts. */
function useStrips(review: Review): { strips: Strips; isLoading: boolean } {
  const { place, whole, shown } = review;
  const [strips, setStrips] = useState<Strips>({});
  const urgent = mostTelling(
    shown.entries.filter(({ alert, t }) => alert && hasEcg(whole, t)),
    MOST_STRIPS,
  );
  const wanted = [...worstOf(review).filter(({ t }) => hasEcg(whole, t)), ...urgent];
  /** The end of a fresh alert's strip is not on disk yet, so it is fetched again later. */
  const keyOf = ({ id, t }: Entry): string =>
    whole.to === null && t > whole.whole.toMs - UNSAVED_MS ? `${id} so far` : id;
  const next = wanted.filter((entry) => !(keyOf(entry) in strips));
  useEffect(() => {
    if (next.length === 0) return undefined;
    const stop = new AbortController();
    const ask = (entry: Entry): Promise<[string, Tracing | string]> =>
      askTracing(place, around(entry.t, PAGE_MS), stop.signal, leadOf(entry))
        .then((tracing) => tracing ?? 'Not recorded.')
        .catch((error: Error) => `Its strip cannot be shown. ${error.message}`)
        .then((strip) => [keyOf(entry), strip]);
    const left = [...next];
    const found: [string, Tracing | string][] = [];
    const askInTurn = async (): Promise<void> => {
      for (let entry = left.shift(); entry && !stop.signal.aborted; entry = left.shift()) found.push(await ask(entry));
    };
    // They are shown together, as drawing the report anew takes longer than fetching a strip.
    void Promise.all(Array.from({ length: STRIPS_AT_ONCE }, askInTurn)).then(
      () => stop.signal.aborted || setStrips((before) => ({ ...before, ...Object.fromEntries(found) })),
    );
    return () => stop.abort();
  }, [next.map(keyOf).join()]);
  const loaded = wanted.map((entry) => [entry.id, strips[keyOf(entry)] ?? strips[`${entry.id} so far`]]);
  return { strips: Object.fromEntries(loaded), isLoading: next.length > 0 };
}

function Strip({ entry, tracing }: { entry: Entry; tracing: Tracing }): VNode {
  const sheet = {
    rows: [oneRow(tracing, leadOf(entry))],
    mmPerMv: 10,
    heightMm: STRIP_HEIGHT_MM,
    tracks: tracing.tracks,
  };
  return useMemo(
    () => <PrintedSheet title="Ten seconds around that time" {...sheet} fromMs={entry.t - PAGE_MS / 2} />,
    [tracing],
  );
}

/** The same on the screen and on paper. */
function Findings({ review, strips }: { review: Review; strips: Strips }): VNode {
  const { shown, whole, clock } = review;
  const { wornMs, trustedMs, leadsMs, recordedMs, bpm, stUv, poorContactMs, sources, alerts: counts } = shown.summary;
  const spanMs = shown.span.toMs - shown.span.fromMs;
  const percent = (part: number, all: number): string =>
    all > 0 ? `${Math.min(100, Math.floor((1000 * part) / all) / 10)} %` : '–';
  const link = ({ t }: Pick<Extreme, 't'>, text: string): VNode => (
    <a href={hasEcg(whole, t) ? reviewAddress(review.placeAt(t)) : undefined} title={clock.full(t)}>
      {text}
    </a>
  );
  const when = (at: Extreme): VNode => link(at, `${clock.day(at.t)} ${clock.time(at.t)}`);
  const alerts = shown.entries.filter(({ alert }) => alert);
  const telling = new Set(mostTelling(alerts, MOST_LISTED));
  const listed = alerts.filter((entry) => telling.has(entry) || entry.id in strips);
  const leftOut = Object.entries(counts).flatMap(([kind, count]) => {
    const more = count - listed.filter(({ alert, t }) => alert?.kind === kind && t >= shown.span.fromMs).length;
    return more > 0 ? `${episodeTitle(kind)} ${more}` : [];
  });
  const alertCount = Math.max(
    alerts.length,
    Object.values(counts).reduce((sum, count) => sum + count, 0),
  );
  const counted = listed.length < alertCount ? `${listed.length} of ${alertCount}` : alertCount;
  const stripsNote = `; strips of ${alerts.length > MOST_STRIPS ? `the ${MOST_STRIPS} most urgent, ` : ''}5 s before and after the start, at 25 mm/s and 10 mm/mV`;
  const marks = shown.entries.filter(({ kind }) => kind === 'mark');
  const comparisons = shown.entries.filter(({ kind }) => kind === 'comparison');
  const breaks = shown.entries.filter(({ kind }) => kind === 'outage' || kind === 'hole' || kind === 'standby');
  const actions = shown.entries.filter(({ kind, by }) => by && kind !== 'mark' && kind !== 'standby');
  const onStandby = shown.summary.standbyMs > 0 ? `. On standby for ${duration(shown.summary.standbyMs)}` : '';
  const caveats = caveatsDuring(whole, shown.span).filter(
    (text) => text.includes(LIMITED_VIEW) || !whole.calibrations.some((each) => each.text.includes(text)),
  );
  const contacts = Object.entries(poorContactMs).map(([name, ms]) => `${name} ${duration(ms)}`);
  const { holter } = shown;
  const worst = worstOf(review);
  const figures = {
    'Wear time': [
      duration(wornMs),
      `${percent(wornMs, spanMs)} of ${duration(spanMs)}${contacts.length > 0 ? `. Poor contact: ${contacts.join(', ')}` : ''}`,
    ],
    Analysed: [
      duration(holter.analysedMs),
      `${duration(notAnalysedMs(holter))} was not, and is in no figure${onStandby}`,
    ],
    Trusted:
      leadsMs > 0
        ? [percent(trustedMs, wornMs), `of the wear time. 12 leads for ${duration(leadsMs)}`]
        : ['–', 'Only measured channels, and no 12 leads to judge'],
    Rate: bpm
      ? [
          `${bpm.low.value}–${bpm.high.value} bpm`,
          `Mean ${bpm.mean}. Lowest `,
          when(bpm.low),
          ', highest ',
          when(bpm.high),
        ]
      : ['–', 'None was measured'],
    Recorded: [duration(recordedMs), sources.map((source) => SOURCE_WORDS[source]).join('; ')],
  };
  const timed = (items: readonly { t: number; text: string }[]): VNode => (
    <ol class="timed">
      {items.map((item) => (
        <li key={`${item.t} ${item.text}`}>
          {link(item, clock.full(item.t))} <bdi>{item.text}</bdi>
        </li>
      ))}
    </ol>
  );
  function listOf(title: string, all: readonly Entry[]): VNode | null {
    const wordsOf = (entry: Entry): string =>
      [entry.text, authorOf(entry, clock), lengthOf(entry)].filter(Boolean).join(' · ');
    return all.length === 0 ? null : (
      <Panel title={title} note={all.length > MOST_LISTED ? `the first ${MOST_LISTED} of ${all.length}` : all.length}>
        {timed(all.slice(0, MOST_LISTED).map((entry) => ({ t: entry.t, text: wordsOf(entry) })))}
      </Panel>
    );
  }
  function withStrip(entry: Entry, title: VNode, notes: readonly string[] = []): VNode {
    const strip = hasEcg(whole, entry.t) ? strips[entry.id] : 'Not recorded.';
    return (
      <li key={entry.id}>
        <p class="wrap">
          {title} {link(entry, clock.full(entry.t))}
          <span class="hint">
            <bdi>{notes.filter(Boolean).join(' · ')}</bdi>{' '}
            <em>{typeof strip === 'string' ? strip : strip?.caveats?.join(' ')}</em>
          </span>
        </p>
        {typeof strip === 'object' && <Strip entry={entry} tracing={strip} />}
      </li>
    );
  }

  return (
    <div class="findings stack">
      <dl class="figures cards">
        {Object.entries(figures).map(([name, [value, ...note]]) => (
          <div key={name} class="panel">
            <dt>{name}</dt>
            <dd>
              <b>{value}</b> <span class="hint">{note}</span>
            </dd>
          </div>
        ))}
      </dl>
      {[shown.notice ?? [], caveats].flat().map((text) => (
        <strong key={text}>{text}</strong>
      ))}
      <HolterFindings review={review} />
      <Panel
        title="ST extremes"
        note={`highest and lowest reliable level, mV${sources.some((source) => source !== 'measured') ? ', derived' : ''}`}
      >
        {Object.keys(stUv).length === 0 && <p class="hint">No reliable ST level was measured.</p>}
        <dl class="st-extremes">
          {TWELVE_LEADS.filter((lead) => stUv[lead]).map((lead) => (
            <div key={lead}>
              <dt>{lead}</dt>
              <dd>{link(stUv[lead].high, millivolts(stUv[lead].high.value))}</dd>
              <dd>{link(stUv[lead].low, millivolts(stUv[lead].low.value))}</dd>
            </div>
          ))}
        </dl>
      </Panel>
      <Panel title="Calibrations" note={whole.calibrations.length || 'none'}>
        {timed(whole.calibrations.map(({ t, text, score }) => ({ t, text: `${text} (${score})` })))}
      </Panel>
      {listOf('Comparisons with a 12-lead ECG', comparisons)}
      {listOf('Interruptions', breaks)}
      {listOf('Marks', marks)}
      {listOf('Who did what', actions)}
      <HourTable review={review} />
      {worst.length > 0 && (
        <Panel title="The worst of each kind" note="5 s before and after the time given, at 25 mm/s and 10 mm/mV">
          <ol class="worst-strips stack">{worst.map((entry) => withStrip(entry, <b>{entry.text}</b>))}</ol>
        </Panel>
      )}
      <Panel
        title="Alerts"
        note={`${counted || (shown.notice ? 'not known' : 'none')}${alerts.some(({ id }) => id in strips) ? stripsNote : ''}`}
      >
        {leftOut.length > 0 && (
          <strong>Not listed: {leftOut.join(', ')}. The summary of a shorter span lists them.</strong>
        )}
        <ol class="alert-strips stack">
          {listed.map((entry) =>
            withStrip(entry, <EntryTitle entry={entry} />, [lengthOf(entry), entry.text, authorOf(entry, clock)]),
          )}
        </ol>
      </Panel>
    </div>
  );
}

/** The timeline's span in figures, to print or to take as CSV. */
export function SummaryView({ review }: { review: Review }): VNode {
  const ward = useWard();
  const { place, shown, whole, clock } = review;
  const { strips, isLoading } = useStrips(review);
  const findings = useMemo(
    () => <Findings review={review} strips={strips} />,
    [shown, whole, Object.values(strips).filter(Boolean).length, isLoading],
  );
  const when = `${(whole.hasClock ? clock.full : clock.time)(shown.span.fromMs)} to ${clock.full(shown.span.toMs)}`;
  const print = usePrintout(() => (
    <article class="printout printed-summary">
      <div class="running">
        <header>
          <Heading of={particularsOf(review)} title="Holter report" />
          {when}
        </header>
      </div>
      <StayLanes review={review} />
      <LanesKey />
      <Findings review={review} strips={strips} />
      <footer>{NOTICE}</footer>
    </article>
  ));

  const save = (table: 'summary' | 'trends'): Promise<void> =>
    download(ward, { url: stayUrl(place, table, place.zoom, { zone: ownZone() }) }).catch((error) =>
      ward.tell(`Nothing was downloaded. ${error.message}`, true),
    );

  return (
    <section class="view stack" aria-label="Summary" aria-busy={isLoading}>
      <div class="toolbar">
        <h2 class="grow">{place.zoom ? when : 'The whole stay'}</h2>
        <Button icon="print" disabled={isLoading} onClick={() => print()}>
          Print
        </Button>
        <Button icon="download" onClick={() => save('summary')}>
          CSV
        </Button>
        <Button icon="download" onClick={() => save('trends')}>
          Trends
        </Button>
      </div>
      {findings}
    </section>
  );
}
