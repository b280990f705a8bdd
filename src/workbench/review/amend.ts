import { randomUUID } from 'node:crypto';
import { appendFile } from 'node:fs/promises';
import { stayName } from '../../messages/review.js';
import { writeFault } from '../../records/atomic.js';
import { Refusal } from '../../refusal.js';
import { type JournalLine, journalPath } from '../../store/journal/format.js';
import { extentOf, type Opened, openStay, type Reviewed } from './archive.js';
import { overviewOf } from './overview.js';

// What a reader adds to a stay afterwards, whether that lasts or has ended.

interface Amendment {
  readonly stay: Reviewed;
  readonly by: string;
  readonly enteredAt: number;
  /** On the stay's timeline. */
  readonly t: number;
}

/** One write to a file that is open for appending does not mix with those of the bed. The last line may be torn. */
async function append({ folder }: Opened, line: JournalLine): Promise<void> {
  await appendFile(journalPath(folder), `\n${JSON.stringify(line)}\n`, { flush: true, mode: 0o640 }).catch((error) => {
    throw new Error(`Nothing was stored: ${writeFault(error)}.`);
  });
}

export async function addMark({ stay: reviewed, t, ...mark }: Amendment & { readonly text: string }): Promise<void> {
  const stay = await openStay(reviewed);
  const extent = await extentOf(stay);
  if (!extent || t < extent.fromMs || t > extent.toMs) {
    throw new Refusal(400, 'That time is not within this stay. Choose one between its start and its end.');
  }
  const stamp = { v: 1, id: randomUUID(), t: stay.timeline.byPresentClock(t), stay: stayName(stay.stay) } as const;
  await append(stay, { ...stamp, type: 'mark', ...mark });
}

export async function judgeEpisode({
  stay: reviewed,
  t,
  id,
  ...verdict
}: Amendment & { readonly id: string; readonly rejected: boolean }): Promise<void> {
  const { entries } = await overviewOf({ stay: reviewed, fromMs: t, toMs: t + 1 });
  const { episode, endMs } = entries.find((entry) => entry.id === id) ?? {};
  if (!episode) throw new Refusal(404, `This stay has no episode "${id}" at that time.`);
  if (endMs === undefined) throw new Refusal(409, 'This episode has not ended. Judge it once it has.');
  const stay = await openStay(reviewed);
  const { kind, from } = episode;
  await append(stay, { t: stay.timeline.byPresentClock(from), lengthMs: endMs - from, kind, ...verdict });
}
