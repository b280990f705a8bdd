import { z } from 'zod';
import { type Block, missingBlock } from '../../../calibration/block.js';
import { TWELVE_LEADS } from '../../../calibration/leads.js';
import { BANDS } from '../../messages/bands.js';
import { type FilterName, type Frame, filterSchema, frameSchema } from '../../messages/frames.js';
import { idSchema } from '../../messages/ids.js';
import { Refusal } from '../../refusal.js';
import { SOURCE_CODES, STATUS_SIGNALS } from '../format.js';
import { FORMATS } from './formats.js';
import { type Sink, type Tracing, timeStamp } from './tracing.js';
import { zip } from './zip.js';

export const EXPORT_FORMATS = ['csv', 'wfdb', 'edf', 'dicom', 'fhir'] as const;
type ExportFormat = (typeof EXPORT_FORMATS)[number];

interface FrameExport {
  readonly patient: string;
  readonly filter?: FilterName;
  readonly frames: readonly Frame[];
}

interface Download {
  readonly fileName: string;
  readonly contentType: string;
  readonly bytes: Uint8Array;
}

const postedSchema = z.object({
  patient: idSchema,
  filter: filterSchema.optional(),
  frames: z.array(frameSchema).min(1),
});

/** Two minutes at 500 Hz, as a download is made in memory. Some formats also cost by the second, whatever the rate. */
const MAX_ROWS = 60_000;
const MAX_SPAN_S = 600;
const YEAR_9999_MS = 253_370_764_800_000;

const rowsIn = (frame: Frame): number => Math.max(...TWELVE_LEADS.map((lead) => frame.leads[lead].length));

/** The row at which each frame begins. Frames that never arrived leave a gap. */
function placeFrames(frames: readonly Frame[]): { starts: number[]; rows: number } {
  const { t: startMs, rateHz } = frames[0];
  if (!(startMs >= 0 && startMs < YEAR_9999_MS && rateHz >= 1 && rateHz <= MAX_ROWS)) {
    throw new Error('The frames have no possible time or rate.');
  }
  let rows = 0;
  const starts = frames.map((frame) => {
    const lateRows = Math.round(((frame.t - startMs) * rateHz) / 1000) - rows;
    const slack = rowsIn(frame) / 2;
    if (frame.rateHz !== rateHz || lateRows < -slack) {
      throw new Error('The rate changed or the clock was set back during these frames. Try again in a few seconds.');
    }
    const start = lateRows > slack ? rows + lateRows : rows;
    rows = start + rowsIn(frame);
    return start;
  });
  const mostS = Math.min(MAX_SPAN_S, MAX_ROWS / rateHz);
  if (!(rows / rateHz <= mostS)) throw new Error(`A download spans at most ${Math.floor(mostS)} s. Send fewer frames.`);
  return { starts, rows };
}

function toBlock(frames: readonly Frame[]): Block {
  const { starts, rows } = placeFrames(frames);
  const block = missingBlock(rows, TWELVE_LEADS.length + STATUS_SIGNALS.length);
  frames.forEach((frame, index) => {
    const leads = TWELVE_LEADS.map((lead) => frame.leads[lead]);
    const status = [frame.errorUv ?? Number.NaN, Number(frame.trusted), SOURCE_CODES[frame.source]];
    for (let row = 0, end = rowsIn(frame); row < end; row++) {
      const at = (starts[index] + row) * block.width;
      for (let lead = 0; lead < leads.length; lead++) block.data[at + lead] = leads[lead][row] ?? Number.NaN;
      block.data.set(status, at + leads.length);
    }
  });
  return block;
}

async function inMemory(fill: (sink: Sink) => Promise<void>): Promise<Buffer> {
  let parts: Buffer[] = [];
  await fill({
    write: async (bytes) => void parts.push(Buffer.from(bytes)),
    async overwrite(position, bytes) {
      parts = [Buffer.concat(parts)];
      parts[0].set(bytes, position);
    },
  });
  return Buffer.concat(parts);
}

/** Makes a file to download from frames as they were published. WFDB is two files, and comes as a ZIP archive. */
export async function exportFrames(format: ExportFormat, request: FrameExport): Promise<Download> {
  const { patient, filter } = request;
  const frames = request.frames.filter((frame) => rowsIn(frame) > 0);
  if (frames.length === 0) throw new Error('There are no frames to export yet.');
  const block = toBlock(frames);
  const role = frames.every(({ source }) => source === 'measured') ? 'measured' : 'derived';
  const tracing: Tracing = {
    channels: TWELVE_LEADS.map((name) => ({ name, role, isFiltered: true })),
    status: STATUS_SIGNALS,
    rateHz: frames[0].rateHz,
    firstTimeS: 0,
    startMs: frames[0].t,
    patient,
    bandHz: filter && BANDS[filter],
    events: [],
  };
  const start = new Date(frames[0].t);
  const stem = `${patient.replace(/\W/g, '_').slice(0, 24)}_${timeStamp(frames[0].t)}`;
  const { extensions, contentType, write } = FORMATS[format];
  const fileName = stem + extensions[0];
  const files = new Map<string, Buffer>();
  await write({
    tracing,
    fileName,
    async *blocks() {
      yield block;
    },
    create: async (name, fill) => void files.set(name, await inMemory(fill)),
    warn() {},
  });
  const [bytes] = files.values();
  return files.size > 1
    ? { fileName: `${stem}.zip`, contentType, bytes: zip(files, start) }
    : { fileName, contentType, bytes };
}

/** The same from the body of a request, which may hold anything. */
export async function exportPosted(posted: {
  format: string;
  body: Uint8Array;
}): Promise<Download & { patient: string }> {
  const format = EXPORT_FORMATS.find((name) => name === posted.format);
  if (!format) throw new Refusal(404, `The formats are ${EXPORT_FORMATS.join(', ')}.`);
  const request: unknown = await new Response(posted.body).json().catch(() => undefined);
  // It stops at the first fault, where parsing would list a dozen for each of 700,000 empty frames.
  if (!postedSchema.validate(request)) {
    throw new Error('Send JSON with patient, filter, and frames as they came on the ecg topic.');
  }
  return { patient: request.patient, ...(await exportFrames(format, request)) };
}
