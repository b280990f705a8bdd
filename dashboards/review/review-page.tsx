import type { VNode } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import { clamp } from '../../calibration/signal/vectors.js';
import { type Overview, type Span, type StayListing, stayNumber } from '../../src/messages/review.js';
import { useAnswer } from '../shell/answer.js';
import { clockOf } from '../shell/clock.js';
import { useWard } from '../shell/hooks.js';
import { Tabs } from '../shell/parts.js';
import { bedAddress } from '../shell/routes.js';
import { Select } from '../shell/select.js';
import { dateAndClock, duration } from '../shell/words.js';
import { stayUrl } from './api.js';
import { Disclosure } from './disclosure.js';
import { EntryList, showPaper } from './entry-list.js';
import { goTo, type Place, reviewAddress } from './place.js';
import { around, type Review, wearerOf } from './review.js';
import { SummaryView } from './summary.js';
import { Timeline } from './timeline.js';

const REFRESH_MS = 3000;
const LIST_REFRESH_MS = 10_000;
const SHORTEST_ZOOM_MS = 30_000;
/** The paper opens this far from the edge of the recording. */
const OPENING_MS = 7000;

/** A lasting stay is asked for again as often as its timeline can show a change, and at least once a minute. */
const refreshMs = ({ to, binMs }: Overview): number | undefined =>
  to === null ? clamp(binMs, REFRESH_MS, 60_000) : undefined;

/** The latest signal of a lasting stay, and the first of a past one. */
function openingTime({ recorded, whole, to }: Overview): number {
  const { fromMs, toMs } = (to === null ? recorded.at(-1) : recorded[0]) ?? whole;
  const insetMs = Math.min(OPENING_MS, (toMs - fromMs) / 2);
  return Math.round(to === null ? toMs - insetMs : fromMs + insetMs);
}

/** Moves a span inside the stay. Undefined where it would cover all of it. */
function confine({ fromMs, toMs }: Span, whole: Span): Span | undefined {
  const lengthMs = Math.max(SHORTEST_ZOOM_MS, toMs - fromMs);
  if (lengthMs >= whole.toMs - whole.fromMs) return undefined;
  const startMs = clamp((fromMs + toMs - lengthMs) / 2, whole.fromMs, whole.toMs - lengthMs);
  return { fromMs: startMs, toMs: startMs + lengthMs };
}

function Trouble({ error }: { error?: string }): VNode {
  return (
    <div class="empty" role="status">
      <h1>{error ? 'This stay cannot be shown' : 'Opening the stay…'}</h1>
      <p>{error}</p>
    </div>
  );
}

/** Any present or past stay of a bed. Give it a new key for another bed. */
export function ReviewPage({ place }: { place: Place }): VNode {
  const stays = useAnswer<StayListing[]>(stayUrl(place), () => LIST_REFRESH_MS);
  const latest = stays.value?.at(-1)?.stay;
  // The address names the stay, or it would pass to the next wearer.
  useLayoutEffect(() => {
    if (place.stay === undefined && latest !== undefined) goTo({ ...place, stay: latest }, 'step');
  }, [place.stay, latest]);
  if (place.stay === undefined)
    return <Trouble error={stays.value?.length === 0 ? 'The bed has had none.' : stays.error} />;
  return <StayPage key={place.stay} place={place} stays={stays.value ?? []} />;
}

