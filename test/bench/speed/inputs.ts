// Long records, made by repeating the public recordings in ../shared/data.
import { appendFileSync, existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { EIGHT_LEADS } from '../../../calibration/leads.js';
import { openRecord, readAll } from '../../../src/records/open.js';

const DATA = fileURLToPath(new URL('../../../../shared/data/', import.meta.url));

export const LENGTHS_S = { '10 s': 10, '10 min': 600, '30 min': 1800, '6 h': 21_600, '24 h': 86_400 };
export type Length = keyof typeof LENGTHS_S;

const folder = mkdtempSync(join(tmpdir(), 'leadgate-bench-'));
process.on('exit', () => rmSync(folder, { recursive: true }));

/** A path in a folder that lasts as long as the benchmark. */
export const scratch = (name: string) => join(folder, name);

/** Writes a WFDB record that repeats `bytes`, unless it is there already, and gives its header's path. */
function repeated({ name, bytes, frameBytes, rateHz, signals }, length: Length): string {
  const record = `${name}${LENGTHS_S[length]}`;
  const [header, data] = [scratch(`${record}.hea`), scratch(`${record}.dat`)];
  if (existsSync(header)) return header;
  const frames = LENGTHS_S[length] * rateHz;
  for (let left = frames * frameBytes; left > 0; left -= bytes.length) appendFileSync(data, bytes.subarray(0, left));
  const lines = signals.map((signal) => `${record}.dat ${signal}\n`);
  writeFileSync(header, `${record} ${signals.length} ${rateHz} ${frames}\n${lines.join('')}`);
  return header;
}

/** Two leads at 360 Hz: MIT-BIH records 100, 105, 203 and 208 in turn. */
export function holterRecord(length: Length): string {
  const bytes = Buffer.concat([100, 105, 203, 208].map((name) => readFileSync(join(DATA, `mitdb/${name}.dat`))));
  const signals = ['MLII', 'V1'].map((lead) => `212 200 11 1024 0 0 0 ${lead}`);
  return repeated({ name: 'holter', bytes, frameBytes: 3, rateHz: 360, signals }, length);
}

/** The eight independent leads of one PTB patient, at 500 Hz. */
export async function twelveLeadRecord(length: Length): Promise<string> {
  const { data, width } = await readAll(await openRecord(join(DATA, 'ptb/patient104/s0306lre.hea')), EIGHT_LEADS);
  const everySecondRow = data.filter((_, i) => Math.floor(i / width) % 2 === 0);
  const bytes = Buffer.from(Int16Array.from(everySecondRow, Math.round).buffer);
  const signals = EIGHT_LEADS.map((lead) => `16 1000/mV 16 0 0 0 0 ${lead}`);
  return repeated({ name: 'twelve', bytes, frameBytes: 2 * width, rateHz: 500, signals }, length);
}
