import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Bed } from '../live/bed.js';
import { DERIVED_ROW, ROW } from '../live/track.js';
import { Calipers } from '../paper/calipers.js';
import { type Scene, sweepOf } from '../paper/painter.js';
import { Paper, type Veil, veilOf } from '../paper/paper.js';
import { leadRows, type Sheet, type Strip, spanMs, withRhythm } from '../paper/sheet.js';
import { useWindowEvent } from '../shell/hooks.js';
import { Icon } from '../shell/icon.js';
import { preferences } from '../shell/preferences.js';
import { Setting } from '../shell/select.js';
import { clock, duration, filterWords } from '../shell/words.js';
import { DownloadMenu } from './download.js';
import { INPUT_FILTER_WORDS, inputRows, inputsVeil } from './inputs-view.js';
import { preparePrintout } from './printout.js';
import { type Still, stillOf } from './still.js';

/** One press of an arrow key moves the paper by a large square at 25 mm/s. */
const SCROLL_STEP_MS = 200;

interface LeadsProps {
  bed: Bed;
  frozen?: Still;
  onFreeze(still?: Still): void;
}

/** Why no leads are moving, if none are. */
export function leadsVeil(bed: Bed, waveform: 'ecg' | 'vcg'): Veil | undefined {
  const idle = bed.status.source === null ? { title: 'No leads', detail: bed.status.detail } : undefined;
  return veilOf(bed.lapse(waveform)) ?? idle;
}

export function LeadsView({ bed, frozen, onFreeze }: LeadsProps): VNode {
  const [wantsCalipers, setWantsCalipers] = useState(false);
  const { layout, order, rhythm, mmPerS, mmPerMv } = preferences();
  const { waveform } = frozen ?? bed;
  const feed = bed.feeds[waveform];
  const track = frozen?.track ?? feed.track;
  const hasLeads = waveform === 'ecg';
  const hasCalipers = wantsCalipers && frozen !== undefined;
  const leads = layout === '3x4' ? withRhythm(leadRows(layout, order), rhythm) : leadRows(layout, order);
  const rows = hasLeads ? leads : inputRows(bed.status);
  const isDerivedNow = !frozen && bed.status.source !== null && bed.status.source !== 'measured';

  function toggleFreeze(): void {
    setWantsCalipers(false);
    onFreeze(frozen ? undefined : stillOf(bed));
  }
  function toggleCalipers(): void {
    setWantsCalipers(!hasCalipers);
    if (!frozen) onFreeze(stillOf(bed));
  }
  useWindowEvent('keydown', ({ key, target, ctrlKey, metaKey, altKey }) => {
    const isTyping = target instanceof Element && target.matches('[type=text], select, dialog *');
    if (isTyping || ctrlKey || metaKey || altKey) return;
    if (key === 'f') toggleFreeze();
    if (key === 'c') toggleCalipers();
  });

  const scene = (nowMs: number): Scene =>
    frozen ? { layers: [{ track, ink: '--trace' }], endMs: frozen.endMs, sweeps: false } : sweepOf(feed)(nowMs);

  /** Goes by the samples on view, which may be older than the bed's present source. */
  function sourceNote(strip: Strip, sheet: Sheet): string {
    const toMs = frozen?.endMs ?? track?.endMs ?? 0;
    const fromMs = scene(performance.now()).endMs - spanMs(strip, sheet);
    const flags = track?.flagsBetween(fromMs, toMs) ?? 0;
    if (!(flags & DERIVED_ROW) && !isDerivedNow) return '';
    return flags & ROW.measured ? 'partly derived' : 'derived';
  }

  return (
    <>
      <div class="toolbar">
        <button
          type="button"
          class={frozen ? 'primary' : ''}
          disabled={!track}
          aria-keyshortcuts="f"
          onClick={toggleFreeze}
        >
          <Icon name={frozen ? 'resume' : 'freeze'} />
          {frozen ? 'Resume' : 'Freeze'}
        </button>
        <button
          type="button"
          disabled={!track}
          aria-pressed={hasCalipers}
          aria-keyshortcuts="c"
          onClick={toggleCalipers}
        >
          <Icon name="calipers" />
          Calipers
        </button>
        <div class="settings">
          {hasLeads && <Setting name="layout" />}
          {hasLeads && <Setting name="order" />}
          <Setting name="mmPerS" />
          <Setting name="mmPerMv" />
          {hasLeads && layout === '3x4' && <Setting name="rhythm" />}
        </div>
        <button
          type="button"
          disabled={!track}
          onClick={() => {
            preparePrintout(bed, frozen ?? stillOf(bed));
            print();
          }}
        >
          <Icon name="print" />
          <span class="wordy">Print</span>
        </button>
        <DownloadMenu bed={bed} frozen={frozen} />
      </div>
      <div class={`paper-frame ${frozen ? 'frozen' : ''}`}>
        <Paper
          description={`${frozen ? 'Frozen' : 'Live'} ${hasLeads ? '12-lead ECG' : 'inputs'} at ${mmPerS} mm/s and ${mmPerMv} mm/mV`}
          rows={rows}
          scene={scene}
          note={sourceNote}
          overlay={(sheet, cssPxPerMm) => hasCalipers && <Calipers sheet={sheet} cssPxPerMm={cssPxPerMm} />}
          veil={frozen ? undefined : hasLeads ? leadsVeil(bed, 'ecg') : inputsVeil(bed)}
        />
        {frozen && <strong class="frozen-tag">Frozen</strong>}
      </div>
      <div class="caption under-paper">
        {frozen ? (
          <ScrollBack nowMs={bed.timeMs} frozen={frozen} onFreeze={onFreeze} />
        ) : (
          <span>
            {mmPerS} mm/s · {mmPerMv} mm/mV · {hasLeads ? filterWords(bed.status) : INPUT_FILTER_WORDS}
            {hasLeads && layout !== '12x1' && ' · columns are simultaneous'}
          </span>
        )}
        <span>
          <i class="swatch shade" /> Not trusted
        </span>
      </div>
    </>
  );
}

function ScrollBack({
  nowMs,
  frozen,
  onFreeze,
}: { nowMs: number; frozen: Still } & Pick<LeadsProps, 'onFreeze'>): VNode {
  const { track, endMs } = frozen;
  const ago = `${duration(nowMs - endMs)} ago`;
  return (
    <div class="scroll-back">
      <strong>
        Frozen at {clock(endMs)}, {ago}
      </strong>
      <input
        type="range"
        aria-label="Scroll back"
        aria-valuetext={`Ends at ${clock(endMs)}`}
        min={Math.min(0, Math.ceil((track.startMs + 1000 - track.endMs) / SCROLL_STEP_MS))}
        max={0}
        value={Math.round((endMs - track.endMs) / SCROLL_STEP_MS)}
        onInput={({ currentTarget }) =>
          onFreeze({ ...frozen, endMs: track.endMs + currentTarget.valueAsNumber * SCROLL_STEP_MS })
        }
      />
    </div>
  );
}
