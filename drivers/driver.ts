import type { Observable } from 'rxjs';
import type { ZodType } from 'zod';
import type { Time } from './time.js';

/** Consecutive samples, as a driver decodes them. */
export interface Samples {
  /** The device's own count of the first sample, unwrapped. Lost samples show as a jump in it. */
  readonly firstIndex: number;
  /** In µV, row by row, one value a channel. NaN is a missing sample. The receiver owns the array. */
  readonly data: Float32Array;
  /** Set in a segment of missing rows that were counted by the gateway's clock, as during a lead-off. */
  readonly untimed?: boolean;
  /** Set in a segment whose indexes cannot show a loss, although `DeviceInfo.counted` is true. */
  readonly uncounted?: boolean;
}

/** Samples as the gateway receives them. */
export interface DeviceBlock extends Samples {
  /** Rises with each reconnect or counter reset. Indexes of different segments are unrelated. */
  readonly segment: number;
  /** When the last byte arrived, by `Time.nowMs`. It only feeds the clock fit. */
  readonly arrivalMs: number;
}

/** What a configured device delivers. Known before it is connected. */
export interface DeviceInfo {
  /** The port, address or topic. */
  readonly address: string;
  readonly channels: readonly string[];
  readonly rateHz: number;
  /** How far the true rate may be from `rateHz` before a warning, as a fraction. */
  readonly rateTolerance: number;
  /** The usual time between deliveries. */
  readonly packetMs: number;
  /** Whether a counter or timestamp reveals lost samples. */
  readonly counted: boolean;
  /** The lowest and highest value that the converter can give, where known. */
  readonly rangeUv?: readonly [number, number];
  /** The corner of the device's own high-pass filter: 0 where it has none, and absent where that is not known. */
  readonly highPassHz?: number;
  /** That filter's order, where the maker states it. With both, the filter is undone from the first sample on. */
  readonly highPassOrder?: 1 | 2;
  /** How long the device's own filter holds a sample back, where that is known and long. */
  readonly delayMs?: number;
  /** The settings that decide the values' scale and sign, such as `2.93 µV a count`. A calibration is tied to it. */
  readonly scaling?: string;
}

/** What a driver may use and report during one connection. Reports are ignored once `signal` has aborted. */
export interface Session {
  readonly time: Time;
  readonly signal: AbortSignal;
  samples(samples: Samples): void;
  /** The device's counter began anew. Call it before the samples that follow. */
  restarted(): void;
  /** Counts packets or lines that were damaged, repeated or out of order. `problem` is shown if nothing else comes. */
  rejected(count: number, problem?: string): void;
  battery(percent: number): void;
  /** Ends the connection. The message names the cause and the cure. */
  fail(error: Error): void;
}

export interface Connection {
  /** Stops the device's stream and frees the link. */
  close(): Promise<void>;
}

/** One kind of device. Deadlines, the silence watchdog and reconnection are the supervisor's job. */
export interface Driver<Options = unknown> {
  /** The value of `driver` in the configuration. */
  readonly name: string;
  /** The device's keys in the configuration, other than `driver`, `name` and `role`. */
  readonly options: ZodType<Options>;
  describe(options: Options): DeviceInfo;
  connect(options: Options, session: Session): Promise<Connection>;
}

export interface LinkStatus {
  readonly state: 'connecting' | 'streaming' | 'lost' | 'stopped';
  /** Why the link is down, and what to do. */
  readonly detail?: string;
  readonly batteryPercent?: number;
  readonly reconnects: number;
  readonly rejectedPackets: number;
}

/** A supervised device, as `superviseDevice` makes it. */
export interface Device {
  readonly info: DeviceInfo;
  /** Never errors. */
  readonly blocks$: Observable<DeviceBlock>;
  readonly status: LinkStatus;
  /** Emits when the state or its detail changes. */
  readonly status$: Observable<LinkStatus>;
  /** Idempotent, as is `stop`. A stopped device can be started again. */
  start(): void;
  /** Always settles, within 2 s. */
  stop(): Promise<void>;
}
