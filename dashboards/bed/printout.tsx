import type { VNode } from 'preact';
import { LIMITED_VIEW } from '../../calibration/directions.js';
import { describeOrigin } from '../../src/messages/calibration-method.js';
import type { Bed } from '../live/bed.js';
import { DERIVED_ROW, ROW, sourcesIn } from '../live/track.js';
import { PRINT_HEIGHT_MM, PRINT_MM_PER_S, PRINT_WIDTH_MM, PrintedSheet, setPrintout } from '../paper/printed-sheet.js';
import { arrange, leadRows, withRhythm } from '../paper/sheet.js';
import { preferences } from '../shell/preferences.js';
import {
  bedDetails,
  clock,
  coverageWords,
  dateAndClock,
  duration,
  filterWords,
  NOTICE,
  SOURCE_WORDS,
} from '../shell/words.js';
import { INPUT_FILTER_WORDS, inputRows } from './inputs-view.js';
import { PAGE_MS, type Still } from './still.js';

function calibrationWords({ calibration, endMs }: Still, flags: number): string {
  if (!(flags & ROW.personal)) return 'No personal calibration is used';
  if (!calibration) return 'Calibration of unknown age';
  const { createdAt, r, rmseUv } = calibration;
  if (createdAt > endMs) return `From an earlier calibration than that of ${clock(createdAt)}`;
  if (r === null || rmseUv === null)
    return `${describeOrigin(calibration, dateAndClock)} (${coverageWords(calibration)})`;
  const score = `r ${r.toFixed(3)}, RMSE ${rmseUv.toFixed(0)} µV on unseen data; ${coverageWords(calibration)}`;
  return `Calibration ${duration(endMs - createdAt)} old${calibration.method === 'cart' ? ', from a 12-lead file' : ''} (${score})`;
}

/** The usual page: four columns of 2.5 s, one after the other, above ten seconds of rhythm. */
function Printout({ bed, still }: { bed: Bed; still: Still }): VNode {
  const { order, mmPerMv, rhythm } = preferences();
  const { track, endMs, status } = still;
  const fromMs = endMs - PAGE_MS;
  const hasLeads = still.waveform === 'ecg';
  const rows = hasLeads ? withRhythm(leadRows('3x4', order), rhythm) : inputRows(status);
  const sheet = arrange(rows, { mmPerS: PRINT_MM_PER_S, mmPerMv }, PRINT_WIDTH_MM, PRINT_HEIGHT_MM);
  const flags = track.flagsBetween(fromMs, endMs);
  const isDerived = (flags & DERIVED_ROW) !== 0;
  const caveats = [...(status.limitedView ? [LIMITED_VIEW] : []), ...(still.calibration?.warnings ?? [])];
  const rate = bed.trend.points('rate', endMs - 4000, endMs).at(-1);

  return (
    <article class="printout">
      <header>
        <h1>
          <bdi>{bed.name}</bdi> <small>{bedDetails(bed, true)}</small>
        </h1>
        <strong>
          {!hasLeads && 'Inputs only · '}
          {sourcesIn(flags)
            .map((source) => SOURCE_WORDS[source])
            .join('; ') || 'No signal'}
          {isDerived && status.limitedView && ' · limited view'}
          {status.leadSystem === 'mason-likar' && ' · torso (Mason-Likar) placement'}
        </strong>
        <span>
          {dateAndClock(fromMs)}, 10 s{rate && ` · ${Math.round(rate.value)} bpm`}
        </span>
        <span>{calibrationWords(still, flags)}</span>
      </header>
      <PrintedSheet title={hasLeads ? '12-lead ECG' : 'Inputs'} sheet={sheet} tracks={[track]} fromMs={fromMs} />
      <footer>
        <span>
          {PRINT_MM_PER_S} mm/s · {mmPerMv} mm/mV · {hasLeads ? filterWords(status) : INPUT_FILTER_WORDS} ·{' '}
          {track.shape.rateHz} samples/s
        </span>
        <strong>{flags & ROW.untrusted ? 'Shaded stretches are not to be trusted' : ''}</strong>
        <span>
          <strong>{isDerived && caveats.join(' ')}</strong> {NOTICE}
        </span>
        <span>At true scale the grid is {PRINT_WIDTH_MM} mm wide</span>
      </footer>
    </article>
  );
}

/** Makes this the page that the browser prints; with no still, it prints the screen again. */
export function preparePrintout(bed: Bed, still?: Still): void {
  setPrintout(still && <Printout bed={bed} still={still} />);
}
