import { type Observable, Subject } from 'rxjs';
import { atMost, ignore, messageOf } from './deadline.js';
import type { Connection, Device, DeviceBlock, DeviceInfo, Driver, LinkStatus, Samples, Session } from './driver.js';
import { Multicast } from './multicast.js';
import type { Cancel, Time } from './time.js';

/**
 * The watchdog counts ticks, not elapsed time. A block then costs one assignment, and a stall of our own event
 * loop, during which a device's bytes wait in the kernel, counts as a single tick.
 */
const TICK_MS = 250;
const SILENCE_MS = 1500;
const CONNECT_MS = 40_000;
/** Opening a port resets many boards. Closing it again before they have booted would reset them for ever. */
const BOOT_MS = 8000;
/** Such a board may first send what was left in its buffers, so a brief burst does not prove that it has booted. */
const BOOTED_AFTER_TICKS = 3;
/** A connection that delivered for this long starts the back-off anew. */
const STEADY_TICKS = 8;
const CLOSE_MS = 1500;
const FIRST_RETRY_MS = 250;
const LAST_RETRY_MS = 4000;

/** Keeps a device connected: notices silence, retries with back-off, and puts a deadline on every step. */
export function superviseDevice<Options>(driver: Driver<Options>, options: Options, time: Time): Device {
  return new Supervisor(driver.describe(options), async (session) => driver.connect(options, session), time);
}

/** One try at a connection, from its start to its end. */
interface Attempt {
  readonly controller: AbortController;
  readonly stopWatchdog: Cancel;
  connection?: Promise<Connection>;
  connected: boolean;
  quietTicks: number;
  busyTicks: number;
  heard: boolean;
  /** Why nothing that came since the last sample was of use. */
  unreadable?: string;
  /** The index that the next sample may have at the least. Undefined until a segment has its first sample. */
  nextIndex?: number;
}

class Supervisor implements Device {
  readonly #blocks = new Multicast<DeviceBlock>();
  readonly #statuses = new Subject<LinkStatus>();
  readonly blocks$: Observable<DeviceBlock> = this.#blocks;
  readonly status$: Observable<LinkStatus> = this.#statuses.asObservable();

  readonly #width: number;
  #state: LinkStatus['state'] = 'stopped';
  #detail: string | undefined;
  #batteryPercent: number | undefined;
  #reconnects = 0;
  #rejectedPackets = 0;
  #segment = -1;
  #hasStreamed = false;
  #retryMs = FIRST_RETRY_MS;
  #attempt: Attempt | undefined;
  #cancelRetry: Cancel = ignore;
  /** A port that is still closing is still locked, so the next attempt waits for this. */
  #closing: Promise<void> | undefined;

  constructor(
    readonly info: DeviceInfo,
    private readonly connect: (session: Session) => Promise<Connection>,
    private readonly time: Time,
  ) {
    this.#width = info.channels.length;
  }

  get status(): LinkStatus {
    return {
      state: this.#state,
      detail: this.#detail,
      batteryPercent: this.#batteryPercent,
      reconnects: this.#reconnects,
      rejectedPackets: this.#rejectedPackets,
    };
  }

