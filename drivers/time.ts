import { uptime } from 'node:os';

export type Cancel = () => void;

/** The source of time and timers. It is injected everywhere, so that an hour of drift is tested in a second. */
export interface Time {
  /** Monotonic, from an arbitrary origin. */
  nowMs(): number;
  /** Unix time. It may step in either direction. */
  wallMs(): number;
  /** Grows by the time that the computer sleeps, in which `nowMs` stands still. Its origin is arbitrary. */
  sleptMs?(): number;
  after(delayMs: number, action: () => void): Cancel;
  /** The first call may come early by a tenth of the period, and 25 ms at most. */
  every(periodMs: number, action: () => void): Cancel;
  /** Whether the process itself runs behind, so that late input says nothing about its device. */
  isLate?(nowMs?: number): boolean;
}

interface Round {
  readonly actions: Set<() => void>;
  readonly timer: NodeJS.Timeout;
  ranAtMs: number;
}

const MOST_SLACK_MS = 25;
/** The most actions that share a timer. More would hold up the frames that arrive while they run. */
const MOST_ACTIONS = 64;
/** For each period, the round that was begun or run last. */
const latestRounds = new Map<number, Round>();

function beginRound(periodMs: number): Round {
  const run = (): void => {
    round.ranAtMs = performance.now();
    latestRounds.set(periodMs, round);
    for (const action of [...round.actions]) if (round.actions.has(action)) action();
  };
  const round: Round = { actions: new Set(), timer: setInterval(run, periodMs), ranAtMs: performance.now() };
  latestRounds.set(periodMs, round);
  return round;
}

/** Waking the process costs more than most actions do, so those that fall due at about one time share a timer. */
function everyInCompany(periodMs: number, action: () => void): Cancel {
  const latest = latestRounds.get(periodMs);
  const slackMs = Math.min(MOST_SLACK_MS, periodMs / 10);
  const isOpen = latest && latest.actions.size < MOST_ACTIONS && performance.now() - latest.ranAtMs < slackMs;
  const round = isOpen ? latest : beginRound(periodMs);
  const own = (): void => action();
  round.actions.add(own);
  return () => {
    round.actions.delete(own);
    if (round.actions.size > 0) return;
    clearInterval(round.timer);
    if (latestRounds.get(periodMs) === round) latestRounds.delete(periodMs);
  };
}

export const systemTime: Time = {
  nowMs: () => performance.now(),
  wallMs: () => Date.now(),
  sleptMs: () => 1000 * uptime() - performance.now(),
  after(delayMs, action) {
    const timer = setTimeout(action, delayMs);
    return () => clearTimeout(timer);
  },
  every: everyInCompany,
};
