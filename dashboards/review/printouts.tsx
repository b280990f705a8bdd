import type { ComponentChildren, VNode } from 'preact';
import type { Excerpt, Span } from '../../src/messages/review.js';
import { ROW, sourcesIn } from '../live/track.js';
import { PRINT_HEIGHT_MM, PRINT_MM_PER_S, PRINT_WIDTH_MM, PrintedSheet, pathsOf } from '../paper/printed-sheet.js';
import { arrange, type Sheet } from '../paper/sheet.js';
import { preferences } from '../shell/preferences.js';
import { duration, NOTICE, SOURCE_WORDS } from '../shell/words.js';
import { ask, stayUrl } from './api.js';
import { type Review, titleOf, wearerOf } from './review.js';
import { caveatsDuring, filterText, oneRow, rowsOf, type Tracing, tracingOf } from './tracks.js';

export const PAGE_MS = 10_000;
/** Full disclosure, as Holter reports have it: one lead, a minute to a line and half an hour to a page. */
const LINE_MS = 60_000;
const LINES = 30;
const LINE = { leftMm: 20, widthMm: 240, pitchMm: PRINT_HEIGHT_MM / (LINES + 1), mmPerMv: 2.5, unitsPerMm: 5 };

interface PageProps {
  review: Review;
  span: Span;
  /** Of the leads on the page. */
  flags: number;
  scale: string;
  children: ComponentChildren;
}

export function Wearer({ review }: { review: Review }): VNode {
  const { whole, bed } = review;
  return (
    <h1>
      <bdi>{wearerOf(review)}</bdi> {whole.subject && <bdi>{whole.name}</bdi>}{' '}
      <small>{whole.hasClock && `${bed}, stay ${whole.stay}`}</small>
    </h1>
  );
}

function Page({ review, span, flags, scale, children }: PageProps): VNode {
  const { whole, shown, clock } = review;
  const calibration = flags & ROW.personal ? whole.calibrations.findLast(({ t }) => t <= span.toMs) : undefined;
  const entries = [...new Map([...whole.entries, ...shown.entries].map((entry) => [entry.id, entry])).values()].filter(
    ({ t, alert, kind, endMs = alert ? Infinity : t }) =>
      (kind !== 'note' || Boolean(whole.notice)) && t < span.toMs && endMs >= span.fromMs,
  );
  const events = entries
    .slice(0, 4)
    .map(
      (entry) =>
        `${clock.time(entry.t)} ${entry.kind === 'mark' || entry.kind === 'note' ? entry.text.slice(0, 40) : titleOf(entry)}`,
    );
  return (
    <article class="printout">
      <header>
        <Wearer review={review} />
        <strong>
          {sourcesIn(flags)
            .map((source) => SOURCE_WORDS[source])
            .join('; ') || 'No 12 leads'}
        </strong>
        <span>
          {clock.full(span.fromMs)}, {duration(span.toMs - span.fromMs)}
          {events.map((text) => (
            <bdi key={text}> · {text}</bdi>
          ))}
          {entries.length > events.length && ` · ${entries.length - events.length} more`}
        </span>
        <span>
          {calibration &&
            `Calibration of ${clock.day(calibration.t)} ${clock.time(calibration.t)} (${calibration.score})`}
        </span>
      </header>
      {children}
      <footer>
        <span>{scale}</span>
        <strong>{flags & ROW.untrusted ? 'Shaded stretches are not to be trusted' : ''}</strong>
        <span>
          <strong>{caveatsDuring(whole, span).join(' ')}</strong> {NOTICE}
        </span>
        <span>At true scale the sheet is {PRINT_WIDTH_MM} mm wide</span>
      </footer>
    </article>
  );
}

/** The usual page of four columns, one after the other, above ten seconds of rhythm and of the inputs. */
export function LeadsPage({ review, tracing, fromMs }: { review: Review; tracing: Tracing; fromMs: number }): VNode {
  const { mmPerMv } = preferences();
  const span = { fromMs, toMs: fromMs + PAGE_MS };
  const sheet = arrange(rowsOf(tracing, '3x4'), { mmPerS: PRINT_MM_PER_S, mmPerMv }, PRINT_WIDTH_MM, PRINT_HEIGHT_MM);
  const scale = `${PRINT_MM_PER_S} mm/s · ${mmPerMv} mm/mV · ${filterText(tracing)} · ${tracing.excerpt.rateHz} samples/s`;
  return (
    <Page review={review} span={span} flags={tracing.leads?.flagsBetween(fromMs, span.toMs) ?? 0} scale={scale}>
      <PrintedSheet title="12-lead ECG" sheet={sheet} tracks={tracing.tracks} fromMs={fromMs} />
    </Page>
  );
}

