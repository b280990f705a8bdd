import type { VNode } from 'preact';
import { useMemo, useRef, useState } from 'preact/hooks';
import { LIMITED_VIEW } from '../../calibration/directions.js';
import { mean, median } from '../../calibration/signal/statistics.js';
import { clamp } from '../../calibration/signal/vectors.js';
import { type Entry, type Excerpt, type Overview, REVIEW_LIMITS } from '../../src/messages/review.js';
import { Caption, LEAST_PX_PER_MM, Paper, type Veil } from '../paper/paper.js';
import { LeadsPage, PAGE_MS, usePrintout } from '../paper/printout.js';
import { gainWords, type Sheet, type Strip, spanMs } from '../paper/sheet.js';
import { rowsOf } from '../paper/tracing.js';
import { type Answer, useAnswer } from '../shell/answer.js';
import { IconButton } from '../shell/controls.js';
import { useLatest, useShortcuts, useSize, useWard } from '../shell/hooks.js';
import { Icon } from '../shell/icon.js';
import { preferences } from '../shell/preferences.js';
import { PaperSettings } from '../shell/select.js';
import { derivedNote, sourceWords, titleOf } from '../shell/words.js';
import { printedFigures } from '../trends/figures.js';
import { stayUrl } from './api.js';
import { reviewAddress } from './place.js';
import { around, hasEcg, particularsOf, type Review, UNSAVED_MS, whyNoEcg } from './review.js';
import { SpanDialog } from './span-dialog.js';
import { TimeField } from './time-field.js';
import { caveatsDuring, referenceTrackOf, tracingOf } from './tracks.js';

const GROWING_REFRESH_MS = 1500;
/** The figures beside the paper are fetched for this long at once. */
const NEARBY_MS = 120_000;
const NEARBY_REFRESH_MS = 5000;

function veilOf({ value, error, isCurrent }: Answer<Excerpt | null>, review: Review): Veil | undefined {
  const { whole, t } = review;
  if (error) return { title: 'The ECG cannot be shown', detail: error, isFault: true };
  // Blank paper would say that samples are missing.
  if (value === undefined) return { title: 'Fetching the ECG…', detail: '' };
  if (!isCurrent || value !== null) return undefined;
  const { fromMs, toMs } = whole.whole;
  if (t < fromMs || t > toMs + (whole.to === null ? 60_000 : 0))
    return { title: 'Outside the stay', detail: 'Choose a time on the timeline.' };
  return { title: 'Not recorded', detail: whyNoEcg(review) };
}

interface MarkersProps {
  review: Review;
  beats: Excerpt['beats'];
  sheet: Sheet;
  cssPxPerMm: number;
}

/** The instant on view in each strip and, in the widest, the events beside it, each beat's class and the pacing spikes. */
function Markers({ review, beats, sheet, cssPxPerMm }: MarkersProps): VNode {
  const { t, shown, clock } = review;
  const px = (mm: number): string => `${mm * cssPxPerMm}px`;
  const last = sheet.strips[sheet.strips.length - 1];
  const xMm = ({ leftMm, widthMm }: Strip, ms: number): number =>
    leftMm + widthMm / 2 + ((ms - t) * sheet.mmPerS) / 1000;
  const isOnView = (ms: number): boolean => Math.abs(ms - t) < spanMs(last, sheet) / 2 - 400;
  const seconds = Array.from({ length: 61 }, (_, i) => 1000 * (Math.round(t / 1000) + i - 30));
  return (
    <div class="markers overlay" aria-hidden="true">
      {sheet.strips.map((strip) => (
        <i
          key={`${strip.leftMm} ${strip.topMm}`}
          style={{ left: px(xMm(strip, t)), top: px(strip.topMm), height: px(strip.heightMm) }}
        />
      ))}
      {seconds
        .filter((ms) => isOnView(ms) && ms % (sheet.mmPerS > 25 ? 1000 : 2000) === 0)
        .map((ms) => (
          <time key={ms} class="tick" style={{ left: px(xMm(last, ms)) }}>
            {clock.time(ms)}
          </time>
        ))}
      {beats
        .flatMap((beat) => [...beat.spikes.map((ms) => ({ ms, text: '▾' })), { ms: beat.t, text: beat.class }])
        .filter(({ ms }) => isOnView(ms))
        .map(({ ms, text }) => (
          <span
            key={`${ms}${text}`}
            class={`beat-class class-${text}`}
            style={{ left: px(xMm(last, ms)), top: px(last.topMm) }}
          >
            {text}
          </span>
        ))}
      {shown.entries
        .filter((entry) => isOnView(entry.t))
        .filter(({ kind, rejectedBy }) => kind !== 'action' && !rejectedBy)
        // An episode and its alert begin together.
        .filter((entry, _, all) => !entry.episode || !all.some(({ alert, t }) => alert && Math.abs(t - entry.t) < 100))
        .slice(0, 3)
        .map((entry, i) => (
          <b key={entry.id} style={{ left: px(xMm(last, entry.t)), top: `${1.15 * i}rem` }}>
            {titleOf(entry)}
          </b>
        ))}
    </div>
  );
}

