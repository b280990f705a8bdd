import { columnOf, fromColumns } from '../../calibration/block.js';
import { TWELVE_LEADS, toTwelveLeads } from '../../calibration/leads.js';
import type { Source } from '../../src/messages/frames.js';
import type { FileFacts } from '../../src/messages/origin.js';
import type { Overlay, UploadResult } from '../../src/messages/upload.js';
import type { Bed } from '../live/bed.js';
import { serverUrl } from '../live/link.js';
import { Track } from '../live/track.js';

export interface Upload {
  readonly file: File;
  /** For a file that does not state its own. */
  readonly unit?: string;
}

type Comparison = NonNullable<Bed['comparison']>;

const overlays = new WeakMap<Bed, { readonly createdAt: number; readonly comparison: Comparison }>();

async function post(bed: Bed, path: string, upload?: Upload, earlier = false): Promise<Response> {
  const url = serverUrl(`api/patients/${bed.id}/${path}`);
  url.searchParams.set('gateway', bed.gateway);
  if (upload?.unit) url.searchParams.set('unit', upload.unit);
  if (earlier) url.searchParams.set('earlier', 'true');
  const request = { method: 'POST', headers: { 'Content-Type': 'application/octet-stream' }, body: upload?.file };
  const response = await fetch(url, request).catch(() => {
    throw new Error(
      'No answer came. Check the connection and the size of the file, and whether the status has changed.',
    );
  });
  if (response.ok) return response;
  const { error } = await response.json().catch(() => ({}));
  throw new Error(error ?? `The gateway answered ${response.status}.`);
}

function trackOf(eight: Overlay['measured'], rateHz: number, source: Source): Track {
  const twelve = toTwelveLeads(fromColumns(eight.map((lead) => lead.map((uv) => uv ?? Number.NaN))));
  const track = new Track({ names: TWELVE_LEADS, rateHz, seconds: eight[0].length / rateHz }, 0);
  track.append(0, Object.fromEntries(TWELVE_LEADS.map((lead, i) => [lead, [...columnOf(twelve, i)]])), { source });
  return track;
}

export async function calibrateFrom(bed: Bed, upload: Upload, earlier: boolean): Promise<void> {
  const { createdAt, overlay }: UploadResult = await (await post(bed, 'reference', upload, earlier)).json();
  const measured = trackOf(overlay.measured, overlay.rateHz, 'measured');
  overlays.set(bed, {
    createdAt,
    comparison: { measured, synthesized: trackOf(overlay.derived, overlay.rateHz, 'personal') },
  });
}

export async function inspect(bed: Bed, upload: Upload): Promise<FileFacts> {
  return (await post(bed, 'reference/inspect', upload)).json();
}

export async function takeSimulatedEcg(bed: Bed): Promise<File> {
  return new File([await (await post(bed, 'simulated-ecg')).blob()], `${bed.id}-12-lead.csv`);
}

/** The file under the leads derived beside it, on the page that uploaded it and for as long as its calibration is used. */
export function fileOverlayOf(bed: Bed): Comparison | undefined {
  const kept = overlays.get(bed);
  return kept?.createdAt === bed.calibration?.createdAt && !bed.status.referenceAttached ? kept?.comparison : undefined;
}