function StayPage({ place, stays }: { place: Place; stays: readonly StayListing[] }): VNode {
  const isArchive = useWard().session?.archive !== undefined;
  const [edition, setEdition] = useState(0);
  const overviewUrl = (span?: Span): string => `${stayUrl(place, 'overview', span)}#${edition}`;
  const all = useAnswer<Overview>(overviewUrl(), refreshMs);
  const zoomed = useAnswer<Overview>(place.zoom && overviewUrl(place.zoom));
  const openedAt = useRef<number | undefined>(undefined);
  const whole = all.value;
  // Whoever followed Show ECG came for the paper.
  useEffect(() => {
    if (whole && place.event && !place.isSummary) showPaper();
  }, [whole !== undefined, place.event]);
  if (!whole) return <Trouble error={all.error} />;
  openedAt.current ??= openingTime(whole);
  const entry = place.event && whole.entries.find(({ id, alert }) => [id, alert?.id].includes(place.event));
  const t = entry ? entry.t : (place.t ?? openedAt.current);
  const { zoom } = place;
  const placeAt = (at: number): Place => {
    const isOutside = zoom && (at < zoom.fromMs || at > zoom.toMs);
    const moved = isOutside ? confine(around(at, zoom.toMs - zoom.fromMs), whole.whole) : zoom;
    return { ...place, isSummary: false, t: at, event: undefined, zoom: moved };
  };
  const review: Review = {
    place,
    bed: isArchive ? place.patient : `${place.gateway}/${place.patient}`,
    whole,
    shown: (zoom && zoomed.value) ?? whole,
    clock: clockOf(whole),
    t,
    placeAt,
    show: (at, how) => goTo(placeAt(at), how),
    zoomTo: (span) => goTo({ ...place, t, zoom: span && confine(span, whole.whole) }),
    refresh: () => setEdition((last) => last + 1),
  };
  const error = all.error ?? zoomed.error;

  return (
    <div class={`review ${place.isSummary ? 'of-summary' : ''}`}>
      <Heading review={review} stays={stays} error={error} />
      <Tabs
        label="Views of this stay"
        current={place.isSummary ? 'Summary' : 'ECG'}
        links={['ECG', 'Summary'].map((title) => [title, reviewAddress({ ...place, isSummary: title === 'Summary' })])}
      />
      <Timeline review={review} />
      {place.isSummary ? <SummaryView review={review} /> : <Disclosure review={review} />}
      {!place.isSummary && <EntryList review={review} />}
    </div>
  );
}

function stayWords({ stay, subject, from, to }: StayListing): string {
  const when = to === null ? 'present' : from === null ? [] : dateAndClock(from).split(/,| at /)[0];
  return [`Stay ${stay}`, subject ?? [], when].flat().join(' · ');
}

function Heading({ review, stays, error }: { review: Review; stays: readonly StayListing[]; error?: string }): VNode {
  const ward = useWard();
  const { place, whole, clock } = review;
  const { gateway, patient } = place;
  const { fromMs, toMs } = whole.whole;
  const bed = ward.bed(`${gateway}/${patient}`);
  // A name from the configuration is only stored with the stay when that ends.
  const name = whole.name ?? (bed && stayNumber(bed.status.stay) === whole.stay ? bed.status.name : undefined);
  const beds = ward.session?.archive?.beds ?? [];
  return (
    <div class="bed-heading wrap">
      <h1 class="cut">
        <bdi>{wearerOf(review)}</bdi>
      </h1>
      {name && name !== wearerOf(review) && <bdi class="cut">{name}</bdi>}
      <span class="muted">
        {ward.hasSeveralGateways ? `${gateway}/${patient}` : wearerOf(review) !== patient && patient}
      </span>
      <span class="tag flag">Review · not live</span>
      <div class="toolbar choose-stay">
        {beds.length > 1 && (
          <Select
            label="Bed"
            value={patient}
            values={beds}
            wording={(id) => id}
            onChange={(id) => goTo({ gateway, patient: id })}
          />
        )}
        {stays.length > 1 && (
          <Select
            label="Stay"
            value={whole.stay}
            values={stays.map(({ stay }) => stay).reverse()}
            wording={(stay) => stayWords(stays.find((each) => each.stay === stay) ?? whole)}
            onChange={(stay) => goTo({ gateway, patient, stay, isSummary: place.isSummary })}
          />
        )}
        {bed && (
          <a class="button" href={bedAddress(bed)}>
            Live view of the bed
          </a>
        )}
      </div>
      <p>
        {whole.hasClock
          ? `${clock.full(fromMs)} to ${clock.full(toMs)} · ${duration(toMs - fromMs)}${whole.to === null ? ' so far' : ''}`
          : `${duration(toMs - fromMs)}. The record does not say when it began.`}
        {error && (
          <strong class="problem" role="alert">
            {' '}
            · Not up to date. {error}
          </strong>
        )}
      </p>
    </div>
  );
}
