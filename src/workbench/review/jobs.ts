import type { Send } from '../../jobs/index.js';
import { REVIEW_LIMITS } from '../../messages/review.js';
import { downloadOf } from '../../records/export/download.js';
import type { FormatName } from '../../records/export/formats.js';
import { contentOf } from '../../records/export/record.js';
import { Refusal } from '../../refusal.js';
import { listingOf, type Reviewed } from './archive.js';
import { overviewOf, type SpanRequest } from './overview.js';
import { openForExport } from './stay-record.js';
import { summaryCsv } from './summary-csv.js';

/** For `defineJob`. */
export const MODULE_URL = import.meta.url;

// What the routes run off the streams' thread. Each answers in text or bytes, which cost that thread only a copy.

export { addMark, judgeEpisode } from './amend.js';
export { excerptOf as excerpt } from './excerpt.js';
export { eventsOf as events } from './overview.js';
export { trendsCsv as trends } from './trends-csv.js';
export { wardEventsOf as wardEvents } from './ward-events.js';

export async function listing(stays: readonly Reviewed[]): Promise<string> {
  const listed = [];
  for (const stay of stays) listed.push(await listingOf(stay));
  return JSON.stringify(listed);
}

export async function overview(request: SpanRequest): Promise<string> {
  return JSON.stringify(await overviewOf(request));
}

export async function summary({ zone, ...request }: SpanRequest & { zone?: string }): Promise<string> {
  return summaryCsv(await overviewOf(request), request.stay, zone);
}

interface DownloadRequest extends SpanRequest {
  readonly format: FormatName;
  readonly channels?: readonly string[];
  readonly zone?: string;
}

/** Sends the file's name and type, and then its bytes. */
export async function download(
  { stay, format, channels, zone, ...span }: DownloadRequest,
  send: Send<Uint8Array | { fileName: string; contentType: string }>,
): Promise<void> {
  const record = await openForExport(stay, span);
  const unknown = channels?.find((channel) => !record.has(channel));
  if (unknown !== undefined)
    throw new Refusal(400, `There is no channel ${unknown}. There are ${record.channels.join(', ')}.`);
  if ((record.rows ?? 0) > REVIEW_LIMITS.downloadRows) {
    const hours = Number((REVIEW_LIMITS.downloadRows / record.rateHz / 3600).toFixed(1));
    throw new Refusal(413, `A download holds ${hours} hours. Choose a shorter span, or use "leadgate export".`, {
      kind: 'span-too-long',
      mostS: Math.round(3600 * hours),
    });
  }
  const {
    fileName,
    contentType,
    send: sendBytes,
  } = downloadOf(format, await contentOf(record, format, { channels, zone }));
  await send({ fileName, contentType });
  await sendBytes(send);
}
