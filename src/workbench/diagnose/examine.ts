import { filter, firstValueFrom } from 'rxjs';
import { columnOf, concatRows } from '../../../calibration/block.js';
import { atMost, pause } from '../../../drivers/deadline.js';
import type { Device, DeviceBlock, DeviceInfo } from '../../../drivers/driver.js';
import type { Time } from '../../../drivers/time.js';
import { rateOf } from './arrivals.js';
import { type ChannelFindings, examineChannel } from './examine-channel.js';

export interface Findings {
  readonly measuredRateHz?: number;
  /** Undefined where the device has no counter. */
  readonly lossPercent?: number;
  readonly rejectedPackets: number;
  readonly batteryPercent?: number;
  readonly channels: readonly ChannelFindings[];
  /** Each with its cure. */
  readonly problems: readonly string[];
}

/** Longer than any driver needs to connect, or to give its own reason why not. */
const START_MS = 45_000;
/** The relative error of a rate that is measured from a few seconds of arrival times. */
const RATE_DOUBT = 0.005;
const MOST_LOSS_PERCENT = 1;

/** Runs a device for some seconds from its first sample, and stops it. */
export async function examine(
  device: Device,
  { seconds, notchHz }: { seconds: number; notchHz: number | null },
  waiter: { time: Time; signal?: AbortSignal },
): Promise<Findings> {
  const blocks: DeviceBlock[] = [];
  const losses = new Set<string>();
  const watching = device.blocks$.subscribe((block) => blocks.push(block));
  watching.add(device.status$.subscribe(({ state, detail }) => state === 'lost' && detail && losses.add(detail)));
  const settled = firstValueFrom(device.status$.pipe(filter(({ state }) => state !== 'connecting')));
  try {
    device.start();
    if ((await atMost(waiter, START_MS, settled))?.state === 'streaming') await pause(waiter, 1000 * seconds);
  } finally {
    watching.unsubscribe();
    await device.stop();
  }
  const { rejectedPackets, batteryPercent } = device.status;
  if (blocks.length === 0) {
    const problems = losses.size > 0 ? [...losses] : [`${device.info.address} gave no samples.`];
    return { rejectedPackets, batteryPercent, channels: [], problems };
  }
  const measured = measure(device.info, blocks, rejectedPackets, notchHz);
  if (losses.size === 0 && blocks[0].segment !== blocks.at(-1)?.segment) {
    losses.add(
      blocks.some(({ untimed }) => untimed)
        ? 'Its lead was off for a part of the time. Check its electrodes.'
        : 'The stream broke off and began anew. Check the power and the link.',
    );
  }
  return { ...measured, batteryPercent, problems: [...losses, ...measured.problems] };
}

function measure(
  info: DeviceInfo,
  all: readonly DeviceBlock[],
  rejectedPackets: number,
  notchHz: number | null,
): Findings {
  const width = info.channels.length;
  const endOf = (block: DeviceBlock): number => block.firstIndex + block.data.length / width;
  const segments = [...new Set(all.map(({ segment }) => segment))].map((id) => all.filter((b) => b.segment === id));
  const blocks = segments.reduce((longest, segment) => (segment.length >= longest.length ? segment : longest));
  const signal = concatRows(blocks.map(({ data }) => ({ width, data })));
  const expectedRows = endOf(blocks[blocks.length - 1]) - blocks[0].firstIndex;
  const lossPercent = 100 * (1 - signal.data.length / width / expectedRows);
  const { untimed, uncounted } = blocks[0];
  const arrivals = untimed ? [] : blocks.map((block) => ({ index: endOf(block), timeMs: block.arrivalMs }));
  const measuredRateHz = rateOf(arrivals);
  const offBy = measuredRateHz ? Math.abs(measuredRateHz / info.rateHz - 1) : 0;
  const isOffRate = measuredRateHz && offBy > RATE_DOUBT;

  const problems: string[] = [];
  if (measuredRateHz && offBy > info.rateTolerance + RATE_DOUBT) {
    const rates = `${measuredRateHz.toFixed(1)} samples a second, not ${info.rateHz}`;
    problems.push(`It sends ${rates}. Correct \`rateHz\`, or pace the sketch by a timer.`);
  }
  if (lossPercent > MOST_LOSS_PERCENT) {
    problems.push(
      `${lossPercent.toFixed(1)} % of the samples were lost. Check the cable, the distance and \`baudRate\`.`,
    );
  }
  const paced = { ...info, rateHz: isOffRate ? measuredRateHz : info.rateHz };
  const channels = info.channels.map((name, at) => examineChannel(name, columnOf(signal, at), paced, notchHz));
  problems.push(...channels.flatMap(({ problem }) => problem ?? []));
  const isCounted = info.counted && !uncounted && !untimed;
  return { measuredRateHz, lossPercent: isCounted ? lossPercent : undefined, rejectedPackets, channels, problems };
}
