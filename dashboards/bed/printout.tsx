import { render, type VNode } from 'preact';
import { describeOrigin } from '../../src/messages/calibration-method.js';
import type { Bed } from '../live/bed.js';
import { DERIVED_ROW, ROW, sourcesIn } from '../live/track.js';
import { arrange, gridPath, leadRows, marksPath, SQUARE_MM, withRhythm } from '../paper/sheet.js';
import { trace, untrustedRuns } from '../paper/trace.js';
import { preferences } from '../shell/preferences.js';
import { clock, dateAndClock, duration, filterWords, NOTICE, SOURCE_WORDS } from '../shell/words.js';
import { PAGE_MS, type Still } from './still.js';

const MM_PER_S = 25;
/** Ten seconds and the pulse. With 8 mm margins this fits both A4 and Letter. */
const WIDTH_MM = 260;
const HEIGHT_MM = 150;
/** One unit is one sample at 500 Hz. */
const UNITS_PER_MM = 20;

function calibrationWords({ calibration, endMs }: Still, flags: number): string {
  if (!(flags & ROW.personal)) return 'No personal calibration is used';
  if (!calibration) return 'Calibration of unknown age';
  const { createdAt, r, rmseUv } = calibration;
  if (createdAt > endMs) return `From an earlier calibration than that of ${clock(createdAt)}`;
  if (r === null || rmseUv === null) return describeOrigin(calibration, dateAndClock);
  const score = `r ${r.toFixed(3)}, RMSE ${rmseUv.toFixed(0)} µV on unseen data`;
  return `Calibration ${duration(endMs - createdAt)} old${calibration.method === 'cart' ? ', from a 12-lead file' : ''} (${score})`;
}

/** The usual page: four columns of 2.5 s, one after the other, above ten seconds of rhythm. */
function Printout({ bed, still }: { bed: Bed; still: Still }): VNode {
  const { order, mmPerMv, rhythm } = preferences();
  const { track, endMs, status } = still;
  const fromMs = endMs - PAGE_MS;
  const rows = withRhythm(leadRows('3x4', order), rhythm);
  const sheet = arrange(rows, { mmPerS: MM_PER_S, mmPerMv }, WIDTH_MM, HEIGHT_MM);
  const flags = track.flagsBetween(fromMs, endMs);
  const rate = bed.trend.points('rate', endMs - 4000, endMs).at(-1);
  const strips = sheet.strips.map((strip) => {
    const originMs = fromMs + (1000 * (strip.leftMm - sheet.strips[0].leftMm)) / MM_PER_S;
    const stretch = { originMs, fromMs: originMs, toMs: originMs + (1000 * strip.widthMm) / MM_PER_S };
    const placing = { strip, scale: sheet, unitsPerMm: UNITS_PER_MM };
    let path = '';
    const step = (verb: string) => (x: number, y: number) => {
      path += `${verb}${x.toFixed(1)} ${y.toFixed(1)}`;
    };
    trace({ moveTo: step('M'), lineTo: step('L') }, track, placing, stretch);
    const shade = untrustedRuns(track, { ...placing, unitsPerMm: 1 }, stretch)
      .map(([from, to]) => `M${from} ${strip.topMm}H${to}v${strip.heightMm}H${from}z`)
      .join('');
    return { ...strip, path, shade, isDerived: track.flagsBetween(stretch.fromMs, stretch.toMs) & DERIVED_ROW };
  });

  return (
    <article class="printout">
      <header>
        <h1>
          <bdi>{bed.name}</bdi> <small>{bed.key}</small>
        </h1>
        <strong>
          {sourcesIn(flags)
            .map((source) => SOURCE_WORDS[source])
            .join('; ') || 'No signal'}
          {status.leadSystem === 'mason-likar' && ' · torso (Mason-Likar) placement'}
        </strong>
        <span>
          {dateAndClock(fromMs)}, 10 s{rate && ` · ${Math.round(rate.value)} bpm`}
        </span>
        <span>{calibrationWords(still, flags)}</span>
      </header>
      <svg width={`${WIDTH_MM}mm`} height={`${HEIGHT_MM}mm`} viewBox={`0 0 ${WIDTH_MM} ${HEIGHT_MM}`}>
        <title>12-lead ECG</title>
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
        {strips.map(({ label, leftMm, baselineMm, isDerived }) => (
          <text key={`${leftMm} ${baselineMm}`} x={leftMm + 1} y={baselineMm - 11}>
            {label} {isDerived ? <tspan>derived</tspan> : ''}
          </text>
        ))}
      </svg>
      <footer>
        <span>
          {MM_PER_S} mm/s · {mmPerMv} mm/mV · {filterWords(status)} · {track.shape.rateHz} samples/s
        </span>
        <strong>{flags & ROW.untrusted ? 'Shaded stretches are not to be trusted' : ''}</strong>
        <span>{NOTICE}</span>
        <span>At true scale the grid is {WIDTH_MM} mm wide</span>
      </footer>
    </article>
  );
}

/** Makes this the page that the browser prints; with no still, it prints the screen again. */
export function preparePrintout(bed: Bed, still?: Still): void {
  render(still && <Printout bed={bed} still={still} />, document.getElementById('printout') as HTMLElement);
}
