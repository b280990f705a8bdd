import type { VNode } from 'preact';
import type { Bed } from '../live/bed.js';
import { serverUrl } from '../live/link.js';
import { useWard } from '../shell/hooks.js';
import { Icon } from '../shell/icon.js';
import { PAGE_MS, type Still, stillOf } from './still.js';

const FORMATS = { csv: 'CSV', wfdb: 'WFDB', edf: 'EDF+', dicom: 'DICOM ECG', fhir: 'FHIR Observation' } as const;

/** The server converts the frames on view, so a frozen page downloads what it shows. Resolves to the file's name. */
async function download(bed: Bed, still: Still, format: string): Promise<string> {
  const { waveform, track, endMs, status, calibration } = still;
  const { subject, name, filter, limitedView } = status;
  const frames = track.frames(endMs - PAGE_MS, endMs);
  const signal =
    waveform === 'ecg'
      ? { filter, limitedView, calibration, frames }
      : { inputs: frames.map(({ v, seq, t, rateHz, leads }) => ({ v, seq, t, rateHz, channels: leads })) };
  const response = await fetch(serverUrl(`api/export/${format}`), {
    method: 'POST',
    headers: { 'content-type': 'application/json' },
    body: JSON.stringify({ patient: bed.id, stay: status.stay, subject, name, ...signal }),
  });
  if (!response.ok) throw new Error(await response.text());
  const link = document.createElement('a');
  link.download = /filename="([^"]+)"/.exec(response.headers.get('content-disposition') ?? '')?.[1] ?? bed.id;
  link.href = URL.createObjectURL(await response.blob());
  link.click();
  setTimeout(URL.revokeObjectURL, 60_000, link.href);
  return link.download;
}

export function DownloadMenu({ bed, frozen }: { bed: Bed; frozen?: Still }): VNode {
  const ward = useWard();
  function choose(format: string): void {
    const still = frozen ?? stillOf(bed);
    if (!still) return;
    download(bed, still, format).then(
      (fileName) => ward.tell(`Downloaded ${fileName}`),
      (error) => ward.tell(`Nothing was downloaded. ${error.message}`, true),
    );
  }

  return (
    <>
      <button
        type="button"
        class="menu-button"
        popovertarget="formats"
        disabled={!frozen && !bed.feeds[bed.waveform].track}
      >
        <Icon name="download" />
        <span class="wordy">Download</span>
      </button>
      <div id="formats" class="menu" popover="auto">
        <p>{frozen ? 'The 10 s on view' : 'The last 10 s'}</p>
        {Object.entries(FORMATS).map(([format, name]) => (
          <button key={format} type="button" class="plain" popovertarget="formats" onClick={() => choose(format)}>
            {name}
          </button>
        ))}
      </div>
    </>
  );
}
