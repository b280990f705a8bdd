import { type ComponentChildren, render, type VNode } from 'preact';
import { DERIVED_ROW, type Track } from '../live/track.js';
import { gridPath, marksPath, type Sheet, SQUARE_MM, type Strip, spanMs } from './sheet.js';
import { type Stretch, trace, untrustedRuns } from './trace.js';

export const PRINT_MM_PER_S = 25;
/** Ten seconds and the pulse. With 8 mm margins this fits both A4 and Letter. */
export const PRINT_WIDTH_MM = 260;
export const PRINT_HEIGHT_MM = 150;
/** One unit is one sample at 500 Hz. */
const UNITS_PER_MM = 20;

/** A strip's trace as an SVG path in `unitsPerMm`, and its untrusted stretches as one in mm. */
export function pathsOf(
  track: Track,
  sheet: Sheet,
  strip: Strip,
  stretch: Stretch,
  unitsPerMm: number,
): [string, string] {
  const placing = { strip, scale: sheet, unitsPerMm };
  let path = '';
  const step = (verb: string) => (x: number, y: number) => {
    path += `${verb}${x.toFixed(1)} ${y.toFixed(1)}`;
  };
  trace({ moveTo: step('M'), lineTo: step('L') }, track, placing, stretch);
  const shade = untrustedRuns(track, { ...placing, unitsPerMm: 1 }, stretch).map(
    ([from, to]) => `M${from} ${strip.topMm}H${to}v${strip.heightMm}H${from}z`,
  );
  return [path, shade.join('')];
}

/** The first place along a strip at which its trace stays under a label of this width; failing that, its start. */
function clearPlace(path: string, { leftMm, widthMm }: Strip, labelFootMm: number, labelWidthMm: number): number {
  let fromMm = leftMm + 1;
  for (const [, x, y] of path.matchAll(/[ML](\S+) (-?[\d.]+)/g)) {
    const xMm = Number(x) / UNITS_PER_MM;
    if (xMm > fromMm + labelWidthMm) break;
    if (Number(y) / UNITS_PER_MM < labelFootMm + 1) fromMm = Math.max(fromMm, xMm + 1);
  }
  return fromMm + labelWidthMm <= leftMm + widthMm ? fromMm : leftMm + 1;
}

interface PrintedSheetProps {
  title: string;
  sheet: Sheet;
  /** Each strip is drawn from the one that has its channel. */
  tracks: readonly Track[];
  /** The time at the left edge. Columns follow one another, as on a cart's page. */
  fromMs: number;
}

/** ECG paper in real millimetres. */
export function PrintedSheet({ title, sheet, tracks, fromMs }: PrintedSheetProps): VNode {
  const { widthMm, heightMm, mmPerS } = sheet;
  const strips = sheet.strips.map((strip) => {
    const track = tracks.find(({ shape }) => shape.names.includes(strip.channel));
    const originMs = fromMs + (1000 * (strip.leftMm - sheet.strips[0].leftMm)) / mmPerS;
    const stretch = { originMs, fromMs: originMs, toMs: originMs + spanMs(strip, sheet) };
    const [path, shade] = track ? pathsOf(track, sheet, strip, stretch, UNITS_PER_MM) : ['', ''];
    const isDerived = (track?.flagsBetween(originMs, stretch.toMs) ?? 0) & DERIVED_ROW;
    const riseMm = Math.min(11, strip.heightMm / 2);
    const labelMm = clearPlace(path, strip, strip.baselineMm - riseMm, isDerived ? 15 : 6);
    return { ...strip, path, shade, isDerived, riseMm, labelMm };
  });
  return (
    <svg class="printed-sheet" width={`${widthMm}mm`} height={`${heightMm}mm`} viewBox={`0 0 ${widthMm} ${heightMm}`}>
      <title>{title}</title>
      <path class="shade" d={strips.map(({ shade }) => shade).join('')} />
      <path class="minor" d={gridPath(sheet, 1)} />
      <path class="major" d={gridPath(sheet, SQUARE_MM)} />
      <path class="ink" d={marksPath(sheet)} stroke-width={0.25} />
      <path
        class="ink"
        d={strips.map(({ path }) => path).join('')}
        transform={`scale(${1 / UNITS_PER_MM})`}
        stroke-width={0.25 * UNITS_PER_MM}
      />
      {strips.map(({ label, leftMm, baselineMm, riseMm, labelMm, isDerived }) => (
        <text key={`${leftMm} ${baselineMm}`} x={labelMm} y={baselineMm - riseMm}>
          {label} {isDerived ? <tspan>derived</tspan> : ''}
        </text>
      ))}
    </svg>
  );
}

/** Makes these the pages that the browser prints; with none, it prints the screen again. */
export function setPrintout(pages?: ComponentChildren): void {
  render(pages, document.getElementById('printout') as HTMLElement);
}
