import { openToRead, statOf } from '../../records/files.js';
import { refuseLaterVersion } from '../format-version.js';
import { JOURNAL_VERSION, type JournalLine, journalPath } from './format.js';

const READ_BYTES = 1 << 16;
const NEWLINE = 0x0a;

function parse(text: string): JournalLine | undefined {
  try {
    const line = JSON.parse(text);
    return typeof (Array.isArray(line) ? line[0] : line?.t) === 'number' ? line : undefined;
  } catch {
    return undefined;
  }
}

/**
 * Goes through a stay's journal in the order of writing, in flat memory, and says whether there is one.
 * Trend rows are nearly all of it, so one is only parsed if `wantsTrend` accepts its time.
 */
export async function readJournal(
  stayFolder: string,
  onLine: (line: JournalLine) => void,
  wantsTrend: (timeMs: number) => boolean = () => false,
): Promise<boolean> {
  const path = journalPath(stayFolder);
  if (!(await statOf(path))) return false;
  const file = await openToRead(path);
  const buffer = Buffer.allocUnsafe(READ_BYTES);
  try {
    for (let position = 0; ; ) {
      const { bytesRead } = await file.read(buffer, 0, READ_BYTES, position);
      const whole = buffer.subarray(0, bytesRead).lastIndexOf(NEWLINE) + 1;
      if (whole === 0 && bytesRead < READ_BYTES) return true;
      // A power cut can leave a long run of zeros.
      position += whole || bytesRead;
      for (const text of buffer.toString('utf8', 0, whole).split('\n')) {
        if (text === '' || (text[0] === '[' && !wantsTrend(Number(text.slice(1, text.indexOf(',')))))) continue;
        const line = parse(text);
        if (line && 'format' in line) refuseLaterVersion(path, line.version, JOURNAL_VERSION);
        if (line) onLine(line);
      }
    }
  } finally {
    await file.close();
  }
}
