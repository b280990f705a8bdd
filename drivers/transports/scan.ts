import { atMost, ignore, type Waiter } from '../deadline.js';
import type { Time } from '../time.js';
import { type Peripheral, shortUuid } from './noble.js';
import { openRadio } from './radio.js';

/** All that a device has advertised during a scan. */
export interface Advertiser {
  readonly id: string;
  /** macOS hides addresses, and there it is the id. */
  readonly address: string;
  /** Empty for a device without one. */
  readonly name: string;
  readonly services: readonly string[];
  /** 0 for a device that the system remembers and has not heard in this scan. */
  readonly rssi: number;
}

interface Scan {
  readonly sinceMs: number;
  readonly heard: Map<string, Advertiser>;
  readonly listeners: Set<(advertiser: Advertiser) => void>;
  readonly controller: AbortController;
  readonly started: Promise<void>;
  /** Rejects if the scan fails, and resolves once it has been stopped. */
  readonly ended: Promise<void>;
}

/** A scan older than this takes no new listeners, so that its list of devices stays fresh and short. */
const OPEN_MS = 60_000;
const LONGEST_START_MS = 20_000;
const STOP_MS = 700;

let latest: Scan | undefined;

/**
 * Reports advertisements to `hear` until it returns true or the time is up. All who listen at once share one scan,
 * since BlueZ answers only the last of the clients that ask for one while it is starting.
 */
export async function scanFor(waiter: Waiter, durationMs: number, hear: (heard: Advertiser) => boolean): Promise<void> {
  const { time } = waiter;
  if (!latest || latest.controller.signal.aborted || time.nowMs() - latest.sinceMs > OPEN_MS) {
    latest = beginScan(time, latest?.ended.catch(ignore));
  }
  const scan = latest;
  let listener: (advertiser: Advertiser) => void = ignore;
  const found = new Promise<void>((resolve) => {
    listener = (advertiser) => hear(advertiser) && resolve();
  });
  scan.listeners.add(listener);
  try {
    for (const advertiser of scan.heard.values()) listener(advertiser);
    await atMost(waiter, LONGEST_START_MS, Promise.race([scan.started, scan.ended]));
    await atMost(waiter, durationMs, Promise.race([found, scan.ended]));
  } finally {
    scan.listeners.delete(listener);
    if (scan.listeners.size === 0) {
      scan.controller.abort();
      await scan.ended.catch(ignore);
    }
  }
}

function beginScan(time: Time, previousEnded: Promise<void> | undefined): Scan {
  const controller = new AbortController();
  const unwanted = new Promise((resolve) => controller.signal.addEventListener('abort', resolve));
  const heard: Scan['heard'] = new Map();
  const listeners: Scan['listeners'] = new Set();
  let onStarted: () => void = ignore;
  const started = new Promise<void>((resolve) => {
    onStarted = resolve;
  });
  const onDiscover = (peripheral: Peripheral): void => {
    const advertiser = merge(peripheral, heard.get(peripheral.id));
    heard.set(advertiser.id, advertiser);
    for (const listener of listeners) listener(advertiser);
  };

  const run = async (): Promise<void> => {
    await previousEnded;
    const { noble, refused, step, close } = await openRadio({ time, signal: controller.signal });
    try {
      noble.on('discover', onDiscover);
      await step(noble.startScanningAsync([], true));
      onStarted();
      await Promise.race([refused, unwanted]);
    } finally {
      noble.off('discover', onDiscover);
      await atMost({ time }, STOP_MS, Promise.race([refused, noble.stopScanningAsync()])).catch(ignore);
      close();
    }
  };
  return {
    sinceMs: time.nowMs(),
    heard,
    listeners,
    controller,
    started,
    ended: run().finally(() => controller.abort()),
  };
}

function merge({ id, address, rssi, advertisement }: Peripheral, earlier: Advertiser | undefined): Advertiser {
  const services = [...(earlier?.services ?? []), ...(advertisement.serviceUuids ?? []).map(shortUuid)];
  return {
    id,
    address: address && address !== 'unknown' ? address : id,
    name: advertisement.localName || earlier?.name || '',
    services: [...new Set(services)],
    rssi,
  };
}
