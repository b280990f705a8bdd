import type { Block } from '../../../calibration/block.js';
import { ChannelGroup } from './channel-group.js';
import { HeartRate } from './heart-rate.js';

/** The QRS band ends near 25 Hz. */
const LOWEST_RATE_HZ = 60;

interface FoundBeat {
  /** The middle of the QRS complex, from the first row. */
  readonly timeS: number;
  /** Since the beat before, unless the signal was lost in between. */
  readonly intervalS?: number;
}

/** Finds beats through the same kernel as a live patient's. Each call gives those that have become certain. */
function beatFinder(width: number, rateHz: number): { push(block: Block): FoundBeat[]; finish(): FoundBeat[] } {
  if (rateHz < LOWEST_RATE_HZ) {
    throw new Error(`Beats cannot be found at ${rateHz} Hz. Use a record of at least ${LOWEST_RATE_HZ} Hz.`);
  }
  const found: FoundBeat[] = [];
  const rate = new HeartRate();
  const group = new ChannelGroup(
    Array.from({ length: width }, () => ({ name: '' })),
    rateHz,
    {
      onBeat: ({ timeS }) => found.push({ timeS, intervalS: rate.addBeat(timeS) }),
      onGap: (fromS, toS) => rate.addGap(fromS, toS),
    },
  );
  return {
    push(block) {
      group.push(block);
      return found.splice(0);
    },
    finish() {
      group.finish();
      return found;
    },
  };
}

/** The beats of a signal that is held in memory. */
export function beatsOf(block: Block, rateHz: number): FoundBeat[] {
  const finder = beatFinder(block.width, rateHz);
  return [...finder.push(block), ...finder.finish()];
}

/** Streams the beats of a record, a few for each block. */
export async function* findBeats(
  blocks: AsyncIterable<Block> | Iterable<Block>,
  channels: readonly string[],
  rateHz: number,
): AsyncIterable<FoundBeat[]> {
  const finder = beatFinder(channels.length, rateHz);
  for await (const block of blocks) yield finder.push(block);
  yield finder.finish();
}
