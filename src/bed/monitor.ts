import type { Vitals } from '../messages/monitoring.js';
import type { DeviceStatus } from '../messages/status.js';
import { type AlertChange, type AlertLimits, Alerts, StMonitor, type StSource } from '../pipeline/analysis/index.js';
import type { FrameCounts, FrameTally } from '../pipeline/frame-tally.js';
import type { MonitorFile, MonitorState } from '../store/monitor-file.js';
import { lostOf } from './status.js';

/** The share of a second's frames that makes it a trusted one. */
const TRUSTED_ENOUGH = 0.5;

interface MonitorParts {
  readonly limits: AlertLimits;
  readonly tally: FrameTally;
  readonly hasPatches: boolean;
  readonly file: MonitorFile;
}

/** Watches the frames of one wearer, for their vitals and their alerts. */
export class Monitor {
  readonly #alerts: Alerts;
  readonly #st = new StMonitor();
  readonly #forAlerts: () => FrameCounts;
  readonly #forVitals: () => FrameCounts;
  /** The ends of the alerts that a kill cut short, until the first review announces them. */
  #cutShort: AlertChange[] = [];
  #wasTrusted = false;

  constructor(private readonly parts: MonitorParts) {
    this.#alerts = new Alerts(parts.limits);
    this.#forAlerts = parts.tally.meter();
    this.#forVitals = parts.tally.meter();
  }

  get alerts(): Pick<Alerts, 'active' | 'ended'> {
    return this.#alerts;
  }

  /** Takes up the alerts and ST baselines that this stay had before a restart. */
  async resume(): Promise<void> {
    const state = await this.parts.file.read();
    if (!state) return;
    this.#cutShort = this.#alerts.resume(state.alerts);
    this.#st.baselines = state.stBaselinesUv;
  }

  /** They hold from the next review on. */
  setLimits(limits: AlertLimits): void {
    this.#alerts.limits = limits;
  }

  /** Forgets what was measured against a calibration that has been replaced. */
  recalibrated(): void {
    this.#st.recalibrated();
    this.#alerts.recalibrated();
    this.#save();
  }

  /** Call it once a second. `source` is that of the leads that are being published. */
  vitals(source: StSource | undefined): Vitals {
    const second = this.#forVitals();
    const isTrusted = second.trusted / second.frames >= TRUSTED_ENOUGH;
    // One ventricular beat can cost a whole second of trust, and it is kept out of the median beat anyway.
    const trusted = isTrusted || this.#wasTrusted;
    this.#wasTrusted = isTrusted;
    const { heart, analysedMs } = this.parts.tally;
    const { baselines } = this.#st;
    const st = this.#st.update(heart.st, source, trusted);
    // Beds that start together find their baselines together, and their rounds spread the writes.
    if (this.#st.baselines !== baselines) this.parts.file.note(this.#state);
    return { v: 1, t: Math.round(analysedMs), heartRateBpm: heart.rateBpm, st };
  }

  /** `devices` are those that the stream depends on. */
  review(timeMs: number, devices: readonly DeviceStatus[], recordingFault: string | undefined): AlertChange[] {
    const contacts = devices.flatMap(({ channels }) => channels);
    const { judged, passed } = this.#forAlerts();
    const { tally } = this.parts;
    const changes = this.#alerts.update({
      timeMs,
      heart: tally.heart,
      stShifts: this.#st.shifts,
      hasPatches: this.parts.hasPatches,
      contacts,
      faults: tally.contacts?.faults ?? [],
      devices: devices.map(({ name, state, detail, batteryPercent, channels }) => ({
        name,
        lost: state === 'lost',
        detail,
        batteryPercent,
        channels: channels.map((channel) => channel.name),
      })),
      // A lost patch has its own alert, and recalibrating would not mend it.
      trustedFraction: judged === 0 || lostOf(contacts).length > 0 ? null : passed / judged,
      recordingFault,
    });
    return this.#saved(changes);
  }

  acknowledge(id: string | undefined): AlertChange[] {
    return this.#saved(this.#alerts.acknowledge(id));
  }

  /** Ends every alert. */
  stop(): AlertChange[] {
    return this.#saved(this.#alerts.clear());
  }

  #saved(changes: AlertChange[]): AlertChange[] {
    const all = [...this.#cutShort.splice(0), ...changes];
    if (all.length > 0) this.#save();
    return all;
  }

  #save(): void {
    this.parts.file.save(this.#state);
  }

  get #state(): MonitorState {
    return { alerts: this.#alerts.kept, stBaselinesUv: this.#st.baselines };
  }
}
