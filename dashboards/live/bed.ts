import type { Frame, InputsFrame } from '../../src/messages/frames.js';
import type { Alert, EndedAlert, PatientEvent, Vitals } from '../../src/messages/monitoring.js';
import type { CalibrationReport, DeviceStatus, PatientStatus } from '../../src/messages/status.js';
import { Feed } from './feed.js';
import type { Track } from './track.js';
import { RecentVitals } from './trend.js';

/** Ages are shown, and silence is noticed, at this pace. */
export const TICK_MS = 250;
/** Frames may come in bursts 600 ms apart, and the page must say within 2 s that they have stopped. */
const FRAMES_STALE_MS = 1500;
/** Vitals come once a second. */
const VITALS_STALE_MS = 1700;
/** While frames flow, one late report of vitals should not make the numbers blink. */
export const VITALS_SHOWN_MS = 2500;
/** A status comes every few seconds, whatever the state. */
export const STATUS_STALE_MS = 15_000;
const LATE_MS = 2000;
const KEPT_EVENTS = 200;

export type Waveform = 'ecg' | 'inputs' | 'reference' | 'vcg';

/** Why what is on screen is not the patient as they are now. */
export type Lapse =
  | { readonly kind: 'disconnected' | 'refused' | 'offline' }
  | { readonly kind: 'stale' | 'delayed'; readonly ms: number };

export const URGENCY: Record<Alert['priority'], number> = { high: 0, medium: 1, low: 2 };

export const hasEnded = (alert: Alert): alert is EndedAlert => 'until' in alert;

/** An alert that has ended calls for attention one step less loudly than it did. */
export const loudnessOf = (alert: Alert): Alert['priority'] =>
  hasEnded(alert) ? (alert.priority === 'high' ? 'medium' : 'low') : alert.priority;

const isEmergency = (alert: Alert): boolean => loudnessOf(alert) === 'high';

/** A high alert that goes on comes first, even if acknowledged. Then the unacknowledged, the loudest, those that go on, the newest. */
export const byUrgency = (a: Alert, b: Alert): number =>
  Number(isEmergency(b)) - Number(isEmergency(a)) ||
  Number(a.acknowledged) - Number(b.acknowledged) ||
  URGENCY[loudnessOf(a)] - URGENCY[loudnessOf(b)] ||
  Number(hasEnded(a)) - Number(hasEnded(b)) ||
  b.since - a.since;

export const isIdle = ({ state }: PatientStatus): boolean => state === 'no-signal' || state === 'ended';

export const inputsOf = ({ devices }: PatientStatus): DeviceStatus['channels'] =>
  devices.flatMap(({ role, channels }) => (role === 'input' ? channels : []));

/** A bed's numbers, with what else held when they were measured. */
export interface Readings {
  readonly vitals?: Vitals;
  readonly status: PatientStatus;
  readonly calibration?: CalibrationReport;
}

/** All that this browser has heard of one patient on one gateway. */
export class Bed {
  readonly feeds: Record<Waveform, Feed> = {
    ecg: new Feed(),
    inputs: new Feed(),
    reference: new Feed(),
    vcg: new Feed(),
  };
  calibration?: CalibrationReport;
  trend = new RecentVitals();
  /** Oldest first, for as far back as its paper can be scrolled. */
  past: readonly (Readings & { readonly vitals: Vitals })[] = [];
  /** Newest first. */
  events: readonly PatientEvent[] = [];
  /** The last seconds of the reference and of the synthesis, kept when the reference is removed. */
  comparison?: { readonly measured: Track; readonly synthesized: Track };
  statusAtMs = performance.now();
  #vitals?: Vitals;
  #vitalsAtMs = performance.now();

  constructor(
    readonly gateway: string,
    readonly id: string,
    public status: PatientStatus,
    readonly outage: () => 'disconnected' | 'refused' | 'offline' | undefined,
  ) {}

  get key(): string {
    return `${this.gateway}/${this.id}`;
  }

  /** Changes when a stay ends or begins. Nothing of the last wearer may be shown after that. */
  get wearer(): string {
    return this.status.state === 'ended' ? '' : this.status.stay;
  }

  get name(): string {
    return this.status.name || this.status.subject || this.id;
  }

  /** What its page and tile draw: the leads or, while there are none, the measured inputs. */
  get waveform(): 'ecg' | 'inputs' {
    return this.status.source === null && this.status.state !== 'ended' && this.hasInputs ? 'inputs' : 'ecg';
  }

  /** False for a 12-lead front end alone, which has nothing to calibrate. */
  get hasInputs(): boolean {
    return this.status.devices.some(({ role }) => role === 'input');
  }

  /** The active ones, and those that ended unacknowledged. */
  get alerts(): Alert[] {
    return [...this.status.alerts, ...this.status.endedAlerts].sort(byUrgency);
  }

