import type { Session } from '../driver.js';

/** Samples that arrive together, with the device's own word on when they were taken. */
interface Packet {
  /** The time of the packet's last sample, in nominal sample periods from any origin. */
  readonly position: number;
  readonly data: Float32Array;
}

interface Stamping {
  readonly width: number;
  readonly rateHz: number;
  /** How far the sampling rate may be from `rateHz` by the clock that stamps, as a fraction. */
  readonly tolerance: number;
  /** How far a single stamp may be off, in sample periods. */
  readonly slack: number;
  /** Whether all packets have one length, so that samples are only lost in such lots. */
  readonly equalPackets: boolean;
  /** Where positions wrap. */
  readonly modulus?: number;
}

/** If the stamps show a gap that exceeds the pause in arrivals by this much, the device's clock was set. */
const JITTER_MS = 1500;
/** Repeats come in a burst. A stream that stays behind for this long, beyond one packet, has had its clock set back. */
const REPEATS_MS = 400;
/** The fraction by which the rate may still drift, even after it was measured over many packets. */
const WANDER = 0.002;

/** Numbers the samples of packets that carry a timestamp. Repeated and overlapping packets are dropped. */
export function numberPackets(session: Session, stamping: Stamping): (packet: Packet) => void {
  const { width, rateHz, tolerance, slack, equalPackets, modulus } = stamping;
  const periodMs = 1000 / rateHz;
  let last: { position: number; arrivalMs: number } | undefined;
  let nextIndex = 0;
  // What this segment has covered so far, by the stamps and in samples. Their ratio is the true sample period.
  let spanPositions = 0;
  let spanRows = 0;

  const clamp = (ratio: number): number => Math.max(1 - tolerance, Math.min(1 + tolerance, ratio));

  const lostRows = (advance: number, rows: number, pauseMs: number): number | 'repeat' | 'unknown' => {
    const lost = advance / (spanRows > 0 ? clamp(spanPositions / spanRows) : 1) - rows;
    const rateDoubt = spanRows > 0 ? Math.min(tolerance, WANDER + (2 * slack) / spanRows) : tolerance;
    const doubt = slack + Math.abs(advance) * rateDoubt;
    if (Math.abs(lost) <= doubt) return 0;
    if (lost < 0) {
      const isRecent = -lost * periodMs <= JITTER_MS + rows * periodMs;
      return isRecent && pauseMs <= rows * periodMs + REPEATS_MS ? 'repeat' : 'unknown';
    }
    const lot = equalPackets ? rows : 1;
    const whole = Math.round(lost / lot) * lot;
    const isCertain = Math.abs(lost - whole) <= doubt && doubt < lot / 2;
    return isCertain && whole * periodMs <= pauseMs + JITTER_MS ? whole : 'unknown';
  };

  return ({ position, data }) => {
    const rows = data.length / width;
    const arrivalMs = session.time.nowMs();
    if (last) {
      let advance = position - last.position;
      if (modulus) advance -= Math.round(advance / modulus) * modulus;
      const lost = lostRows(advance, rows, arrivalMs - last.arrivalMs);
      if (lost === 'repeat') {
        session.rejected(1);
        return;
      }
      if (lost === 'unknown') {
        session.restarted();
        spanPositions = 0;
        spanRows = 0;
      } else {
        nextIndex += lost;
        spanPositions += advance;
        spanRows += lost + rows;
      }
    }
    last = { position, arrivalMs };
    session.samples({ firstIndex: nextIndex, data });
    nextIndex += rows;
  };
}
