import { crc32 } from 'node:zlib';
import { LIMITED_VIEW } from '../../../calibration/directions.js';
import { caveatsIn } from './annotator.js';
import { FORMATS, type FormatName } from './formats.js';
import { type Content, type Job, type Tracing, timeStamp } from './tracing.js';
import { zipDirectory, zipHeader } from './zip.js';

/** What a writer does to one file, learnt from a pass that keeps no bytes. */
interface Rehearsed {
  readonly name: string;
  bytes: number;
  crc: number;
  readonly patches: { readonly position: number; readonly bytes: Uint8Array }[];
}

export interface Download {
  readonly fileName: string;
  readonly contentType: string;
  /** Hands out the bytes in order, in flat memory. Each piece is the caller's to keep. */
  send(write: (bytes: Uint8Array) => Promise<unknown>): Promise<void>;
}

/** Whose and when it is. CSV has no room for words, so the name also says where there is something to know. */
function stemOf(tracing: Tracing): string {
  const { patient = 'ecg', startMs } = tracing;
  const isLimited = caveatsIn(tracing).some((text) => text.includes(LIMITED_VIEW));
  const parts = [patient.replace(/[^\w-]/g, '_').slice(0, 64), startMs === undefined ? [] : timeStamp(startMs)];
  return [...parts, isLimited ? 'limited-view' : []].flat().join('_');
}

/** The files in the order in which their first bytes are written. */
async function rehearse(write: (create: Job['create']) => Promise<void>): Promise<Rehearsed[]> {
  const files = new Set<Rehearsed>();
  await write((name, fill) => {
    const file: Rehearsed = { name, bytes: 0, crc: 0, patches: [] };
    return fill({
      async write(bytes) {
        files.add(file);
        file.bytes += Buffer.byteLength(bytes);
        file.crc = bytes.length > 0 ? crc32(bytes, file.crc) : file.crc;
      },
      overwrite: async (position, bytes) => void file.patches.push({ position, bytes }),
    });
  });
  return [...files];
}

/**
 * An export as one file that is sent while it is made. WFDB is two files, and comes as a ZIP archive.
 * A stream cannot go back for EDF's count of records or ZIP's checksums, so those formats are written twice.
 */
export function downloadOf(format: FormatName, content: Content): Download {
  const { extensions, contentType, write } = FORMATS[format];
  const stem = stemOf(content.tracing);
  const isZip = format === 'wfdb';
  const modified = new Date(content.tracing.startMs ?? 0);
  const run = (create: Job['create']): Promise<void> =>
    write({ ...content, fileName: stem + extensions[0], create, warn() {} });

  async function send(out: (bytes: Uint8Array) => Promise<unknown>): Promise<void> {
    const files = isZip || format === 'edf' || format === 'bdf' ? await rehearse(run) : [];
    await run((name, fill) => {
      const file = files.find((each) => each.name === name);
      let sent = 0;
      return fill({
        async write(piece) {
          if (piece.length === 0) return;
          if (isZip && file && sent === 0) await out(zipHeader(file, modified));
          const bytes = typeof piece === 'string' ? new TextEncoder().encode(piece) : new Uint8Array(piece);
          for (const patch of file?.patches ?? []) {
            if (patch.position >= sent && patch.position < sent + bytes.length) {
              bytes.set(patch.bytes, patch.position - sent);
            }
          }
          sent += bytes.length;
          await out(bytes);
        },
        async overwrite() {},
      });
    });
    if (isZip) await out(zipDirectory(files, modified));
  }

  return { fileName: stem + (isZip ? '.zip' : extensions[0]), contentType, send };
}
