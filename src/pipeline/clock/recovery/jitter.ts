import type { DeviceInfo } from '../../../../drivers/driver.js';

const LONGEST_WAIT_MS = 1500;
/** What remains of the longest wait seen after each refit, so that it fades in about 30 s. */
const FADE = 0.993;
/** A counterless device whose packets are all this late for this long may have lost samples. */
const BEHIND = { ms: 8, forMs: 60 };

/** How late a device's packets come, and so how long its next one is worth waiting for. */
export class Jitter {
  /** How long after the clock's line the last packet came. */
  lateMs = 0;
  readonly #info: DeviceInfo;
  /** The greatest age that a sample had on arrival, lately. */
  #peakAgeMs: number;
  #unconfirmedAgeMs = 0;
  #usualLateMs = 0;
  /** The present run of late packets: its start, its length and its least lateness. */
  #runFromMs = Number.POSITIVE_INFINITY;
  #runMs = 0;
  #runLateMs = Number.POSITIVE_INFINITY;
  #isBehind = false;

  constructor(info: DeviceInfo) {
    this.#info = info;
    this.#peakAgeMs = info.packetMs;
  }

  /** How long after it was taken a sample is overdue. */
  get waitMs(): number {
    return 1.1 * this.#peakAgeMs + 10;
  }

  /** Notes a packet by the ages of its first and last sample. One that the gateway was slow to read teaches nothing. */
  note(arrivalMs: number, ageMs: number, lateMs: number, stalled: boolean): void {
    this.lateMs = lateMs;
    const isLate = !this.#info.counted && lateMs > BEHIND.ms + 3 * this.#usualLateMs;
    if (!stalled) this.#unconfirmedAgeMs = Math.max(this.#unconfirmedAgeMs, ageMs);
    if (isLate && !stalled) {
      this.#runFromMs = Math.min(this.#runFromMs, arrivalMs);
      this.#runMs = arrivalMs - this.#runFromMs;
      this.#runLateMs = Math.min(this.#runLateMs, lateMs);
    }
    // Without a counter, lateness counts as jitter only once the device has caught up: it may have been a loss.
    if (isLate) return;
    if (!stalled) this.#usualLateMs += 0.02 * (Math.max(0, lateMs) - this.#usualLateMs);
    this.#peakAgeMs = Math.max(this.#peakAgeMs, Math.min(this.#unconfirmedAgeMs, LONGEST_WAIT_MS));
    this.endRun();
  }

  endRun(): void {
    this.#unconfirmedAgeMs = 0;
    this.#runFromMs = Number.POSITIVE_INFINITY;
    this.#runMs = 0;
    this.#runLateMs = Number.POSITIVE_INFINITY;
    this.#isBehind = false;
  }

  fade(): void {
    this.#peakAgeMs = Math.max(this.#info.packetMs, this.#peakAgeMs * FADE);
  }

  /** Call it between reads, never within one: the first packets of any burst are late. */
  review(): void {
    this.#isBehind = this.#runMs >= BEHIND.forMs;
  }

  /** Whether its packets keep coming late while the other's do not, so that its samples may be misplaced. */
  lagsBehind(other: Jitter): boolean {
    return this.#isBehind && this.#runLateMs - other.lateMs > BEHIND.ms;
  }
}
