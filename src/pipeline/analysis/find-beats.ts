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

/** Streams the beats of a record, a few for each block, through the same kernel as a live patient's. */
export async function* findBeats(
  blocks: AsyncIterable<Block> | Iterable<Block>,
  channels: readonly string[],
  rateHz: number,
): AsyncIterable<FoundBeat[]> {
  if (rateHz < LOWEST_RATE_HZ) {
    throw new Error(`Beats cannot be found at ${rateHz} Hz. Use a record of at least ${LOWEST_RATE_HZ} Hz.`);
  }
  const found: FoundBeat[] = [];
  const rate = new HeartRate();
  const group = new ChannelGroup(
    channels.map((name) => ({ name })),
    rateHz,
    {
      onBeat: ({ timeS }) => found.push({ timeS, intervalS: rate.addBeat(timeS) }),
      onGap: (fromS, toS) => rate.addGap(fromS, toS),
    },
  );
  for await (const block of blocks) {
    group.push(block);
    yield found.splice(0);
  }
  group.finish();
  yield found;
}
