import { columnOf, fromColumns } from '../../calibration/block.js';
import { TWELVE_LEADS, toTwelveLeads } from '../../calibration/leads.js';
import type { Source } from '../../src/messages/frames.js';
import type { FileFacts } from '../../src/messages/origin.js';
import type { CompareResult, Overlay, UploadResult } from '../../src/messages/upload.js';
import type { Bed } from '../live/bed.js';
import { ask, bedUrl, blobOf, jsonOf } from '../live/http.js';
import { Track } from '../live/track.js';

/** What a file does not state of itself, as parts of the query. */
export type Hints = Partial<Record<'unit' | 'rate' | 'pick', string>>;

export interface Upload {
  readonly file: File;
  readonly hints?: Hints;
}

/** With `result` where the file was only compared. */
type Comparison = NonNullable<Bed['comparison']> & { readonly result?: CompareResult };

const overlays = new WeakMap<Bed, { readonly createdAt: number; readonly comparison: Comparison }>();

function post(bed: Bed, path: string, { file, hints }: Partial<Upload> = {}, flags = {}): Promise<Response> {
  return ask(
    bedUrl(bed.gateway, bed.id, path, { ...hints, ...flags }),
    { method: 'POST', headers: { 'Content-Type': 'application/octet-stream' }, body: file },
    'No answer came. Check the connection and the size of the file, and whether the status has changed.',
  );
}

function trackOf(eight: Overlay['measured'], rateHz: number, source: Source): Track {
  const twelve = toTwelveLeads(fromColumns(eight.map((lead) => lead.map((uv) => uv ?? Number.NaN))));
  const track = new Track({ names: TWELVE_LEADS, rateHz, seconds: eight[0].length / rateHz }, 0);
  track.append(0, Object.fromEntries(TWELVE_LEADS.map((lead, i) => [lead, [...columnOf(twelve, i)]])), { source });
  return track;
}

function keepOverlay(bed: Bed, { createdAt, overlay }: UploadResult | CompareResult, result?: CompareResult): void {
  const measured = trackOf(overlay.measured, overlay.rateHz, 'measured');
  const synthesized = trackOf(overlay.derived, overlay.rateHz, 'personal');
  overlays.set(bed, { createdAt, comparison: { measured, synthesized, result } });
}

export async function calibrateFrom(bed: Bed, upload: Upload, earlier: boolean): Promise<void> {
  keepOverlay(bed, await jsonOf(await post(bed, 'reference', upload, earlier ? { earlier: 'true' } : {})));
}

/** Gives the result in words. */
export async function compareWith(bed: Bed, upload: Upload): Promise<string> {
  const result: CompareResult = await jsonOf(await post(bed, 'reference', upload, { compare: 'true' }));
  keepOverlay(bed, result, result);
  return result.text;
}

export async function inspect(bed: Bed, upload: Upload): Promise<FileFacts> {
  return jsonOf(await post(bed, 'reference/inspect', upload));
}

export async function takeSimulatedEcg(bed: Bed): Promise<File> {
  return new File([await blobOf(await post(bed, 'simulated-ecg'))], `${bed.id}-12-lead.csv`);
}

/** The file under the leads derived beside it, on the page that uploaded it and for as long as its calibration is used. */
export function fileOverlayOf(bed: Bed): Comparison | undefined {
  const kept = overlays.get(bed);
  return kept?.createdAt === bed.calibration?.createdAt && !bed.status.referenceAttached ? kept?.comparison : undefined;
}