  start(): void {
    if (this.#state !== 'stopped') return;
    this.#hasStreamed = false;
    this.#retryMs = FIRST_RETRY_MS;
    this.#report('connecting');
    this.#open();
  }

  async stop(): Promise<void> {
    this.#cancelRetry();
    this.#close();
    this.#report('stopped');
    await this.#closing;
  }

  #open(): void {
    if (this.#state === 'stopped' || this.#attempt) return;
    if (this.#closing) {
      this.#closing.then(() => this.#open());
      return;
    }
    const attempt: Attempt = {
      controller: new AbortController(),
      stopWatchdog: this.time.every(TICK_MS, () => this.#watch(attempt)),
      connected: false,
      quietTicks: 0,
      busyTicks: 0,
      heard: false,
    };
    this.#attempt = attempt;
    // A driver may fail, or a subscriber stop the device, before `connect` returns. Closing needs the promise by then.
    let settle: (connection: Promise<Connection>) => void = ignore;
    attempt.connection = new Promise((resolve) => {
      settle = resolve;
    });
    settle(this.connect(this.#sessionOf(attempt)));
    attempt.connection.then(
      () => {
        attempt.connected = true;
        attempt.quietTicks = 0;
      },
      (error) => this.#lose(attempt, messageOf(error)),
    );
  }

  #sessionOf(attempt: Attempt): Session {
    return {
      time: this.time,
      signal: attempt.controller.signal,
      samples: (samples) => {
        if (attempt === this.#attempt) this.#deliver(attempt, samples);
      },
      restarted: () => {
        attempt.nextIndex = undefined;
      },
      rejected: (count, problem) => {
        if (attempt === this.#attempt) this.#reject(attempt, count, problem);
      },
      battery: (percent) => {
        if (attempt === this.#attempt && percent >= 0 && percent <= 100) this.#batteryPercent = percent;
      },
      fail: (error) => this.#lose(attempt, messageOf(error)),
    };
  }

  #deliver(attempt: Attempt, { firstIndex, data, untimed, uncounted }: Samples): void {
    const width = this.#width;
    const rows = data.length / width;
    if (!Number.isInteger(rows) || !Number.isInteger(firstIndex)) {
      const got = `${data.length} values from index ${firstIndex}`;
      this.#lose(attempt, `The driver gave ${got}. It must give whole rows of ${width} from a whole index.`);
      return;
    }
    if (rows === 0) return;
    if (attempt.nextIndex === undefined) this.#segment++;
    else if (firstIndex < attempt.nextIndex) {
      this.#reject(attempt, 1);
      return;
    }
    attempt.nextIndex = firstIndex + rows;
    attempt.heard = true;
    attempt.unreadable = undefined;
    if (this.#state !== 'streaming') {
      if (this.#hasStreamed) this.#reconnects++;
      this.#hasStreamed = true;
      this.#report('streaming');
      if (attempt !== this.#attempt) return;
    }
    this.#blocks.next({ firstIndex, data, untimed, uncounted, segment: this.#segment, arrivalMs: this.time.nowMs() });
  }

  #reject(attempt: Attempt, count: number, problem?: string): void {
    this.#rejectedPackets += count;
    // A problem that is on show stays, or each quoted line would publish a new status.
    if (count === 0 || (attempt.unreadable && (!problem || attempt.unreadable === this.#detail))) return;
    attempt.unreadable =
      problem ??
      `${this.info.address} sends data that cannot be read. Check the driver and its settings, such as baudRate.`;
  }

  #watch(attempt: Attempt): void {
    if (attempt.heard) {
      attempt.heard = false;
      attempt.quietTicks = 0;
      if (++attempt.busyTicks === STEADY_TICKS) this.#retryMs = FIRST_RETRY_MS;
      return;
    }
    const quietMs = ++attempt.quietTicks * TICK_MS;
    const { address, packetMs } = this.info;
    if (!attempt.connected && attempt.busyTicks === 0) {
      if (quietMs >= CONNECT_MS) this.#lose(attempt, `${address} did not connect within ${CONNECT_MS / 1000} s.`);
      return;
    }
    if (quietMs < Math.max(SILENCE_MS, 2.5 * packetMs)) return;
    const detail = attempt.unreadable ?? `${address} is silent. Check that the device is on, charged and in reach.`;
    if (attempt.busyTicks >= BOOTED_AFTER_TICKS || quietMs >= BOOT_MS) {
      this.#lose(attempt, detail);
      return;
    }
    attempt.nextIndex = undefined;
    this.#report(this.#state === 'connecting' ? 'connecting' : 'lost', detail);
  }

  #lose(attempt: Attempt, detail: string): void {
    if (attempt !== this.#attempt) return;
    this.#close();
    this.#cancelRetry = this.time.after(this.#retryMs, () => this.#open());
    this.#retryMs = Math.min(2 * this.#retryMs, LAST_RETRY_MS);
    this.#report('lost', detail);
  }

  #close(): void {
    const attempt = this.#attempt;
    if (!attempt?.connection) return;
    this.#attempt = undefined;
    attempt.stopWatchdog();
    attempt.controller.abort();
    // This also closes a connection that an abandoned attempt completes long afterwards.
    const closed = attempt.connection.then((connection) => connection.close()).catch(ignore);
    this.#closing = atMost({ time: this.time }, CLOSE_MS, closed).then(() => {
      this.#closing = undefined;
    });
  }

  #report(state: LinkStatus['state'], detail?: string): void {
    if (state === this.#state && detail === this.#detail) return;
    this.#state = state;
    this.#detail = detail;
    this.#statuses.next(this.status);
  }
}
