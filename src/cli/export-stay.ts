// Apart from export.ts, so that the export of a single file starts without the code that reads a data folder.
import type { SignalRecord } from '../records/record.js';
import { extentOf, findStays, openStay, type Reviewed } from '../workbench/review/archive.js';
import { openForExport, refuseMostlyEmpty } from '../workbench/review/stay-record.js';
import { spanOfTimes, spanWords, type Times } from './export-times.js';

/** The one stay in a folder, or the one that `--stay` names. */
async function stayIn(path: string, wanted: number | undefined): Promise<Reviewed> {
  const found = await findStays(path);
  const stays = found.filter(({ stay }) => stay === (wanted ?? stay));
  if (stays.length === 1) return stays[0];
  if (found.length === 0)
    throw new Error(`${path} is a folder, and no stay's. Name a record, or a folder such as stay-0001.`);
  const listed = found.slice(-20).map(({ folder, subject }) => `\n  ${folder}${subject ? `  ${subject}` : ''}`);
  throw new Error(`Name the folder of one of these stays:${listed.join('')}`);
}

export async function openStayToExport(
  path: string,
  options: Times & { readonly stay?: number },
): Promise<SignalRecord> {
  const stay = await stayIn(path, options.stay);
  const opened = await openStay(stay);
  const whole = await extentOf(opened);
  if (!whole) throw new Error(`${stay.folder} holds no recordings.`);
  const record = await openForExport(stay, spanOfTimes(options, whole)).catch((error: Error) => {
    throw new Error(`${error.message} The stay runs ${spanWords(whole, options.zone)}.`);
  });
  await refuseMostlyEmpty(opened, record);
  return record;
}
