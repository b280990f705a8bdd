import type { Vitals } from '../messages/monitoring.js';
import type { DeviceStatus } from '../messages/status.js';
import { type AlertChange, type AlertLimits, Alerts, type Heart, StMonitor } from '../pipeline/analysis/index.js';
import type { LeadBlock } from '../pipeline/grid.js';
import { TrueError } from '../pipeline/true-error.js';
import { lostOf } from './status.js';

/** Counts the trusted frames since it was last read. */
class TrustTally {
  #frames = 0;
  #trusted = 0;

  add(trusted: boolean): void {
    this.#frames++;
    if (trusted) this.#trusted++;
  }

  take(): number | null {
    const fraction = this.#frames === 0 ? null : this.#trusted / this.#frames;
    this.#frames = 0;
    this.#trusted = 0;
    return fraction;
  }
}

/** The share of a second's frames that makes it a trusted one. */
const TRUSTED_ENOUGH = 0.5;
const UNSEEN: Heart = { rateBpm: null, pauseS: 0, st: {} };

/** Watches the leads of one wearer, for its vitals, its alerts and its true error. */
export class Monitor {
  readonly alerts: Alerts;
  readonly trueError: TrueError;
  readonly #forAlerts = new TrustTally();
  readonly #forVitals = new TrustTally();
  readonly #st = new StMonitor();
  #last: LeadBlock | undefined;
  #wasTrusted = false;

  constructor(limits: AlertLimits, rateHz: number) {
    this.alerts = new Alerts(limits);
    this.trueError = new TrueError(rateHz);
  }

  /** They hold from the next review on. */
  setLimits(limits: AlertLimits): void {
    this.alerts.limits = limits;
  }

  see(block: LeadBlock): void {
    const { source, trusted, leads, reference } = block;
    this.#last = block;
    this.#forVitals.add(trusted);
    if (source !== 'personal') return;
    this.#forAlerts.add(trusted);
    if (reference) this.trueError.add(leads, reference);
  }

  /** Forgets what was measured against a calibration that has been replaced. */
  recalibrated(): void {
    this.#st.recalibrated();
    this.alerts.recalibrated();
    this.trueError.reset();
  }

  /** `weights` lead from the channels that the present source uses to the eight leads. */
  vitals(weights: number[][] | undefined): Vitals {
    const isTrusted = (this.#forVitals.take() ?? 0) >= TRUSTED_ENOUGH;
    // One ventricular beat can cost a whole second of trust, and it is kept out of the median beat anyway.
    const trusted = isTrusted || this.#wasTrusted;
    this.#wasTrusted = isTrusted;
    const { source, analysed } = this.#last ?? {};
    const heart = analysed?.heart ?? UNSEEN;
    const from = source === 'measured' ? 'reference' : 'inputs';
    const st = this.#st.update(heart.st, weights && { from, weights, trusted });
    return { v: 1, t: Math.round(analysed?.timeMs ?? 0), heartRateBpm: heart.rateBpm, st };
  }

  /** `devices` are those that the stream depends on. */
  review(timeMs: number, devices: readonly DeviceStatus[], recordingFault: string | undefined): AlertChange[] {
    const contacts = devices.flatMap(({ channels }) => channels);
    const trustedFraction = this.#forAlerts.take();
    return this.alerts.update({
      timeMs,
      heart: this.#last?.analysed.heart ?? UNSEEN,
      stShift: this.#st.shift,
      contacts,
      devices: devices.map(({ name, state, detail, batteryPercent, channels }) => ({
        name,
        lost: state === 'lost',
        detail,
        batteryPercent,
        channels: channels.map((channel) => channel.name),
      })),
      // A lost patch has its own alert, and recalibrating would not mend it.
      trustedFraction: lostOf(contacts).length > 0 ? null : trustedFraction,
      recordingFault,
    });
  }
}
