export type Cancel = () => void;

/** The source of time and timers. It is injected everywhere, so that an hour of drift is tested in a second. */
export interface Time {
  /** Monotonic, from an arbitrary origin. */
  nowMs(): number;
  /** Unix time. It may step in either direction. */
  wallMs(): number;
  after(delayMs: number, action: () => void): Cancel;
  every(periodMs: number, action: () => void): Cancel;
}

export const systemTime: Time = {
  nowMs: () => performance.now(),
  wallMs: () => Date.now(),
  after(delayMs, action) {
    const timer = setTimeout(action, delayMs);
    return () => clearTimeout(timer);
  },
  every(periodMs, action) {
    const timer = setInterval(action, periodMs);
    return () => clearInterval(timer);
  },
};