/** A minute as paths, so that a night's samples need not be kept. */
interface Line {
  readonly fromMs: number;
  readonly label: string;
  readonly flags: number;
  readonly paths: readonly [trace: string, shade: string];
}

function lineOf(tracing: Tracing | undefined, span: Span, index: number): Line {
  const { fromMs } = span;
  if (!tracing) return { fromMs, label: 'not recorded', flags: 0, paths: ['', ''] };
  const [channel] = oneRow(tracing, preferences().rhythm);
  const baselineMm = ((index % LINES) + 1) * LINE.pitchMm;
  const strip = { ...channel, ...LINE, baselineMm, topMm: baselineMm - LINE.pitchMm / 2, heightMm: LINE.pitchMm };
  const sheet: Sheet = { ...LINE, mmPerS: (1000 * LINE.widthMm) / LINE_MS, heightMm: PRINT_HEIGHT_MM, strips: [strip] };
  const [track] = tracing.tracks;
  return {
    fromMs,
    label: channel.label,
    flags: tracing.leads?.flagsBetween(fromMs, span.toMs) ?? 0,
    paths: track ? pathsOf(track, sheet, strip, { ...span, originMs: fromMs }, LINE.unitsPerMm) : ['', ''],
  };
}

function LinesPage({ review, lines, toMs }: { review: Review; lines: readonly Line[]; toMs: number }): VNode {
  const [{ fromMs }] = lines;
  const span = { fromMs, toMs: Math.min(toMs, fromMs + LINES * LINE_MS) };
  const scale = `${(1000 * LINE.widthMm) / LINE_MS} mm/s · ${LINE.mmPerMv} mm/mV · a minute to a line`;
  return (
    <Page review={review} span={span} flags={lines.reduce((all, { flags }) => all | flags, 0)} scale={scale}>
      <svg
        class="printed-sheet"
        width={`${PRINT_WIDTH_MM}mm`}
        height={`${PRINT_HEIGHT_MM}mm`}
        viewBox={`0 0 ${PRINT_WIDTH_MM} ${PRINT_HEIGHT_MM}`}
      >
        <title>Full disclosure</title>
        <path class="shade" d={lines.map(({ paths }) => paths[1]).join('')} />
        <path
          class="ink"
          d={lines.map(({ paths }) => paths[0]).join('')}
          transform={`scale(${1 / LINE.unitsPerMm})`}
          stroke-width={0.12 * LINE.unitsPerMm}
        />
        {lines.map(({ fromMs, label }, i) => (
          <text key={fromMs} y={(i + 1) * LINE.pitchMm + 0.9}>
            <tspan>
              {review.clock.time(fromMs)} {label}
            </tspan>
          </text>
        ))}
      </svg>
    </Page>
  );
}

export const PRINT_KINDS = {
  leads: { name: '12 leads and inputs, 10 s a page', pieceMs: PAGE_MS, mostMs: 10 * 60_000 },
  lines: { name: 'One lead, 30 min a page', pieceMs: LINE_MS, mostMs: 24 * 3_600_000 },
} as const;

/** Fetches a span piece by piece, and makes its pages. */
export async function pagesOf(
  review: Review,
  kind: keyof typeof PRINT_KINDS,
  { fromMs, toMs }: Span,
  { signal, onProgress }: { signal: AbortSignal; onProgress(fraction: number): void },
): Promise<VNode[]> {
  const { pieceMs, mostMs } = PRINT_KINDS[kind];
  if (toMs - fromMs > mostMs) throw new Error(`These pages are made for up to ${duration(mostMs)} at a time.`);
  const pages: VNode[] = [];
  const lines: Line[] = [];
  for (let at = Math.floor(fromMs); at < Math.floor(toMs); at += pieceMs) {
    const piece = { fromMs: at, toMs: kind === 'leads' ? at + pieceMs : Math.min(toMs, at + pieceMs) };
    const url = stayUrl(review.place, 'excerpt', piece, kind === 'lines' ? { lead: preferences().rhythm } : {});
    const excerpt: Excerpt | null = await (await ask(url, signal)).json();
    const tracing = excerpt ? tracingOf(excerpt) : undefined;
    if (kind === 'lines') lines.push(lineOf(tracing, piece, lines.length));
    else if (tracing) pages.push(<LeadsPage key={at} review={review} tracing={tracing} fromMs={at} />);
    onProgress((at + pieceMs - fromMs) / (toMs - fromMs));
  }
  for (let first = 0; first < lines.length; first += LINES) {
    const some = lines.slice(first, first + LINES);
    if (some.some(({ paths }) => paths[0]))
      pages.push(<LinesPage key={first} review={review} lines={some} toMs={toMs} />);
  }
  if (pages.length === 0) throw new Error('Nothing was recorded then.');
  return pages;
}
