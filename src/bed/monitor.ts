import { UNSEEN_HEART } from '../../calibration/beats/findings.js';
import { EIGHT_LEADS } from '../../calibration/leads.js';
import type { DeviceConfig } from '../config/devices.js';
import type { Vitals } from '../messages/monitoring.js';
import type { DeviceStatus } from '../messages/status.js';
import type { AlertFacts } from '../pipeline/analysis/alert-rules.js';
import {
  type AlertChange,
  type AlertLimits,
  Alerts,
  type EpisodeChange,
  EpisodeLog,
  StMonitor,
  type StSource,
} from '../pipeline/analysis/index.js';
import type { AnalysedBlock, LeadBlock } from '../pipeline/grid.js';
import { StMeter } from '../pipeline/st-meter.js';
import type { TrustHistory } from '../pipeline/trust-history.js';
import { withheldOf } from '../pipeline/wearer/findings.js';
import type { Wiring } from '../pipeline/wiring.js';
import type { MonitorFile, MonitorState } from '../store/monitor-file.js';
import { StayIntervals } from './stay-intervals.js';

interface MonitorParts {
  readonly limits: AlertLimits;
  readonly trust: TrustHistory;
  readonly wiring: Wiring;
  readonly rateHz: number;
  readonly file: MonitorFile;
}

/** Watches the frames of one wearer, for their vitals and their alerts. */
export class Monitor {
  readonly #alerts: Alerts;
  readonly #episodes = new EpisodeLog();
  readonly #st = new StMonitor();
  readonly #intervals: StayIntervals;
  #meter: StMeter;
  /** The ends of the alerts that a kill cut short, until the first review announces them. */
  #cutShort: AlertChange[] = [];

  constructor(private readonly parts: MonitorParts) {
    this.#alerts = new Alerts(parts.limits);
    this.#meter = new StMeter(parts.wiring, parts.rateHz);
    const inputs = parts.wiring.sensors.inputs.map(({ name }) => name);
    this.#intervals = new StayIntervals(inputs.length > 0 ? inputs : EIGHT_LEADS, () => parts.file.note(this.#state));
  }

  get averagedBeats(): StayIntervals['beats'] {
    return this.#intervals.beats;
  }

  get alerts(): Pick<Alerts, 'active' | 'ended'> {
    return this.#alerts;
  }

  /** Takes up the alerts and baselines that this stay had before a restart. */
  async resume(stoppedForS: number): Promise<void> {
    const state = await this.parts.file.read();
    if (!state) return;
    this.#cutShort = this.#alerts.resume(state.alerts, stoppedForS);
    this.#st.baselines = state.stBaselinesUv;
    this.#intervals.baseline = state;
  }

  /** They hold from the next review on. */
  setLimits(limits: AlertLimits): void {
    this.#alerts.limits = limits;
  }

  take(block: LeadBlock): void {
    this.#meter.add(block);
  }

  /** Forgets what was measured against a calibration that has been replaced. */
  recalibrated(): void {
    this.#meter = new StMeter(this.parts.wiring, this.parts.rateHz);
    this.#st.recalibrated();
    this.parts.trust.recalibrated();
    this.#save();
  }

  /** Forgets the ST levels that were measured through a device that has been replaced. */
  replaced({ role, info }: DeviceConfig): void {
    this.#meter = new StMeter(this.parts.wiring, this.parts.rateHz);
    if (role === 'input') this.#st.forget('inputs', info.channels);
    this.#save();
  }

  /** Call it once a second. `source` is that of the leads that are being published. */
  vitals(newest: AnalysedBlock, source: StSource | undefined): Vitals {
    const { heart, timeMs } = newest;
    const { rateBpm, rhythm, pvcPerMinute, coupletsPerMinute } = heart;
    const afBurden = heart.afBurden && Number(heart.afBurden.toFixed(3));
    const hasAxis = source !== undefined && !source.isLimited && this.parts.trust.isTrusted;
    const { baselines } = this.#st;
    const st = this.#st.update(this.#meter.read(newest), source, this.parts.trust.isTrusted);
    // Beds that start together find their baselines together, and their rounds spread the writes.
    if (this.#st.baselines !== baselines) this.parts.file.note(this.#state);
    return {
      v: 1,
      t: Math.round(timeMs),
      heartRateBpm: rateBpm,
      rhythm,
      pvcPerMinute,
      coupletsPerMinute,
      afBurden,
      intervals: this.#intervals.update(this.#meter, newest, hasAxis),
      st,
    };
  }

  /** `devices` are those that the stream depends on. */
  review(
    timeMs: number,
    newest: AnalysedBlock | undefined,
    devices: readonly DeviceStatus[],
    ofStay: Partial<Pick<AlertFacts, 'recordingFault' | 'recordingDaysLeft' | 'standby' | 'untrustedShare'>>,
  ): AlertChange[] {
    const { recalibrateSeconds } = this.#alerts.limits;
    // A device that is left out has an alert of its own or is being checked, and its electrodes are not at fault.
    const leftOut = withheldOf(newest?.whose).map(({ name }) => name);
    const changes = this.#alerts.update({
      timeMs,
      heart: newest?.heart ?? UNSEEN_HEART,
      whose: newest?.whose,
      stShifts: this.#st.shifts,
      qtc: this.#intervals.qtc.level,
      hasPatches: this.parts.wiring.leadSystem === 'patches',
      contacts: devices.flatMap(({ name, channels }) => (leftOut.includes(name) ? [] : channels)),
      faults: newest?.contacts.faults ?? [],
      devices: devices.map(({ name, state, detail, batteryPercent, channels }) => ({
        name,
        lost: state === 'lost',
        detail,
        batteryPercent,
        channels: channels.map((channel) => channel.name),
      })),
      untrustedShare: recalibrateSeconds === null ? 0 : this.parts.trust.untrustedShare(recalibrateSeconds),
      ...ofStay,
    });
    return this.#saved(changes);
  }

  /** Call it after each review. Without a block, every episode ends. */
  episodes(newest?: AnalysedBlock): EpisodeChange[] {
    return newest ? this.#episodes.update(newest.timeMs, newest.heart, this.#alerts) : this.#episodes.clear();
  }

  acknowledge(id: string | undefined, by: string): AlertChange[] {
    return this.#saved(this.#alerts.acknowledge(id, by));
  }

  dismiss(...order: Parameters<Alerts['dismiss']>): AlertChange[] {
    return this.#saved(this.#alerts.dismiss(...order));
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
    return { alerts: this.#alerts.kept, stBaselinesUv: this.#st.baselines, ...this.#intervals.baseline };
  }
}
