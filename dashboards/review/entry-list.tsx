import type { VNode } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import { canLast, type Entry } from '../../src/messages/review.js';
import { AlertTag } from '../shell/badges.js';
import type { Clock } from '../shell/clock.js';
import { NamedSelect } from '../shell/select.js';
import { duration, titleOf } from '../shell/words.js';
import { Amend } from './amend.js';
import { reviewAddress } from './place.js';
import { hasEcg, type Review } from './review.js';

const FILTERS = {
  all: 'All events',
  alert: 'Alerts',
  episode: 'Episodes',
  mark: 'Marks',
  action: 'Actions',
  calibration: 'Calibrations',
} as const;

export const EntryTitle = ({ entry }: { entry: Entry }): VNode =>
  entry.alert ? <AlertTag alert={entry.alert} /> : <b class="cut">{titleOf(entry)}</b>;

/** On a narrow screen the paper is a screen away from the list, and from the top of the page. */
export const showPaper = (): void => document.querySelector('.disclosure')?.scrollIntoView({ block: 'nearest' });

/** The text of an episode, and of the alert that it raised, has its true length. The alert stood for longer. */
export function lengthOf(entry: Entry): string {
  const { alert, episode, t, endMs, isCutShort } = entry;
  if (endMs === undefined) return canLast(entry) ? 'has not ended' : '';
  if (isCutShort) return `still active after ${duration(endMs - t)}, when monitoring stopped`;
  return episode || alert?.lastedMs !== undefined ? '' : `for ${duration(endMs - t)}`;
}

/** Who set a mark, sent a command or a file, acknowledged an alert, or rejected an episode. */
export function authorOf({ alert, by, enteredAt, rejectedBy }: Entry, clock: Clock): string {
  if (rejectedBy) return `rejected by ${rejectedBy}`;
  if (alert?.acknowledgedBy) return `acknowledged by ${alert.acknowledgedBy}`;
  if (!by) return '';
  return enteredAt === undefined ? `by ${by}` : `added by ${by} on ${clock.full(enteredAt)}`;
}

/** The events of the timeline's span. Each leads to its ECG, or says that there is none. */
export function EntryList({ review }: { review: Review }): VNode {
  const { shown, whole, clock, t, place } = review;
  const [filter, setFilter] = useState<keyof typeof FILTERS>('all');
  const list = useRef<HTMLOListElement>(null);
  const entries = shown.entries.filter(({ kind }) => filter === 'all' || kind === filter);
  const current = entries.find((entry) => entry.t === t)?.id;
  const items = useMemo(
    () =>
      entries.map((entry, i) => (
        <li key={entry.id}>
          {clock.day(entry.t) !== (i > 0 ? clock.day(entries[i - 1].t) : '') && <h3>{clock.day(entry.t)}</h3>}
          <a
            href={hasEcg(whole, entry.t) ? reviewAddress(review.placeAt(entry.t)) : undefined}
            class="wrap"
            onClick={hasEcg(whole, entry.t) ? showPaper : undefined}
            aria-current={entry.id === current ? 'time' : undefined}
          >
            <time>
              {clock.time(entry.t)} {whole.hasClock && clock.zone(entry.t)}
            </time>
            <EntryTitle entry={entry} />
            <span class="hint">
              <bdi>{entry.text}</bdi>
              {[authorOf(entry, clock), lengthOf(entry)]
                .filter(Boolean)
                .map((note, n) => (n > 0 || entry.text ? ` · ${note}` : note))}
              {!hasEcg(whole, entry.t) && entry.kind !== 'outage' && <em> · not recorded</em>}
            </span>
          </a>
        </li>
      )),
    [shown, whole, filter, current, place.zoom?.fromMs, place.zoom?.toMs],
  );
  useLayoutEffect(() => {
    const item = list.current?.querySelector<HTMLElement>('[aria-current]');
    if (item && list.current) list.current.scrollTop = item.offsetTop - list.current.clientHeight / 2;
  }, [current]);

  return (
    <section class="panel entry-list">
      <h2 class="row">
        Events
        <NamedSelect label="Kind of event" names={FILTERS} value={filter} onChange={setFilter} />
      </h2>
      <Amend review={review} />
      {entries.length === 0 && <p class="hint">None in this span.</p>}
      {shown.omittedEntries > 0 && <p class="hint">{shown.omittedEntries} more are listed when you zoom in.</p>}
      <ol ref={list} class="events">
        {items}
      </ol>
    </section>
  );
}
