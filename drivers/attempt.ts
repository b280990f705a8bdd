import type { Subject } from 'rxjs';
import { messageOf } from './deadline.js';
import type { DeviceBlock, Samples, Session } from './driver.js';
import type { Time } from './time.js';

/** What an attempt tells its supervisor. It says nothing once it has ended. */
export interface Listener {
  /** The first samples of a segment have come. Returns the segment's number. */
  onSegment(): number;
  onRejected(count: number, problem?: string): void;
  onBattery(percent: number): void;
  onFailure(detail: string): void;
}

/** One try at a connection, and the driver's session during it. It checks the samples and passes them on as blocks. */
export class Attempt implements Session {
  // A driver may copy these or call them by themselves, so they are bound.
  readonly samples: Session['samples'] = this.#deliver.bind(this);
  /** Why the data that came since the last sample could not be read. */
  unreadable: string | undefined;
  #hasEnded = false;
  #heard = false;
  #segment = 0;
  #isInSegment = false;
  /** The lowest index that the segment's next sample may have. */
  #nextIndex = 0;
  readonly #controller = new AbortController();
  readonly signal: AbortSignal = this.#controller.signal;

  readonly restarted = (): void => {
    this.#isInSegment = false;
  };

  readonly rejected = (count: number, problem?: string): void => {
    if (!this.#hasEnded) this.listener.onRejected(count, problem);
  };

  readonly battery = (percent: number): void => {
    if (!this.#hasEnded && percent >= 0 && percent <= 100) this.listener.onBattery(percent);
  };

  readonly fail = (error: unknown): void => {
    if (!this.#hasEnded) this.listener.onFailure(messageOf(error));
  };

  constructor(
    private readonly width: number,
    readonly time: Time,
    private readonly blocks: Subject<DeviceBlock>,
    private readonly listener: Listener,
  ) {}

  /** Whether samples have come since the last call. */
  takeHeard(): boolean {
    const heard = this.#heard;
    this.#heard = false;
    return heard;
  }

  end(): void {
    this.#hasEnded = true;
    this.#controller.abort();
  }

  #deliver({ firstIndex, data, untimed, uncounted }: Samples): void {
    if (this.#hasEnded) return;
    const rows = data.length / this.width;
    if (!Number.isInteger(rows) || !Number.isInteger(firstIndex)) {
      const got = `${data.length} values from index ${firstIndex}`;
      this.fail(`The driver gave ${got}. It must give whole rows of ${this.width} from a whole index.`);
      return;
    }
    if (rows === 0) return;
    if (this.#isInSegment && firstIndex < this.#nextIndex) {
      this.rejected(1);
      return;
    }
    this.#nextIndex = firstIndex + rows;
    this.#heard = true;
    this.unreadable = undefined;
    if (!this.#isInSegment) {
      this.#isInSegment = true;
      this.#segment = this.listener.onSegment();
      if (this.#hasEnded) return;
    }
    this.blocks.next({ firstIndex, data, untimed, uncounted, segment: this.#segment, arrivalMs: this.time.nowMs() });
  }
}
