import type { Decode, RowSink } from '../codec.js';
import type { Session } from '../driver.js';

export interface Counting {
  readonly width: number;
  readonly rateHz: number;
  /** Where the counter wraps. Infinity for a count that the codec keeps itself. */
  readonly modulus: number;
  /** How much later than usual the link may deliver without having lost anything. */
  readonly jitterMs: number;
}

/**
 * Samples that come late are held, as a backlog may follow and make up the time. Only a lag that stays the same, within
 * `STEADY_MS` for `SETTLE_MS`, is a loss. The supervisor's watchdog ends a hold that never settles.
 */
const SETTLE_MS = 200;
const STEADY_MS = 50;

/** A row whose count does not follow the last. It waits for the next row, as a damaged counter looks the same. */
interface Stray {
  readonly count: number;
  readonly row: Float32Array;
  /** How many rows were lost before it, or undefined where it begins a new segment. */
  readonly lost?: number;
}

interface Running {
  readonly phase: 'running';
  /** The count that continues the segment. */
  expected: number;
  /** When samples were last delivered, and the index that followed them. */
  delivered?: { readonly atMs: number; readonly index: number };
  /** Set while late samples are held. */
  hold?: { readonly sinceMs: number; readonly behindMs: number };
}

/** A lead-off is a segment of its own, whose missing rows are counted by the gateway's clock. */
interface LeadOff {
  readonly phase: 'lead-off';
  readonly sinceMs: number;
  /** How many rows have been accounted for. */
  rows: number;
  /** Whether the device has reported the lead-off again since those rows were delivered. */
  isHeard: boolean;
}

type State = { readonly phase: 'starting' } | Running | LeadOff;

/** Joins a codec to a session: numbers the rows by their counter and delivers one block for each chunk. */
export function decodeCounted(session: Session, counting: Counting, createCodec: (sink: RowSink) => Decode): Decode {
  const sequence = new CountedSequence(session, counting);
  const decode = createCodec(sequence);
  return (chunk) => {
    decode(chunk);
    sequence.endChunk();
  };
}

class CountedSequence implements RowSink {
  readonly row: Float32Array;
  readonly #periodMs: number;
  #state: State = { phase: 'starting' };
  #stray: Stray | undefined;
  #nextIndex = 0;
  /** The runs of consecutive rows that are not delivered yet, and where their values begin. */
  #runs: { readonly firstIndex: number; readonly from: number }[] = [];
  readonly #values: number[] = [];
  /** Where the last run ends, among the values and as an index. */
  #filled = 0;
  #runEndIndex = 0;

  constructor(
    private readonly session: Session,
    private readonly counting: Counting,
  ) {
    this.row = new Float32Array(counting.width);
    this.#periodMs = 1000 / counting.rateHz;
  }

