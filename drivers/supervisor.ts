import { type Observable, Subject } from 'rxjs';
import { Attempt } from './attempt.js';
import { atMost, ignore } from './deadline.js';
import type { Connection, Device, DeviceBlock, DeviceInfo, Driver, LinkStatus, Session } from './driver.js';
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

/** An attempt, as the watchdog sees it. */
interface Watched {
  readonly attempt: Attempt;
  readonly stopWatchdog: Cancel;
  readonly connection: Promise<Connection>;
  connected: boolean;
  quietTicks: number;
  busyTicks: number;
}

class Supervisor implements Device {
  readonly #blocks = new Subject<DeviceBlock>();
  readonly #statuses = new Subject<LinkStatus>();
  readonly blocks$: Observable<DeviceBlock> = this.#blocks;
  readonly status$: Observable<LinkStatus> = this.#statuses.asObservable();

  status: LinkStatus = { state: 'stopped', batteryPercent: undefined, reconnects: 0, rejectedPackets: 0 };
  #segment = -1;
  #hasStreamed = false;
  #retryMs = FIRST_RETRY_MS;
  #watched: Watched | undefined;
  #cancelRetry: Cancel = ignore;
  /** A port that is still closing is still locked, so the next attempt waits for this. */
  #closing: Promise<void> | undefined;

  constructor(
    readonly info: DeviceInfo,
    private readonly connect: (session: Session) => Promise<Connection>,
    private readonly time: Time,
  ) {}

  start(): void {
    if (this.status.state !== 'stopped') return;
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
    if (this.status.state === 'stopped' || this.#watched) return;
    if (this.#closing) {
      this.#closing.then(() => this.#open());
      return;
    }
    const attempt: Attempt = new Attempt(this.info.channels.length, this.time, this.#blocks, {
      onSegment: () => this.#beginSegment(),
      onRejected: (count, problem) => this.#reject(attempt, count, problem),
      onBattery: (batteryPercent) => this.#note({ batteryPercent }),
      onFailure: (detail) => this.#lose(detail),
    });
    // A driver may fail, or a subscriber stop the device, before `connect` returns. Closing needs the promise by then.
    let settle: (connection: Promise<Connection>) => void = ignore;
    const watched: Watched = {
      attempt,
      stopWatchdog: this.time.every(TICK_MS, () => this.#watch(watched)),
      connection: new Promise((resolve) => {
        settle = resolve;
      }),
      connected: false,
      quietTicks: 0,
      busyTicks: 0,
    };
    this.#watched = watched;
    settle(this.connect(attempt));
    watched.connection.then(() => {
      watched.connected = true;
      watched.quietTicks = 0;
    }, attempt.fail);
  }

  /** Every way out of the state `streaming` also ends the segment. */
  #beginSegment(): number {
    if (this.status.state !== 'streaming') {
      if (this.#hasStreamed) this.#note({ reconnects: this.status.reconnects + 1 });
      this.#hasStreamed = true;
      this.#report('streaming');
    }
    return ++this.#segment;
  }

  #reject(attempt: Attempt, count: number, problem?: string): void {
    this.#note({ rejectedPackets: this.status.rejectedPackets + count });
    // Keep the problem that the status shows. Each bad line has its own text, and would publish a new status.
    if (count === 0 || (attempt.unreadable && (!problem || attempt.unreadable === this.status.detail))) return;
    attempt.unreadable =
      problem ??
      `${this.info.address} sends data that cannot be read. Check the driver and its settings, such as baudRate.`;
  }

  #watch(watched: Watched): void {
    const { attempt } = watched;
    if (attempt.takeHeard()) {
      watched.quietTicks = 0;
      if (++watched.busyTicks === STEADY_TICKS) this.#retryMs = FIRST_RETRY_MS;
      return;
    }
    const quietMs = ++watched.quietTicks * TICK_MS;
    const { address, packetMs } = this.info;
    if (!watched.connected && watched.busyTicks === 0) {
      if (quietMs >= CONNECT_MS) this.#lose(`${address} did not connect within ${CONNECT_MS / 1000} s.`);
      return;
    }
    if (quietMs < Math.max(SILENCE_MS, 2.5 * packetMs)) return;
    const detail = attempt.unreadable ?? `${address} is silent. Check that the device is on, charged and in reach.`;
    if (watched.busyTicks >= BOOTED_AFTER_TICKS || quietMs >= BOOT_MS) {
      this.#lose(detail);
      return;
    }
    attempt.restarted();
    this.#report(this.status.state === 'connecting' ? 'connecting' : 'lost', detail);
  }

  #lose(detail: string): void {
    this.#close();
    this.#cancelRetry = this.time.after(this.#retryMs, () => this.#open());
    this.#retryMs = Math.min(2 * this.#retryMs, LAST_RETRY_MS);
    this.#report('lost', detail);
  }

  #close(): void {
    const watched = this.#watched;
    if (!watched) return;
    this.#watched = undefined;
    watched.stopWatchdog();
    watched.attempt.end();
    // This also closes a connection that an abandoned attempt completes long afterwards.
    const closed = watched.connection.then((connection) => connection.close()).catch(ignore);
    this.#closing = atMost({ time: this.time }, CLOSE_MS, closed).then(() => {
      this.#closing = undefined;
    });
  }

  #note(change: Partial<LinkStatus>): void {
    this.status = Object.assign({}, this.status, change);
  }

  #report(state: LinkStatus['state'], detail?: string): void {
    if (state === this.status.state && detail === this.status.detail) return;
    this.#note({ state, detail });
    this.#statuses.next(this.status);
  }
}
