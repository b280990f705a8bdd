import type { VNode } from 'preact';
import type { Overview, Span } from '../../src/messages/review.js';
import { askJson } from '../live/http.js';
import { Ink, type Paths, PRINT_HEIGHT_MM, pathsOf } from '../paper/printed-sheet.js';
import { Heading, LeadsPage, PAGE_MS, type Particulars, PrintedPage } from '../paper/printout.js';
import type { Tracing } from '../paper/tracing.js';
import type { Work } from '../shell/form-dialog.js';
import { preferences } from '../shell/preferences.js';
import { duration } from '../shell/words.js';
import { medianFigures } from '../trends/figures.js';
import { askTracing, stayUrl } from './api.js';
import { particularsOf, type Review } from './review.js';
import { oneRow } from './tracks.js';

/** Full disclosure, as Holter reports have it: one lead, a minute to a line and half an hour to a page. */
const LINE_MS = 60_000;
const LINES = 30;
const LINE = { leftMm: 20, widthMm: 240, heightMm: PRINT_HEIGHT_MM / (LINES + 1) };
const LINE_SCALE = { mmPerS: (1000 * LINE.widthMm) / LINE_MS, mmPerMv: 2.5 };
const UNITS_PER_MM = 5;

/** A minute as paths, so that a night's samples need not be kept. */
interface Line {
  readonly fromMs: number;
  readonly label: string;
  readonly flags: number;
  readonly paths: Paths;
  readonly caveats?: readonly string[];
}

function lineOf(tracing: Tracing | undefined, span: Span, index: number): Line {
  const { fromMs } = span;
  if (!tracing) return { fromMs, label: 'not recorded', flags: 0, paths: ['', ''] };
  const [channel] = oneRow(tracing, preferences().rhythm);
  const baselineMm = ((index % LINES) + 1) * LINE.heightMm;
  const strip = { ...channel, ...LINE, baselineMm, topMm: baselineMm - LINE.heightMm / 2 };
  return {
    fromMs,
    label: channel.label,
    caveats: tracing.caveats,
    flags: tracing.leads?.flagsBetween(fromMs, span.toMs) ?? 0,
    paths: pathsOf(tracing.tracks[0], LINE_SCALE, strip, { ...span, originMs: fromMs }, UNITS_PER_MM),
  };
}

function LinesPage({ of, lines, toMs }: { of: Particulars; lines: readonly Line[]; toMs: number }): VNode {
  const [{ fromMs }] = lines;
  const span = { fromMs, toMs: Math.min(toMs, fromMs + LINES * LINE_MS) };
  const scale = `${LINE_SCALE.mmPerS} mm/s · ${LINE_SCALE.mmPerMv} mm/mV · a minute to a line`;
  const paths = lines.map((line) => line.paths);
  const caveats = [...new Set(lines.flatMap((line) => line.caveats ?? []))];
  return (
    <PrintedPage
      of={of}
      span={span}
      flags={lines.reduce((all, { flags }) => all | flags, 0)}
      figures={medianFigures(of.trend, span)}
      scale={scale}
      caveats={caveats}
    >
      <Ink title="Full disclosure" heightMm={PRINT_HEIGHT_MM} paths={paths} unitsPerMm={UNITS_PER_MM} penMm={0.12}>
        {lines.map(({ fromMs, label }, i) => (
          <text key={fromMs} y={(i + 1) * LINE.heightMm + 0.9}>
            <tspan>
              {of.clock.time(fromMs)} {label}
            </tspan>
          </text>
        ))}
      </Ink>
    </PrintedPage>
  );
}

/** Stands for all the pages of a gap, so that those before and after it do not pass for one stretch. */
function GapPage({ of, span: { fromMs, toMs } }: { of: Particulars; span: Span }): VNode {
  return (
    <article class="printout one-page">
      <header>
        <Heading of={of} title="Not recorded" />
      </header>
      <p class="gap-notice">
        Nothing was recorded from {of.clock.full(fromMs)} to {of.clock.full(toMs)} ({duration(toMs - fromMs)}).
      </p>
    </article>
  );
}

/** A part of the print, which has no page where nothing was recorded. */
interface Part extends Span {
  readonly page?: VNode;
}

function withGaps(of: Particulars, parts: readonly Part[]): VNode[] {
  return parts.flatMap(({ page, toMs }, i) => {
    if (page) return page;
    if (i + 1 < parts.length && !parts[i + 1].page) return [];
    const { fromMs } = parts[parts.findLastIndex((part, before) => before < i && part.page) + 1];
    return <GapPage key={`gap ${fromMs}`} of={of} span={{ fromMs, toMs }} />;
  });
}

export const PRINT_KINDS = { leads: '12 leads and inputs, 10 s a page', lines: 'One lead, 30 min a page' };
export type PrintKind = keyof typeof PRINT_KINDS;

/** Fetches a span piece by piece, and makes its pages. */
export async function pagesOf(
  review: Review,
  kind: PrintKind,
  span: Span,
  { signal, onProgress }: Work,
): Promise<VNode[]> {
  const { fromMs, toMs } = span;
  const [pieceMs, mostMs] = kind === 'leads' ? [PAGE_MS, 10 * 60_000] : [LINE_MS, 24 * 3_600_000];
  if (toMs - fromMs > mostMs) throw new Error(`These pages are made for up to ${duration(mostMs)} at a time.`);
  // The timeline's bins may be too long to give one page's figures. The last page is a whole one.
  const covered = { fromMs, toMs: toMs + PAGE_MS };
  const of = particularsOf({
    ...review,
    shown: await askJson<Overview>(stayUrl(review.place, 'overview', covered), signal),
  });
  const parts: Part[] = [];
  const lines: Line[] = [];
  for (let at = Math.floor(fromMs); at < Math.floor(toMs); at += pieceMs) {
    const piece = { fromMs: at, toMs: kind === 'leads' ? at + pieceMs : Math.min(toMs, at + pieceMs) };
    const tracing = await askTracing(review.place, piece, signal, kind === 'lines' ? preferences().rhythm : undefined);
    if (kind === 'lines') lines.push(lineOf(tracing, piece, lines.length));
    else parts.push({ ...piece, page: tracing && <LeadsPage key={at} of={of} tracing={tracing} fromMs={at} /> });
    onProgress((at + pieceMs - fromMs) / (toMs - fromMs));
  }
  for (let first = 0; first < lines.length; first += LINES) {
    const some = lines.slice(first, first + LINES);
    const page = some.some(({ paths }) => paths[0]) ? (
      <LinesPage key={first} of={of} lines={some} toMs={toMs} />
    ) : undefined;
    parts.push({ fromMs: some[0].fromMs, toMs: Math.min(toMs, some[0].fromMs + LINES * LINE_MS), page });
  }
  if (!parts.some(({ page }) => page)) throw new Error('Nothing was recorded then.');
  return withGaps(of, parts);
}