  /** The time by the gateway's clock, which the browser's need not match. */
  get timeMs(): number {
    const [timeMs, atMs] =
      this.#vitals && this.#vitalsAtMs > this.statusAtMs
        ? [this.#vitals.t, this.#vitalsAtMs]
        : [this.status.t, this.statusAtMs];
    return timeMs + performance.now() - atMs;
  }

  /** Only while they are current. */
  get vitals(): Vitals | undefined {
    const isFresh = performance.now() - this.#vitalsAtMs < VITALS_SHOWN_MS;
    return isFresh && !this.lapse() ? this.#vitals : undefined;
  }

  lapse(waveform: Waveform = this.waveform): Lapse | undefined {
    const outage = this.outage();
    if (outage) return { kind: outage };
    const { status } = this;
    const feed = this.feeds[waveform];
    const isDue = feed.watchers.length > 0 && !isIdle(status) && (waveform === 'inputs' || status.source !== null);
    const heardAtMs = isDue ? feed.heardAtMs : Math.max(this.statusAtMs, this.#vitalsAtMs);
    const silentMs = performance.now() - heardAtMs;
    if (silentMs > (isDue ? FRAMES_STALE_MS : isIdle(status) ? STATUS_STALE_MS : VITALS_STALE_MS)) {
      return { kind: 'stale', ms: silentMs };
    }
    return isDue && feed.lateMs > LATE_MS ? { kind: 'delayed', ms: feed.lateMs } : undefined;
  }

  receive(leaf: string, payload: unknown): void {
    // Topics do not keep step, so the last wearer's messages may come after the next one's status.
    const { stay = this.status.stay } = payload as { stay?: string };
    if (leaf !== 'status' && stay !== this.status.stay) return;
    if (leaf === 'ecg' || leaf === 'reference' || leaf === 'vcg') {
      this.feeds[leaf].push(payload as Frame, performance.now(), this.status.filter === 'none');
    } else if (leaf === 'inputs') this.feeds.inputs.push(payload as InputsFrame, performance.now(), true);
    else if (leaf === 'vitals') this.#receiveVitals(payload as Vitals);
    else if (leaf === 'status') this.#receiveStatus(payload as PatientStatus);
    else if (leaf === 'events') this.#receiveEvent(payload as PatientEvent);
  }

  forgetClocks(): void {
    for (const feed of Object.values(this.feeds)) feed.forgetClock();
  }

  #receiveVitals(vitals: Vitals): void {
    this.#vitals = vitals;
    this.#vitalsAtMs = performance.now();
    this.trend.push(vitals);
    const keptMs = 1000 * Math.max(0, ...this.feeds.ecg.watchers);
    const kept = this.past.filter((each) => Math.abs(vitals.t - each.vitals.t) < keptMs);
    this.past = [...kept, { vitals, status: this.status, calibration: this.calibration }];
  }

  #receiveStatus(status: PatientStatus): void {
    const { status: before, wearer } = this;
    const { ecg, inputs, reference, vcg } = this.feeds;
    this.status = status;
    this.statusAtMs = performance.now();
    // Frames that have only just become due are not overdue.
    if (before.source === null && status.source !== null) ecg.heardAtMs = vcg.heardAtMs = this.statusAtMs;
    if (before.source !== null && status.source === null) inputs.heardAtMs = this.statusAtMs;
    if (isIdle(before) && !isIdle(status)) ecg.heardAtMs = vcg.heardAtMs = inputs.heardAtMs = this.statusAtMs;
    if (status.referenceAttached) this.comparison = undefined;
    if (before.referenceAttached && !status.referenceAttached && reference.track && ecg.track) {
      this.comparison = { measured: reference.track, synthesized: ecg.track.copy(reference.track.shape.seconds) };
      reference.clear();
    }
    if (this.wearer !== wearer) this.forgetWearer();
  }

  #receiveEvent(event: PatientEvent): void {
    if (this.events.some(({ id }) => id === event.id)) return;
    if (event.type === 'clock-step') {
      this.forgetClocks();
      // As review does, so that each still leads to its own ECG.
      const shiftMs = event.stepMs - (event.sleptMs ?? 0);
      this.events = this.events.map((earlier) => ({ ...earlier, t: earlier.t + shiftMs }));
    }
    // After an outage, the last wearer's events may come later than the next one's status.
    this.events = [event, ...this.events.slice(0, event.type === 'stay-ended' ? 0 : KEPT_EVENTS - 1)];
  }

  forgetWearer(): void {
    for (const feed of Object.values(this.feeds)) feed.clear();
    this.trend = new RecentVitals();
    this.past = [];
    this.events = this.events.slice(0, 1).filter(({ type }) => type === 'stay-ended' && !this.wearer);
    this.comparison = undefined;
    this.#vitals = undefined;
  }
}
