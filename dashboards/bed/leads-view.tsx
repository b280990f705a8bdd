import type { VNode } from 'preact';
import { useState } from 'preact/hooks';
import type { Bed } from '../live/bed.js';
import { ROW } from '../live/track.js';
import { type Scene, sweepOf } from '../paper/painter.js';
import { Caption, Paper, type Veil, veilOf } from '../paper/paper.js';
import { LeadsPage, PAGE_MS, usePrintout } from '../paper/printout.js';
import { gainWords, type Sheet, type Strip, spanMs } from '../paper/sheet.js';
import { rowsOf } from '../paper/tracing.js';
import { Button } from '../shell/controls.js';
import { DownloadDialog } from '../shell/download.js';
import { useShortcuts } from '../shell/hooks.js';
import { preferences } from '../shell/preferences.js';
import { PaperSettings } from '../shell/select.js';
import { age, clock, derivedNote, duration } from '../shell/words.js';
import { inputsVeil } from './inputs-view.js';
import { fileOf, particularsOf, readingsAt, type Still, stillOf, tracingOf } from './still.js';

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
  const [toDownload, setToDownload] = useState<Still>();
  const { layout, mmPerS, mmPerMv } = preferences();
  const { waveform } = frozen ?? bed;
  const feed = bed.feeds[waveform];
  const track = frozen?.track ?? feed.track;
  const hasLeads = waveform === 'ecg';
  const hasCalipers = wantsCalipers && frozen !== undefined;
  const frozenBpm = frozen && readingsAt(frozen).vitals?.heartRateBpm;
  const tracing = tracingOf(frozen ?? bed, track);
  const rows = rowsOf(tracing, layout);
  const print = usePrintout(() => {
    const still = frozen ?? stillOf(bed);
    return (
      still && (
        <LeadsPage
          of={particularsOf(bed, still)}
          tracing={tracingOf(still, still.track)}
          fromMs={still.endMs - PAGE_MS}
        />
      )
    );
  });

  function toggleFreeze(): void {
    setWantsCalipers(false);
    onFreeze(frozen ? undefined : stillOf(bed));
  }
  function toggleCalipers(): void {
    setWantsCalipers(!hasCalipers);
    if (!frozen) onFreeze(stillOf(bed));
  }
  useShortcuts({ f: toggleFreeze, c: toggleCalipers });

  const scene = (nowMs: number): Scene =>
    frozen ? { layers: [{ track, ink: '--trace' }], endMs: frozen.endMs, at: 'right' } : sweepOf(feed)(nowMs);

  /** Goes by the samples on view, which may be older than the bed's present source. */
  function sourceNote(strip: Strip, sheet: Sheet): string {
    const toMs = frozen?.endMs ?? track?.endMs ?? 0;
    const fromMs = scene(performance.now()).endMs - spanMs(strip, sheet);
    const { source } = bed.status;
    const flagsNow = !frozen && source && source !== 'measured' ? ROW[source] : 0;
    return derivedNote((track?.flagsBetween(fromMs, toMs) ?? 0) | flagsNow);
  }

  return (
    <>
      <div class="toolbar">
        <Button
          icon={frozen ? 'resume' : 'freeze'}
          class={frozen ? 'primary' : ''}
          disabled={!track}
          aria-keyshortcuts="f"
          onClick={toggleFreeze}
        >
          {frozen ? 'Resume' : 'Freeze'}
        </Button>
        <Button
          icon="calipers"
          disabled={!track}
          aria-pressed={hasCalipers}
          aria-keyshortcuts="c"
          onClick={toggleCalipers}
        >
          Calipers
        </Button>
        <PaperSettings hasLeads={hasLeads} />
        <Button icon="print" disabled={!track} onClick={() => print()}>
          <span class="wordy">Print</span>
        </Button>
        <Button icon="download" disabled={!track} onClick={() => setToDownload(frozen ?? stillOf(bed))}>
          <span class="wordy">Download</span>
        </Button>
      </div>
      <Paper
        description={`${frozen ? 'Frozen' : 'Live'} ${hasLeads ? '12-lead ECG' : 'inputs'}`}
        rows={rows}
        scene={scene}
        isFrozen={frozen !== undefined}
        note={sourceNote}
        hasCalipers={hasCalipers}
        rrMs={frozenBpm ? 60_000 / frozenBpm : undefined}
        veil={frozen ? undefined : hasLeads ? leadsVeil(bed, 'ecg') : inputsVeil(bed)}
      />
      <Caption>
        {frozen ? (
          <ScrollBack nowMs={bed.timeMs} frozen={frozen} onFreeze={onFreeze} />
        ) : (
          <span>
            {mmPerS} mm/s · {gainWords(rows, mmPerMv)} · {tracing.filter}
            {hasLeads && layout !== '12x1' && ' · columns are simultaneous'}
          </span>
        )}
      </Caption>
      {toDownload && (
        <DownloadDialog
          requestOf={(format) => fileOf(bed, toDownload, format)}
          onClose={() => setToDownload(undefined)}
        >
          <p>
            The {duration(PAGE_MS)} up to {clock(toDownload.endMs)}. Review has any other span that was recorded.
          </p>
        </DownloadDialog>
      )}
    </>
  );
}

function ScrollBack({
  nowMs,
  frozen,
  onFreeze,
}: { nowMs: number; frozen: Still } & Pick<LeadsProps, 'onFreeze'>): VNode {
  const { track, endMs } = frozen;
  const ago = `${age(nowMs - endMs)} ago`;
  return (
    <div class="scroll-back">
      <strong>
        Frozen at {clock(endMs)}, {ago}
      </strong>
      <input
        type="range"
        aria-label="Scroll back"
        aria-valuetext={`Ends at ${clock(endMs)}`}
        min={Math.min(0, Math.ceil((track.startMs + 1000 - track.shownEndMs) / SCROLL_STEP_MS))}
        max={0}
        value={Math.round((endMs - track.shownEndMs) / SCROLL_STEP_MS)}
        onInput={({ currentTarget }) =>
          onFreeze({ ...frozen, endMs: track.shownEndMs + currentTarget.valueAsNumber * SCROLL_STEP_MS })
        }
      />
    </div>
  );
}
