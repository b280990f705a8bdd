import { z } from 'zod';
import { type Block, missingBlock } from '../../../calibration/block.js';
import { TWELVE_LEADS } from '../../../calibration/leads.js';
import { caveatsOf } from '../../messages/caveats.js';
import { type Frame, filterSchema, frameSchema, type InputsFrame, inputsFrameSchema } from '../../messages/frames.js';
import { idSchema } from '../../messages/ids.js';
import { leadFilter } from '../../messages/lead-filter.js';
import { stayNumber, subjectLabel } from '../../messages/review.js';
import { calibrationReportSchema } from '../../messages/status.js';
import { Refusal } from '../../refusal.js';
import { SOURCE_CODES, STATUS_SIGNALS } from '../format.js';
import { caveatsAnnotation } from './annotator.js';
import { needsBaselines, withBaselines } from './baseline.js';
import { downloadOf } from './download.js';
import { FORMAT_NAMES, type FormatName } from './formats.js';
import type { Content, Tracing } from './tracing.js';

/** For `defineJob`. */
export const MODULE_URL = import.meta.url;

const postedSchema = z.object({
  patient: idSchema,
  stay: z.string().max(32).optional(),
  subject: z.string().min(1).max(128).optional(),
  filter: filterSchema.optional(),
  limitedView: z.boolean().optional(),
  calibration: calibrationReportSchema.optional(),
  frames: z.array(frameSchema).min(1).optional(),
  inputs: z.array(inputsFrameSchema).min(1).optional(),
});
type FrameExport = z.infer<typeof postedSchema>;

interface Download {
  readonly fileName: string;
  readonly contentType: string;
  readonly bytes: Uint8Array;
}

/** A frame of either topic, as the file's signals. */
interface Part {
  readonly t: number;
  readonly rateHz: number;
  readonly channels: readonly (readonly (number | null)[])[];
  readonly status: readonly number[];
}

/** Two minutes at 500 Hz, as a download is made in memory. Some formats also cost by the second, whatever the rate. */
const MAX_ROWS = 60_000;
const MAX_SPAN_S = 600;
const MAX_INPUTS = 32;
const MAX_CAVEATS = 1000;
const YEAR_9999_MS = 253_370_764_800_000;

const rowsIn = ({ channels }: Part): number => Math.max(0, ...channels.map(({ length }) => length));

/** The row at which each frame begins. Frames that never arrived leave a gap. */
function placeFrames(frames: readonly Part[]): { starts: number[]; rows: number } {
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

function toBlock(parts: readonly Part[], width: number): Block {
  const { starts, rows } = placeFrames(parts);
  const block = missingBlock(rows, width);
  parts.forEach((part, index) => {
    const { channels, status } = part;
    for (let row = 0, end = rowsIn(part); row < end; row++) {
      const at = (starts[index] + row) * width;
      for (let i = 0; i < channels.length; i++) block.data[at + i] = channels[i][row] ?? Number.NaN;
      block.data.set(status, at + channels.length);
    }
  });
  return block;
}

type Signals = { parts: Part[] } & Pick<Tracing, 'channels' | 'status' | 'bandHz' | 'phase' | 'events'>;

function leadsOf(frames: readonly Frame[], { filter, limitedView, calibration }: FrameExport): Signals {
  const isMeasured = frames.every(({ source }) => source === 'measured');
  const isPersonal = frames.some(({ source }) => source === 'personal');
  const caveats = isMeasured ? [] : caveatsOf(limitedView, isPersonal ? calibration : undefined);
  return {
    parts: frames.map(({ t, rateHz, leads, errorUv, trusted, source }) => ({
      t,
      rateHz,
      channels: TWELVE_LEADS.map((lead) => leads[lead]),
      status: [errorUv ?? Number.NaN, Number(trusted), SOURCE_CODES[source]],
    })),
    channels: TWELVE_LEADS.map((name) => ({ name, role: isMeasured ? 'measured' : 'derived', isFiltered: true })),
    status: STATUS_SIGNALS,
    ...(filter && leadFilter(filter)),
    events: caveats.length > 0 ? [{ atS: 0, text: caveatsAnnotation(caveats).slice(0, MAX_CAVEATS) }] : [],
  };
}

function inputsOf(frames: readonly InputsFrame[]): Signals {
  const names = Object.keys(frames[0]?.channels ?? {});
  if (names.length > MAX_INPUTS) throw new Error(`A download has at most ${MAX_INPUTS} inputs.`);
  return {
    parts: frames.map(({ t, rateHz, channels }) => ({
      t,
      rateHz,
      channels: names.map((name) => (Object.hasOwn(channels, name) ? channels[name] : [])),
      status: [],
    })),
    channels: names.map((name) => ({ name, role: 'measured', isFiltered: false })),
    status: [],
    events: [],
  };
}

/** Makes a file to download from frames as they were published: the leads or, of a bed that has none, the inputs. */
export async function exportFrames(format: FormatName, request: FrameExport): Promise<Download> {
  const { frames, inputs = [] } = request;
  const stay = stayNumber(request.stay ?? '');
  const patient = stay ? subjectLabel({ ...request, stay }) : (request.subject ?? request.patient);
  const { parts: all, ...signals } = frames ? leadsOf(frames, request) : inputsOf(inputs);
  const parts = all.filter((part) => rowsIn(part) > 0);
  if (parts.length === 0) throw new Error('There are no frames to export yet.');
  const block = toBlock(parts, signals.channels.length + signals.status.length);
  const [{ t: startMs, rateHz }] = parts;
  const content: Content = {
    tracing: { ...signals, rateHz, firstTimeS: 0, startMs, patient },
    async *blocks() {
      yield block;
    },
  };
  const { fileName, contentType, send } = downloadOf(
    format,
    needsBaselines(format, content.tracing) ? await withBaselines(content) : content,
  );
  const pieces: Uint8Array[] = [];
  await send(async (bytes) => pieces.push(bytes));
  return { fileName, contentType, bytes: Buffer.concat(pieces) };
}

/** The same from the body of a request, which may hold anything. */
export async function exportPosted(posted: {
  format: string;
  body: Uint8Array;
}): Promise<Download & { patient: string }> {
  const format = FORMAT_NAMES.find((name) => name === posted.format);
  if (!format) throw new Refusal(404, `The formats are ${FORMAT_NAMES.join(', ')}.`);
  const request: unknown = await new Response(posted.body).json().catch(() => undefined);
  // It stops at the first fault, where parsing would list a dozen for each of 700,000 empty frames.
  if (!postedSchema.validate(request) || !(request.frames ?? request.inputs)) {
    throw new Error('Send JSON with patient, filter, and frames as they came on the ecg topic.');
  }
  return { patient: request.patient, ...(await exportFrames(format, request)) };
}
