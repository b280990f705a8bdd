import { range } from '../../calibration/algebra.js';
import { type Block, concatRows, rowsOf, sliceRows } from '../../calibration/block.js';
import { synthesizeAll } from '../../calibration/model/index.js';
import { applyTransform } from '../../calibration/transform.js';
import type { Send } from '../jobs/index.js';
import type { Comparison } from '../messages/comparison.js';
import type { Overlay } from '../messages/upload.js';
import type { CartFile } from '../pipeline/cart/cart-file.js';
import { type CompareJob, compareWithFile } from '../pipeline/cart/compare.js';
import { fitEarlier, type Present, type RefitJob, refit } from '../pipeline/cart/fit-beat.js';
import { broughtUpToDate, fitCart, isCandidate, NO_MATCH } from '../pipeline/cart/fit-cart.js';
import { type Kept, unpack } from '../pipeline/cart/history.js';
import { CLEAR_CONTRAST, type Found, locate } from '../pipeline/cart/locate.js';
import { toChannels } from '../pipeline/cart/stored-beat.js';
import type { Fit, FitSettings, PairedFit } from '../pipeline/fit.js';
import { openBytes } from '../records/open.js';
import type { RecordHints, SignalRecord } from '../records/record.js';
import { readTwelveLead } from '../records/twelve-lead.js';
import { openRecorded, SettingsChanged } from '../store/recording/joined.js';

/** For `defineJob`. */
export const MODULE_URL = import.meta.url;

/** A recording is searched in spans of this length, those nearest to the cart's clock first. */
const SPAN_S = 1800;
const SPAN_OVERLAP_S = 40;
const OVERLAY_S = 5;

const NOT_KEPT =
  'Only what was recorded could be searched, as no calibration was wanted. Ask to recalibrate first, and then take the ECG';
const REPLACED = 'The ECG must have been taken since a device was replaced';

/** A place in the inputs, with its time by the gateway's clock. */
type Place = Found & { readonly atMs: number };

interface SearchOrder extends FitSettings {
  readonly file: CartFile;
  readonly kept?: Kept;
  readonly stayFolder: string;
  /** What was recorded before a device was replaced says nothing of the new one, even where its beat has the same shape. */
  readonly replacedAtMs?: number;
}

export interface FitOrder extends Omit<Present, 'inputs'> {
  /** Its last `presentRows` are the inputs as they lie now. */
  readonly kept: Kept;
  readonly presentRows: number;
  readonly basis:
    | { readonly method: 'cart'; readonly file: CartFile; readonly place: Place }
    | { readonly method: 'earlier'; readonly file: CartFile }
    | ({ readonly method: 'refit' } & Omit<RefitJob, keyof Present>);
}

export async function read({
  bytes,
  hints,
}: {
  bytes: Uint8Array;
  hints: RecordHints;
}): ReturnType<typeof readTwelveLead> {
  return readTwelveLead(await openBytes(bytes, hints));
}

/** All that the stay has recorded since its rate or filter last changed. */
function recordingOf(stayFolder: string, fromMs = Number.NEGATIVE_INFINITY): Promise<SignalRecord | undefined> {
  return openRecorded(stayFolder, { fromMs, toMs: Number.POSITIVE_INFINITY }).catch((error) => {
    if (error instanceof SettingsChanged && error.atMs > fromMs) return recordingOf(stayFolder, error.atMs);
    throw error;
  });
}

async function* placesOf(order: SearchOrder, send: Send<number>): AsyncIterable<Place | undefined> {
  const { file, kept, stayFolder, replacedAtMs, rateHz, toModelInputs } = order;
  const timed = (found: Found | undefined, startMs: number): Place | undefined =>
    found && { ...found, atMs: Math.round(startMs + 1000 * found.atS) };
  if (kept) yield timed(await locate(file, unpack(kept), order), kept.startMs);
  const record = await recordingOf(stayFolder, replacedAtMs);
  if (record?.rateHz !== rateHz || !toModelInputs.inputs.every((name) => record.has(name))) return;
  const { rows = 0, startMs = 0 } = record;
  const likelyS = file.startMs === undefined ? rows / rateHz : (file.startMs - startMs) / 1000;
  const distanceS = (fromS: number): number => Math.abs(fromS + SPAN_S / 2 - likelyS);
  const starts = range(Math.ceil(rows / rateHz / SPAN_S)).map((span) => span * SPAN_S);
  for (const [i, fromS] of starts.sort((a, b) => distanceS(a) - distanceS(b)).entries()) {
    await send(i / starts.length);
    const stream = record.read(toModelInputs.inputs, { fromS, toS: fromS + SPAN_S + SPAN_OVERLAP_S });
    yield timed(await locate(file, stream, order), startMs + 1000 * fromS);
  }
}

/** Finds a file in the kept inputs or else in the stay's recording. It sends the share that has been searched. */
export async function search(order: SearchOrder, send: Send<number>): Promise<Place> {
  let best: Place | undefined;
  for await (const place of placesOf(order, send)) {
    if (isCandidate(place) && place.explained > (best?.explained ?? 0)) best = place;
    if (best && best.contrast >= CLEAR_CONTRAST) break;
  }
  if (best) return best;
  throw new Error([NO_MATCH, order.replacedAtMs && REPLACED, !order.kept && NOT_KEPT].filter(Boolean).join('. '));
}

function fitOf({ basis, kept, presentRows, ...settings }: FitOrder): PairedFit {
  const all = concatRows([...unpack(kept)]);
  const present = { ...settings, inputs: sliceRows(all, Math.max(0, rowsOf(all) - presentRows)) };
  if (basis.method === 'refit') return refit({ ...present, ...basis });
  if (basis.method === 'earlier') return fitEarlier({ ...present, file: basis.file, nowMs: kept.startMs });
  const { fit, pair } = fitCart({ ...settings, file: basis.file, found: basis.place });
  return { fit: { ...broughtUpToDate(fit, present), referenceAt: basis.place.atMs }, pair };
}

function overlayOf(reference: Block, leads: Block, rateHz: number): Overlay {
  const from = Math.max(0, Math.round((rowsOf(leads) - OVERLAY_S * rateHz) / 2));
  const [measured, derived] = [reference, leads].map((block) =>
    toChannels(sliceRows(block, from, from + Math.round(OVERLAY_S * rateHz))),
  );
  return { rateHz, measured, derived };
}

export function fit(order: FitOrder): { fit: Fit; overlay: Overlay } {
  const { rateHz, toModelInputs } = order;
  const { fit, pair } = fitOf(order);
  const { leads } = synthesizeAll(fit.model, applyTransform(toModelInputs, pair.channels));
  return { fit, overlay: overlayOf(pair.reference, leads, rateHz) };
}

export function compare(job: CompareJob): { comparison: Comparison; overlay: Overlay } {
  const { comparison, measured, derived } = compareWithFile(job);
  return { comparison, overlay: overlayOf(measured, derived, job.rateHz) };
}