/** A gap in the signal would pass for a long interval, so one of twice the usual length is left out. */
function meanRrMs(beats: Excerpt['beats']): number | undefined {
  const rrsMs = beats.slice(1).map(({ t }, i) => t - beats[i].t);
  return mean(rrsMs.filter((ms) => ms < 2 * median(rrsMs))) || undefined;
}

/** The minutes around the instant on view, in bins that are short enough to give one page's figures, as the timeline's may not be. */
function useNearby({ place, whole, t }: Review): Overview | undefined {
  const span = around(NEARBY_MS * Math.round(t / NEARBY_MS), NEARBY_MS + 2 * PAGE_MS);
  const refreshMs = ({ to, whole: known }: Overview): number | undefined =>
    to === null && known.toMs < span.toMs + UNSAVED_MS ? NEARBY_REFRESH_MS : undefined;
  return useAnswer<Overview>(hasEcg(whole, t) ? stayUrl(place, 'overview', span) : undefined, refreshMs).value;
}

/** The twelve leads and the inputs around one instant, with the ways to move, measure, print and download. */
export function Disclosure({ review }: { review: Review }): VNode {
  const ward = useWard();
  const { place, whole, shown, t } = review;
  const { layout, mmPerS, mmPerMv } = preferences();
  const view = useRef<HTMLElement>(null);
  const { width } = useSize(view);
  const [hasCalipers, setHasCalipers] = useState(false);
  const [dialog, setDialog] = useState<'print' | 'download'>();
  const mostOnViewMs = 1000 * Math.ceil(width / LEAST_PX_PER_MM / mmPerS);
  const span = around(t, clamp(mostOnViewMs, PAGE_MS, REVIEW_LIMITS.excerptMs - 2));
  const isGrowing = useLatest(whole.to === null && span.toMs > whole.whole.toMs - UNSAVED_MS);
  const answer = useAnswer<Excerpt | null>(width > 0 ? stayUrl(place, 'excerpt', span) : undefined, () =>
    isGrowing.current ? GROWING_REFRESH_MS : undefined,
  );
  const tracing = useMemo(() => (answer.value ? tracingOf(answer.value) : undefined), [answer.value]);
  const reference = useMemo(() => (answer.value ? referenceTrackOf(answer.value) : undefined), [answer.value]);
  /** What the widest strip shows, as the paper last laid it out. */
  const onViewMs = useRef(PAGE_MS);
  const onView = around(t, onViewMs.current);
  const flags = tracing?.leads?.flagsBetween(onView.fromMs, onView.toMs) ?? 0;
  const rows = rowsOf(tracing, layout);
  const nearby = useNearby(review);
  const figures = nearby ? printedFigures(nearby, around(t, PAGE_MS)) : [];
  const alerts = [...whole.entries, ...shown.entries].filter(({ alert }) => alert).sort((a, b) => a.t - b.t);
  const [before, after] = [alerts.findLast((entry) => entry.t < t), alerts.find((entry) => entry.t > t)];
  const showAlert = (entry?: Entry): void => entry && review.show(entry.t);
  const toggleCalipers = (): void => setHasCalipers(!hasCalipers);
  const step = (ms: number): void => review.show(t + ms, 'step');
  /** A page turns by a little less than it shows, so that no beat is cut in two on both. */
  const turn = (pages: number): void => step(pages * 1000 * Math.max(1, Math.floor((0.9 * onViewMs.current) / 1000)));

  useShortcuts({
    ArrowLeft: ({ shiftKey }) => (shiftKey ? turn(-1) : step(-1000)),
    ArrowRight: ({ shiftKey }) => (shiftKey ? turn(1) : step(1000)),
    p: () => showAlert(before),
    n: () => showAlert(after),
    c: toggleCalipers,
  });
  const print = usePrintout(
    () =>
      tracing &&
      answer.isCurrent && (
        <LeadsPage
          of={{ ...particularsOf(review), trend: nearby ?? shown }}
          tracing={tracing}
          fromMs={t - PAGE_MS / 2}
        />
      ),
  );

  function note(strip: Strip, sheet: Sheet): string {
    if (!tracing?.leads?.shape.names.includes(strip.channel)) return tracing?.leads ? 'input' : '';
    const { fromMs, toMs } = around(t, spanMs(strip, sheet));
    return derivedNote(tracing.leads.flagsBetween(fromMs, toMs));
  }
  function overlay(sheet: Sheet, cssPxPerMm: number): VNode | undefined {
    onViewMs.current = spanMs(sheet.strips[sheet.strips.length - 1], sheet);
    return (
      tracing && <Markers review={review} beats={answer.value?.beats ?? []} sheet={sheet} cssPxPerMm={cssPxPerMm} />
    );
  }
  function copyLink(): void {
    const { href } = new URL(reviewAddress(review.placeAt(t)), location.href);
    review.show(t, 'step');
    // The clipboard is closed to a page that is not served over TLS or from this machine.
    Promise.resolve()
      .then(() => navigator.clipboard.writeText(href))
      .then(
        () => ward.tell('The link to this place is copied.'),
        () => ward.tell("The link to this place is in the browser's address bar."),
      );
  }

  return (
    <section ref={view} class="view stack disclosure" aria-label="ECG" aria-busy={!answer.isCurrent}>
      <div class="toolbar">
        <div class="stepper row">
          <IconButton
            name="Previous alert"
            keys="P"
            icon="earlier"
            disabled={!before}
            onClick={() => showAlert(before)}
          >
            <Icon name="warning" />
          </IconButton>
          <IconButton name="Earlier" keys="Shift+ArrowLeft" icon="earlier" onClick={() => turn(-1)} />
          <TimeField review={review} />
          <IconButton name="Later" keys="Shift+ArrowRight" icon="later" onClick={() => turn(1)} />
          <IconButton name="Next alert" keys="N" icon="warning" disabled={!after} onClick={() => showAlert(after)}>
            <Icon name="later" />
          </IconButton>
        </div>
        <PaperSettings hasLeads={!tracing || tracing.leads !== undefined} />
        <IconButton name="Calipers" keys="C" icon="calipers" aria-pressed={hasCalipers} onClick={toggleCalipers} />
        <IconButton name="Copy link" icon="link" onClick={copyLink} />
        <IconButton name="Print" icon="print" onClick={() => setDialog('print')} />
        <IconButton name="Download" icon="download" onClick={() => setDialog('download')} />
      </div>
      <Paper
        description={`Recorded ECG around ${review.clock.full(t)}`}
        rows={rows}
        scene={() => ({
          layers: [
            ...(reference ? [{ track: reference, ink: '--measured' as const }] : []),
            ...(tracing?.tracks ?? []).map((track) => ({ track, ink: '--trace' as const })),
          ],
          endMs: t,
          at: 'middle',
        })}
        note={note}
        overlay={overlay}
        hasCalipers={hasCalipers}
        rrMs={meanRrMs(answer.value?.beats ?? [])}
        veil={veilOf(answer, review)}
      />
      <Caption>
        <b>{figures.join(' · ') || 'No rate or intervals'}</b>
        <span>
          <b>{tracing && sourceWords(flags)}</b> {mmPerS} mm/s · {gainWords(rows, mmPerMv)}
          {tracing && ` · ${tracing.filter}`} · the dotted lines mark one instant · beats: N normal, S supraventricular,
          V ventricular, Q paced or unclear, ▾ pacing spike
        </span>
        {reference && (
          <span>
            <i class="swatch measured" /> The reference, as measured <i class="swatch derived" /> Derived
          </span>
        )}
        {tracing && t <= whole.whole.toMs && !hasEcg(whole, t) && <strong>{whyNoEcg(review)}</strong>}
        {[...caveatsDuring(whole, onView), ...(tracing?.caveats ?? [])].map((text) => (
          <span key={text} class={text.includes(LIMITED_VIEW) ? 'problem' : ''}>
            {text}
          </span>
        ))}
      </Caption>
      {dialog && <SpanDialog review={review} purpose={dialog} onPrint={print} onClose={() => setDialog(undefined)} />}
    </section>
  );
}
