import type { PatientStatus } from '../messages/status.js';
import type { StayFile } from '../store/stay-file.js';
import type { Stays } from '../store/stays.js';
import type { BedContext } from './context.js';
import { TICKS_A_SECOND } from './ticks.js';

/** A loss must last so long to be the wearer's leaving, and a gain to be their return. */
const STEADY_S = 3;
/** A return of only some channels leaves time to put the rest on. One that stays off is then alerted for. */
const PARTLY_BACK_S = 30;
/** After a restart, the devices get this long to connect before the wearer counts as overdue. */
const CONNECTING_MS = 15_000;
const MINUTE_MS = 60_000;

type Stored = NonNullable<StayFile['standby']>;

interface Away extends Stored {
  readonly phase: 'away';
  /** The fewest channels that have shown the heart since it began. Undefined until the first look. */
  fewestLive: number | undefined;
  /** For how many looks in a row there have been fewer than that, or more, or all. */
  run: { readonly of: 'fewer' | 'as many' | 'more' | 'all'; looks: number };
}

type State = { readonly phase: 'off' | 'overdue' } | Away;

interface StandbyParts extends Pick<BedContext, 'log'> {
  readonly stays: Stays;
  /** Hears why a standby has ended by itself. */
  onEnd(text: string): void;
}

/**
 * A stated time for which a wearer is away. It is set while they are still there, so only a signal that has gone can
 * return. It may go in part, as when one patch comes off for an X-ray.
 */
export class Standby {
  #state: State = { phase: 'off' };

  constructor(private readonly parts: StandbyParts) {}

  get phase(): 'off' | 'away' | 'overdue' {
    return this.#state.phase;
  }

  get status(): PatientStatus['standby'] {
    return this.#state.phase === 'away' ? { until: this.#state.until } : undefined;
  }

  /** Takes effect only once it is on disk. */
  async begin(minutes: number, nowMs: number): Promise<void> {
    const standby = { until: Math.round(nowMs + minutes * MINUTE_MS), minutes };
    await this.parts.stays.update({ standby });
    this.#state = { phase: 'away', ...standby, fewestLive: undefined, run: { of: 'as many', looks: 0 } };
  }

  /** The wearer may have come back during a restart, so any signal ends it. A clock that was set back cannot prolong it much. */
  resume(nowMs: number): void {
    const { standby } = this.parts.stays.details;
    if (!standby) return;
    const until = Math.max(
      Math.min(standby.until, Math.round(nowMs + standby.minutes * MINUTE_MS)),
      nowMs + CONNECTING_MS,
    );
    this.#state = { phase: 'away', ...standby, until, fewestLive: 0, run: { of: 'as many', looks: 0 } };
  }

  end(): void {
    this.#become({ phase: 'off' });
  }

  /** The clock was set by so much, which takes no time off a standby and adds none. */
  followClock(stepMs: number): void {
    if (this.#state.phase === 'away') this.#become({ ...this.#state, until: Math.round(this.#state.until + stepMs) });
  }

  /** Call it at each tick, with how many of `all` channels show the heart. */
  review(nowMs: number, live: number, all: number): void {
    const state = this.#state;
    if (state.phase === 'overdue' && live > 0) this.end();
    if (state.phase !== 'away') return;
    const fewest = state.fewestLive ?? live;
    const of = live < fewest ? 'fewer' : live === fewest ? 'as many' : live < all ? 'more' : 'all';
    state.run = { of, looks: of === state.run.of ? state.run.looks + 1 : 1 };
    const hasLasted = state.run.looks >= TICKS_A_SECOND * (of === 'more' ? PARTLY_BACK_S : STEADY_S);
    state.fewestLive = hasLasted && of === 'fewer' ? live : fewest;
    const hasReturned = hasLasted && live > fewest;
    if (!hasReturned && nowMs < state.until) return;
    this.#become({ phase: live > 0 ? 'off' : 'overdue' });
    this.parts.onEnd(`Standby has ended: ${hasReturned ? 'the signal is back' : 'its time is up'}.`);
  }

  /** Alerts must come back also where the disk refuses the change. */
  #become(state: State): void {
    const { stays, log } = this.parts;
    const standby = state.phase === 'away' ? { until: state.until, minutes: state.minutes } : undefined;
    if (this.#state.phase === 'away')
      stays.update({ standby }).catch(({ message }) => log.warn(`The stored standby is out of date. ${message}`));
    this.#state = state;
  }
}
