import { type ComponentChildren, render, type VNode } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { LIMITED_VIEW } from '../../calibration/directions.js';
import { MASON_LIKAR } from '../../src/messages/caveats.js';
import type { Entry, Span, StoredCalibration } from '../../src/messages/review.js';
import { ROW } from '../live/track.js';
import type { Clock } from '../shell/clock.js';
import { useWindowEvent } from '../shell/hooks.js';
import { preferences } from '../shell/preferences.js';
import { age, duration, NOTICE, sourceWords, titleOf } from '../shell/words.js';
import { printedFigures, type Trend } from '../trends/figures.js';
import { PRINT_HEIGHT_MM, PRINT_MM_PER_S, PRINT_WIDTH_MM, PrintedSheet } from './printed-sheet.js';
import { gainWords } from './sheet.js';
import { rowsOf, type Tracing } from './tracing.js';

/** A page of leads holds this much. */
export const PAGE_MS = 10_000;
const MOST_EVENTS = 4;

/** What is known of a stay, live or in review. A page picks from it what holds for its own span. */
export interface Particulars {
  readonly wearer: string;
  readonly details: string;
  readonly clock: Clock;
  readonly trend: Trend;
  readonly entries: readonly Entry[];
  /** Oldest first. */
  readonly calibrations: readonly Pick<StoredCalibration, 't' | 'score'>[];
  caveats(span: Span): string[];
}

/** Whose page it is, and what it shows. */
export function Heading({ of: { wearer, details }, title }: { of: Particulars; title: string }): VNode {
  return (
    <div>
      <h1>
        <bdi>{wearer}</bdi> <small>{details}</small>
      </h1>
      <strong>{title}</strong>
    </div>
  );
}

function calibrationWords({ calibrations, clock }: Particulars, { toMs }: Span): string {
  const used = calibrations.findLast(({ t }) => t <= toMs);
  if (!used) return 'Calibration of unknown age';
  return `Calibration ${age(toMs - used.t)} old, of ${clock.day(used.t)} ${clock.time(used.t)} (${used.score})`;
}

function eventWords({ entries, clock }: Particulars, { fromMs, toMs }: Span): string[] {
  const during = entries.filter(({ t, alert, endMs = alert ? Infinity : t }) => t < toMs && endMs >= fromMs);
  const words = during.slice(0, MOST_EVENTS).map((entry) => {
    const isText = entry.kind === 'mark' || entry.kind === 'note';
    return `${clock.time(entry.t)} ${isText ? entry.text.slice(0, 40) : titleOf(entry)}`;
  });
  return during.length > MOST_EVENTS ? [...words, `${during.length - MOST_EVENTS} more`] : words;
}

interface PageProps {
  of: Particulars;
  span: Span;
  /** Of the leads on the page. */
  flags: number;
  figures?: readonly string[];
  scale: string;
  /** Of the signal on the page, beside the stay's. */
  caveats?: readonly string[];
  children: ComponentChildren;
}

/** Any page of ECG: whose it is, when, where it came from and what a reader must know. */
export function PrintedPage({ of, span, flags, figures = [], scale, caveats: own = [], children }: PageProps): VNode {
  const caveats = [...of.caveats(span), ...own].join(' ');
  const title = [
    sourceWords(flags),
    caveats.includes(LIMITED_VIEW) && 'limited view',
    caveats.includes(MASON_LIKAR) && 'torso (Mason-Likar) placement',
  ];
  return (
    <article class="printout one-page">
      <header>
        <Heading of={of} title={title.filter(Boolean).join(' · ')} />
        <div>
          <span>{`${of.clock.full(span.fromMs)}, ${duration(span.toMs - span.fromMs)}`}</span>
          <span>{flags & ROW.personal ? calibrationWords(of, span) : 'No personal calibration is used'}</span>
        </div>
        <p class="page-figures">
          {figures.map((text) => (
            <span key={text}>{text} </span>
          ))}
        </p>
        <p>
          {eventWords(of, span).map((text) => (
            <bdi key={text}>{text}</bdi>
          ))}
        </p>
      </header>
      {children}
      <footer>
        <div>
          <span>{scale}</span>
          <span>At true scale the sheet is {PRINT_WIDTH_MM} mm wide</span>
        </div>
        <p>
          <strong>
            {flags & ROW.untrusted ? 'Shaded stretches are not to be trusted.' : ''} {caveats}
          </strong>{' '}
          {NOTICE}
        </p>
      </footer>
    </article>
  );
}

/** The usual page: four columns of 2.5 s, one after the other, above ten seconds of rhythm and of any inputs. */
export function LeadsPage({ of, tracing, fromMs }: { of: Particulars; tracing: Tracing; fromMs: number }): VNode {
  const { mmPerMv } = preferences();
  const { tracks, leads, filter } = tracing;
  const span = { fromMs, toMs: fromMs + PAGE_MS };
  const flags = leads?.flagsBetween(fromMs, span.toMs) ?? 0;
  const rate = tracks.length > 0 ? ` · ${tracks[0].shape.rateHz} samples/s` : '';
  const rows = rowsOf(tracing, '3x4');
  const scale = `${PRINT_MM_PER_S} mm/s · ${gainWords(rows, mmPerMv)} · ${filter}${rate}`;
  const sheet = { rows, mmPerMv, heightMm: PRINT_HEIGHT_MM, tracks, fromMs };
  return (
    <PrintedPage
      of={of}
      span={span}
      flags={flags}
      figures={printedFigures(of.trend, span)}
      scale={scale}
      caveats={tracing.caveats}
    >
      <PrintedSheet title={leads ? '12-lead ECG' : 'Inputs'} {...sheet} />
    </PrintedPage>
  );
}

/** A4 less its margins, and a millimetre to spare. Letter is taller. */
const PAGE_HEIGHT_PX = (193 * 96) / 25.4;
const TYPE_SIZES_PT = [8, 7.5, 7, 6.5, 6, 5.5, 5];

/** The ECG keeps its true scale, so where a page has too many words, they are set smaller. */
function fitToPaper(pages: HTMLElement[]): void {
  let tall = pages;
  for (const sizePt of TYPE_SIZES_PT) {
    tall = tall.filter((page) => page.scrollHeight > PAGE_HEIGHT_PX);
    for (const page of tall) page.style.fontSize = `${sizePt}pt`;
  }
}

function setPrintout(pages?: ComponentChildren): void {
  const root = document.getElementById('printout') as HTMLElement;
  // No page keeps the type size of an earlier print.
  render(undefined, root);
  render(pages, root);
  root.style.display = 'block';
  fitToPaper([...root.querySelectorAll<HTMLElement>('.one-page')]);
  root.style.display = '';
}

/** Makes the browser's own Print command print `onView`. The function that it returns prints that, or other pages. */
export function usePrintout(onView: () => ComponentChildren): (pages?: ComponentChildren) => void {
  const hasPages = useRef(false);
  useWindowEvent('beforeprint', () => hasPages.current || setPrintout(onView()));
  useWindowEvent('afterprint', () => {
    hasPages.current = false;
  });
  useLayoutEffect(() => () => setPrintout(), []);
  return (pages = onView()) => {
    hasPages.current = true;
    setPrintout(pages);
    print();
  };
}
