/** What one read of a port gave, and when. */
export interface Chunk {
  readonly bytes: Buffer;
  readonly timeMs: number;
}

/** A sample's index, and when it arrived. */
interface Arrival {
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
