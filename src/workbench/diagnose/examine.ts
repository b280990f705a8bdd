import { filter, firstValueFrom } from 'rxjs';
import { columnOf, concatRows, pickColumns } from '../../../calibration/block.js';
import { atMost, pause } from '../../../drivers/deadline.js';
import type { Device, DeviceBlock, DeviceInfo } from '../../../drivers/driver.js';
import type { Time } from '../../../drivers/time.js';
import type { Contact } from '../../messages/monitoring.js';
import { contactOf } from '../../pipeline/analysis/channel-group.js';

interface ChannelFindings {
  readonly name: string;
  /** From trough to peak of a typical beat. */
  readonly amplitudeUv?: number;
  readonly contact: Contact;
}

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
/** A few seconds of arrival times give the rate no better than this. */
const RATE_DOUBT = 0.005;
const MOST_LOSS_PERCENT = 1;
/** Holds a beat at 40 a minute. */
const WINDOW_S = 1.5;
/** An ECG outside this range from trough to peak points to a wrong scale. */
const PLAUSIBLE_UV = [50, 10_000];

const CONTACT_CURES: Record<Exclude<Contact, 'good'>, string> = {
  absent: 'gives no samples, as when its lead is off. Check its electrodes.',
  flat: 'is flat. Check its electrodes and cable.',
  clipped: "reaches the end of the device's range. Check its electrodes, or lower the gain.",
  noisy: 'is noisy. Have the patient lie still, and renew its electrodes.',
  mains: 'has strong mains hum. Renew its electrodes, move cables from power leads, or set `notchHz`.',
};

/** Runs a device for some seconds from its first sample, and stops it. */
export async function examine(
  device: Device,
  seconds: number,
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
  const measured = measure(device.info, blocks, rejectedPackets);
  if (losses.size === 0 && blocks[0].segment !== blocks.at(-1)?.segment) {
    losses.add('The stream broke off and began anew. Check the power and the link.');
  }
  return { ...measured, batteryPercent, problems: [...losses, ...measured.problems] };
}

function measure(info: DeviceInfo, all: readonly DeviceBlock[], rejectedPackets: number): Findings {
  const width = info.channels.length;
  const endOf = (block: DeviceBlock): number => block.firstIndex + block.data.length / width;
  const segments = [...new Set(all.map(({ segment }) => segment))].map((id) => all.filter((b) => b.segment === id));
  const blocks = segments.reduce((longest, segment) => (segment.length >= longest.length ? segment : longest));
  const signal = concatRows(blocks.map(({ data }) => ({ width, data })));
  const expectedRows = endOf(blocks[blocks.length - 1]) - blocks[0].firstIndex;
  const lossPercent = 100 * (1 - signal.data.length / width / expectedRows);
  const measuredRateHz = rateOf(blocks.map((block) => ({ index: endOf(block), timeMs: block.arrivalMs })));

  const problems: string[] = [];
  if (measuredRateHz && Math.abs(measuredRateHz / info.rateHz - 1) > info.rateTolerance + RATE_DOUBT) {
    const rates = `${measuredRateHz.toFixed(1)} samples a second, not ${info.rateHz}`;
    problems.push(`It sends ${rates}. Correct \`rateHz\`, or pace the sketch by a timer.`);
  }
  if (lossPercent > MOST_LOSS_PERCENT) {
    problems.push(
      `${lossPercent.toFixed(1)} % of the samples were lost. Check the cable, the distance and \`baudRate\`.`,
    );
  }
  const channels = info.channels.map((name, channel): ChannelFindings => {
    const contact = contactOf(pickColumns(signal, [channel]), { ...info, name }, measuredRateHz ?? info.rateHz);
    const amplitudeUv = amplitudeOf(columnOf(signal, channel), Math.round(WINDOW_S * info.rateHz));
    if (contact !== 'good') problems.push(`${name} ${CONTACT_CURES[contact]}`);
    else if (amplitudeUv !== undefined && (amplitudeUv < PLAUSIBLE_UV[0] || amplitudeUv > PLAUSIBLE_UV[1])) {
      problems.push(`${name} spans ${amplitudeUv.toFixed(0)} µV, unlike an ECG. Check its scale and its electrodes.`);
    }
    return { name, amplitudeUv, contact };
  });
  return { measuredRateHz, lossPercent: info.counted ? lossPercent : undefined, rejectedPackets, channels, problems };
}

/** A sample's index, and when it arrived. */
export interface Arrival {
  readonly index: number;
  readonly timeMs: number;
}

/** Samples are only ever late, so the rate is taken between the promptest arrivals of the first and the last third. */
export function rateOf(arrivals: readonly Arrival[]): number | undefined {
  if (arrivals.length < 3) return undefined;
  const third = Math.floor(arrivals.length / 3);
  const periodOf = (from: Arrival, to: Arrival): number => (to.timeMs - from.timeMs) / (to.index - from.index);
  let periodMs = periodOf(arrivals[0], arrivals[arrivals.length - 1]);
  const promptest = (some: Arrival[]): Arrival =>
    some.reduce((best, next) => (periodOf(best, next) < periodMs ? next : best));
  for (let pass = 0; pass < 3; pass++) {
    periodMs = periodOf(promptest(arrivals.slice(0, third)), promptest(arrivals.slice(-third)));
  }
  return periodMs > 0 ? 1000 / periodMs : undefined;
}

function amplitudeOf(values: Float32Array, windowRows: number): number | undefined {
  const spans: number[] = [];
  for (let end = values.length; end >= windowRows; end -= windowRows) {
    const present = values
      .subarray(end - windowRows, end)
      .filter(Number.isFinite)
      .sort();
    if (present.length > 0) spans.push(present[present.length - 1] - present[0]);
  }
  return spans.sort((a, b) => a - b)[(spans.length - 1) >> 1];
}