  put(count: number): void {
    if (this.#stray) this.#settle(this.#stray, count);
    const state = this.#state;
    if (state.phase !== 'running') this.#stray = { count, row: this.row.slice() };
    else if (count === state.expected) this.#append(count, this.row);
    else this.#putOutOfTurn(count, state);
  }

  reject(problem?: string): void {
    this.session.rejected(1, problem);
  }

  leadOff(): void {
    if (this.#state.phase === 'lead-off') this.#state.isHeard = true;
    else {
      this.restart();
      this.#state = { phase: 'lead-off', sinceMs: this.session.time.nowMs(), rows: 0, isHeard: true };
    }
  }

  restart(): void {
    if (this.#state.phase === 'starting') return;
    if (this.#state.phase === 'running' && this.#state.hold) this.#runs = [];
    this.#deliver();
    this.session.restarted();
    this.#state = { phase: 'starting' };
    this.#stray = undefined;
  }

  fault(problem: string): void {
    this.session.fail(new Error(problem));
  }

  endChunk(): void {
    if (this.#state.phase === 'lead-off') this.#deliverMissing(this.#state);
    else if (this.#state.phase === 'running' && this.#runs.length > 0) this.#deliverUnlessLate(this.#state);
  }

  #deliverUnlessLate(state: Running): void {
    const { time } = this.session;
    const nowMs = time.nowMs();
    const { delivered } = state;
    const behindMs = delivered ? nowMs - delivered.atMs - (this.#nextIndex - delivered.index) * this.#periodMs : 0;
    if (behindMs > this.counting.jitterMs && !time.isLate?.(nowMs)) {
      if (!state.hold || Math.abs(behindMs - state.hold.behindMs) > STEADY_MS)
        state.hold = { sinceMs: nowMs, behindMs };
      if (nowMs - state.hold.sinceMs < SETTLE_MS) return;
      // The gap lies somewhere among the held rows, so none of them has a known time.
      this.#runs = [];
      this.#skipUnseen(behindMs);
    }
    this.#deliver();
    state.hold = undefined;
    state.delivered = { atMs: nowMs, index: this.#nextIndex };
  }

  #deliverMissing(off: LeadOff): void {
    const due = Math.floor((this.session.time.nowMs() - off.sinceMs) / this.#periodMs) + 1;
    const rows = Math.min(due - off.rows, Math.ceil(this.counting.rateHz));
    if (!off.isHeard || rows === 0) return;
    [off.rows, off.isHeard] = [due, false];
    const data = new Float32Array(rows * this.row.length).fill(Number.NaN);
    this.session.samples({ firstIndex: due - rows, data, untimed: true });
  }

  /**
   * Accounts for time that the counter does not show. A slow counter may have wrapped; otherwise a new segment begins.
   */
  #skipUnseen(unseenMs: number): void {
    const { modulus, jitterMs } = this.counting;
    const turnMs = modulus * this.#periodMs;
    const turns = Math.round(unseenMs / turnMs);
    if (turns > 0 && turnMs > 2 * jitterMs && Math.abs(unseenMs - turns * turnMs) < turnMs / 4) {
      this.#nextIndex += turns * modulus;
    } else this.session.restarted();
  }

  /** Takes a stray if the next count goes on from it, and not from the row before it. */
  #settle({ count, row, lost }: Stray, nextCount: number): void {
    this.#stray = undefined;
    const onward = this.#distance(count, nextCount);
    const goesOn = onward === 1 || (lost !== undefined && this.#isShortStep(onward));
    if (!goesOn || (this.#state.phase === 'running' && nextCount === this.#state.expected)) {
      this.reject();
      return;
    }
    if (lost === undefined) this.restart();
    else this.#nextIndex += lost;
    this.#append(count, row);
  }

  /** The row repeats an earlier one, or follows a loss, or begins a new segment. The time of arrival tells which. */
  #putOutOfTurn(count: number, { expected, delivered }: Running): void {
    const { jitterMs } = this.counting;
    const pauseMs = delivered ? this.session.time.nowMs() - delivered.atMs : 0;
    const back = this.#distance(count, expected);
    const lost = this.#distance(expected, count);
    const aheadMs = (lost + 1) * this.#periodMs;
    // The counter went back (a repeat) or forward (a loss). Take the one that better fits the time of arrival.
    const isNearerBack = back * this.#periodMs + pauseMs < Math.abs(aheadMs - pauseMs);
    if (isNearerBack && pauseMs <= jitterMs && this.#isShortStep(back)) {
      this.reject();
      return;
    }
    const hasRebooted = count <= 1 && pauseMs > jitterMs;
    const isLoss = !hasRebooted && aheadMs <= pauseMs + jitterMs;
    this.#stray = { count, row: this.row.slice(), lost: isLoss ? lost : undefined };
  }

  /** How far the counter must advance to get from one count to another. */
  #distance(from: number, to: number): number {
    return to >= from ? to - from : to - from + this.counting.modulus;
  }

  /** Whether so many samples can have been taken without a visible pause, in under half a turn of the counter. */
  #isShortStep(step: number): boolean {
    return step > 0 && step * this.#periodMs <= this.counting.jitterMs && step <= this.counting.modulus / 2;
  }

  #append(count: number, row: Float32Array): void {
    const filled = this.#runs.length === 0 ? 0 : this.#filled;
    if (filled === 0 || this.#nextIndex !== this.#runEndIndex)
      this.#runs.push({ firstIndex: this.#nextIndex, from: filled });
    const values = this.#values;
    for (let i = 0; i < row.length; i++) values[filled + i] = row[i];
    this.#filled = filled + row.length;
    this.#runEndIndex = ++this.#nextIndex;
    const expected = count + 1 === this.counting.modulus ? 0 : count + 1;
    if (this.#state.phase === 'running') this.#state.expected = expected;
    else this.#state = { phase: 'running', expected };
  }

  #deliver(): void {
    const runs = this.#runs;
    const values = this.#values;
    this.#runs = [];
    for (let run = 0; run < runs.length; run++) {
      const { firstIndex, from } = runs[run];
      const length = (run + 1 < runs.length ? runs[run + 1].from : this.#filled) - from;
      // From Node's pool, as a buffer of its own would cost a packet more than its decoding.
      const { buffer, byteOffset } = Buffer.allocUnsafe(Float32Array.BYTES_PER_ELEMENT * length);
      const data = new Float32Array(buffer, byteOffset, length);
      for (let i = 0; i < length; i++) data[i] = values[from + i];
      this.session.samples({ firstIndex, data });
    }
  }
}
