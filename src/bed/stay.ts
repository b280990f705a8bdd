import { BehaviorSubject, type Observable, Subject, Subscription } from 'rxjs';
import type { DeviceConfig } from '../config/devices.js';
import type { PatientConfig } from '../config/settings.js';
import type { Alert, PatientEvent, Vitals } from '../messages/monitoring.js';
import type { CompareResult } from '../messages/upload.js';
import { EXCUSED_BY_STANDBY, isHeartSeen, MENDED_BY_A_SPARE } from '../pipeline/analysis/alert-rules.js';
import type { AlertChange, StSource } from '../pipeline/analysis/index.js';
import type { CartFile } from '../pipeline/cart/cart-file.js';
import type { Contacts, GridBlock, LeadBlock } from '../pipeline/grid.js';
import { patientStream } from '../pipeline/stream.js';
import { TrueError } from '../pipeline/true-error.js';
import { TrustHistory } from '../pipeline/trust-history.js';
import { Timeline } from '../store/journal/timeline.js';
import { MonitorFile } from '../store/monitor-file.js';
import type { StayFile } from '../store/stay-file.js';
import type { Stays } from '../store/stays.js';
import { Calibration, type CalibrationResult } from './calibration.js';
import type { BedContext } from './context.js';
import type { BedDevices } from './devices.js';
import { alertEvent, comparisonEvent, type EventBody, leakEvent, stampEvent } from './events.js';
import { Intake } from './intake.js';
import { type Keeper, keep } from './keep.js';
import { Monitor } from './monitor.js';
import { inputDevicesHash } from './provenance.js';
import { consume } from './restart.js';
import { Standby } from './standby.js';
import type { StayStatus } from './status.js';
import { noticesOf, type StaySettings, settingsOf } from './stay-settings.js';
import { TICKS_A_ROUND, TICKS_A_SECOND } from './ticks.js';
import { WearerWatch } from './wearer.js';

export interface StayParts extends BedContext {
  readonly patient: PatientConfig;
  readonly devices: BedDevices;
  readonly stays: Stays;
}

/** All that belongs to one wearer. It is dropped when they leave, so the next begins with nothing of theirs. */
export class Stay {
  readonly calibration: Calibration;
  readonly intake: Intake;
  readonly timeline: Timeline;
  readonly standby: Standby;
  readonly #frames$ = new Subject<LeadBlock>();
  readonly #takeovers$ = new Subject<LeadBlock>();
  readonly #vitals$ = new Subject<Vitals>();
  readonly #events$ = new Subject<PatientEvent>();
  readonly frames$: Observable<LeadBlock> = this.#frames$;
  /** The first frame of each new source of leads or new calibration, just before it is on `frames$`. */
  readonly takeovers$: Observable<LeadBlock> = this.#takeovers$;
  readonly vitals$: Observable<Vitals> = this.#vitals$;
  readonly events$: Observable<PatientEvent> = this.#events$;
  readonly #settings$: BehaviorSubject<StaySettings>;
  readonly #monitor: Monitor;
  readonly #monitorFile: MonitorFile;
  readonly #wearer: WearerWatch;
  readonly #trust: TrustHistory;
  readonly #running = new Subscription();
  #trueError: TrueError;
  #keeper: Keeper | undefined;
  #newest: LeadBlock | undefined;
  /** Undefined until the first takeover, and from each calibration to its own. */
  #source: LeadBlock['source'] | undefined;

  static async open(parts: StayParts): Promise<Stay> {
    const stay = new Stay(parts);
    const startMs = stay.intake.wallMs();
    // Where the disk refuses this, the journal's fault raises the alert.
    parts.stays.noteStart({ gateway: parts.gateway, patient: parts.patient.id }, startMs).catch(() => {});
    const loaded = stay.timeline.load().catch(({ message }) => parts.log.warn(message));
    await Promise.all([stay.calibration.resume(), stay.#wearer.resume(), loaded]);
    await stay.#monitor.resume(Math.abs(startMs - (stay.timeline.runs.at(-1)?.toMs ?? startMs)) / 1000);
    stay.standby.resume(startMs);
    // A spare that has not been through a refit may not have shown yet whom it is on.
    for (const { name, info } of parts.devices.all) {
      if (stay.calibration.standing.unfitted.includes(info.channels[0])) stay.#wearer.check.replaced(name);
    }
    stay.timeline.beginRun(startMs, inputDevicesHash(parts.patient));
    if (stay.calibration.refusal) parts.log.warn(stay.calibration.refusal);
    return stay;
  }

  private constructor(private readonly parts: StayParts) {
    const { patient, devices, log } = parts;
    this.intake = new Intake(devices, parts.time);
    this.timeline = new Timeline(parts.stays.folder);
    this.calibration = new Calibration({ ...parts, aligner: this.intake.aligner, timeline: this.timeline });
    this.standby = new Standby({ ...parts, onEnd: (text) => this.announce({ type: 'standby', on: false, text }) });
    this.#settings$ = new BehaviorSubject(settingsOf(patient, parts.stays));
    this.#trust = new TrustHistory(devices.timing.frameRows / patient.rateHz);
    this.#trueError = new TrueError(patient.rateHz);
    this.#wearer = new WearerWatch(parts, (leak) => this.announce(leakEvent(leak, this.intake.wallMs())));
    this.#monitorFile = new MonitorFile(parts.stays.folder, (message) => log.warn(message));
    this.#monitor = new Monitor({
      limits: this.#settings$.value.limits,
      trust: this.#trust,
      wiring: parts.wiring,
      rateHz: patient.rateHz,
      file: this.#monitorFile,
    });
  }

  /** Gives the present settings at once. */
  get settings$(): Observable<StaySettings> {
    return this.#settings$;
  }

  get averagedBeats(): Monitor['averagedBeats'] {
    return this.#monitor.averagedBeats;
  }

  get contacts(): Contacts | undefined {
    return this.#newest?.analysed.contacts;
  }

  get status(): StayStatus {
    const { source = null, referenceAttached = false, analysed } = this.#newest ?? {};
    const { name, subject, limits, recording } = this.#settings$.value;
    const { from } = this.parts.stays.details;
    const { inUse, canRefit, unfitted } = this.calibration.standing;
    const daysLeft = this.#keeper?.daysLeft ?? Infinity;
    return {
      name,
      subject,
      since: from && this.timeline.byPresentClock(this.timeline.place(from, 'first')),
      limits,
      source,
      trusted: this.#trust.isTrusted,
      limitedView: this.#stSource()?.isLimited === true,
      calibration: this.calibration.state,
      verdict: inUse?.verdict,
      canRefit,
      awaitsRefit: inUse?.unfitted && unfitted,
      standby: this.standby.status,
      refusal: this.calibration.refusal,
      referenceAttached,
      whose: analysed?.whose,
      trueErrorUv: source === 'personal' && referenceAttached ? this.#trueError.errorUv : null,
      recording: this.#keeper?.isRecording ?? false,
      recordingWanted: recording !== undefined,
      recordingDaysLeft: Number.isFinite(daysLeft) ? Math.floor(100 * daysLeft) / 100 : null,
      alerts: this.#monitor.alerts.active,
      endedAlerts: this.#monitor.alerts.ended,
    };
  }

  start(grid$: Observable<GridBlock>, ticks$: Observable<number>): void {
    const { patient, devices, wiring } = this.parts;
    const { calibration } = this;
    const settings = { ...patient, ...devices.timing };
    const leads$ = patientStream(grid$, {
      settings,
      wiring,
      wearer: this.#wearer.check,
      analyser: this.intake.analyser,
      personal: () => calibration.standing.inUse,
      overload: this.parts.overload,
    });
    this.#consume(leads$, (block) => this.#take(block));
    this.#consume(this.settings$, ({ limits }) => this.#monitor.setLimits(limits));
    this.#consume(calibration.results$, (result) => this.#calibrated(result));
    this.#consume(ticks$, (tick) => this.#review(tick));
    this.#wearer.start();
    this.#keeper = keep(this.parts, this);
    for (const text of noticesOf(patient, this.parts.stays))
      this.announce({ type: 'stay-changed', text, by: 'gateway' });
  }

  #take(block: LeadBlock): void {
    const { source, leads, reference } = block;
    if (source !== this.#source && !block.warmingUp) {
      this.#source = source;
      this.#takeovers$.next(block);
    }
    this.#frames$.next(block);
    this.#newest = block;
    this.#trust.add(block);
    this.#monitor.take(block);
    if (reference && source === 'personal') this.#trueError.add(leads, reference);
    this.calibration.push(block);
  }

  announce(body: EventBody): void {
    const event = stampEvent(body, this.intake.wallMs(), this.parts.stays.current);
    this.timeline.follow(event);
    if (event.type === 'clock-step') this.standby.followClock(event.stepMs - (event.sleptMs ?? 0));
    this.#events$.next(event);
  }

  /** Settles when the events so far are in the journal, or else with why they are not. */
  async whenStored(): Promise<string | undefined> {
    return this.#keeper?.whenStored();
  }

  async compare(file: CartFile, by: string, signal?: AbortSignal): Promise<CompareResult> {
    const result = await this.calibration.compare(file, signal);
    this.announce(comparisonEvent(result, by));
    return result;
  }

  acknowledge(alert: string | undefined, by: string): void {
    this.#announceAlerts(this.#monitor.acknowledge(alert, by));
  }

  async confirmWearer(): Promise<void> {
    this.#wearer.check.confirm();
    await this.#wearer.flush();
  }

  async beginStandby(minutes: number, by: string): Promise<void> {
    await this.standby.begin(minutes, this.intake.wallMs());
    this.#dismiss(({ kind }) => EXCUSED_BY_STANDBY.includes(kind), by);
  }

  /** Call it once the bed and the intake have this device in the place of another. */
  replaced(device: DeviceConfig, by: string): void {
    // A reference beside the inputs raises no such alerts, and its leads may have the names of inputs.
    const subjects = device.role === this.parts.devices.mainRole ? [device.name, ...device.info.channels] : [];
    this.#wearer.check.replaced(device.name);
    this.calibration.replaced(device);
    this.#monitor.replaced(device);
    this.#dismiss(({ kind, subject = '' }) => MENDED_BY_A_SPARE.includes(kind) && subjects.includes(subject), by);
  }

  /** Takes effect only once it is on disk. */
  async amend(change: StayFile): Promise<void> {
    const { patient, stays } = this.parts;
    await stays.update(change);
    // What is kept of the leads from here on gets the new warnings.
    if (this.calibration.standing.followDetails()) this.#source = undefined;
    this.#settings$.next(settingsOf(patient, stays));
  }

  /** Ends the calibration's work, the alerts and the episodes. Only a last event may follow before `close`. */
  windUp(): void {
    this.calibration.close();
    this.#wearer.stop();
    this.#announceAlerts(this.#monitor.stop());
    for (const change of this.#monitor.episodes()) this.announce(change);
  }

  /** Ends the alerts and the streams at once. Settles when all is on disk. */
  async close(): Promise<void> {
    this.windUp();
    this.#running.unsubscribe();
    for (const stream$ of [this.#vitals$, this.#events$]) stream$.complete();
    await Promise.all([this.#keeper?.close(), this.#monitorFile.flush(), this.#wearer.flush(), this.#storeTrueTimes()]);
  }

  /** So that an ended stay can be listed without reading its journal. Where this fails, review still has the timeline. */
  async #storeTrueTimes(): Promise<void> {
    const { stays } = this.parts;
    const { runs, isShifted } = this.timeline;
    if (!stays.ended || !isShifted) return;
    await stays.update({ from: stays.details.from && runs[0].fromMs, to: runs.at(-1)?.toMs }).catch(() => {});
  }

  #consume<T>(stream$: Observable<T>, consumer: (value: T) => void): void {
    this.#running.add(consume(stream$, consumer, this.parts));
  }

  #dismiss(isMeant: (alert: Alert) => boolean, by: string): void {
    this.#announceAlerts(this.#monitor.dismiss(isMeant, by, this.intake.wallMs()));
  }

  /** That of the leads that are being published. */
  #stSource(): StSource | undefined {
    const source = this.#newest?.source;
    if (source === 'personal') return this.calibration.standing.inUse?.stSource;
    return source ? this.parts.wiring.stSources[source] : undefined;
  }

  #review(tick: number): void {
    const { devices, disk } = this.parts;
    const timeMs = this.intake.wallMs();
    this.timeline.reach(timeMs);
    const analysed = this.#newest?.analysed;
    const main = this.intake.statuses(this.contacts).filter(({ role }) => role === devices.mainRole);
    const channels = main.flatMap((device) => device.channels);
    const live =
      analysed && isHeartSeen(analysed.heart) ? channels.filter(({ contact }) => contact === 'good').length : 0;
    this.standby.review(timeMs, live, channels.length);
    const ofStay = {
      recordingFault: this.#keeper?.fault ?? disk.fault,
      recordingDaysLeft: this.#keeper?.daysLeft,
      standby: this.standby.phase,
      ...(this.calibration.isRefittingSpare && { untrustedShare: 0 }),
    };
    this.#announceAlerts(this.#monitor.review(timeMs, analysed, main, ofStay));
    for (const change of this.#monitor.episodes(analysed)) this.announce(change);
    if (tick % TICKS_A_ROUND === 0) void Promise.all([this.#monitorFile.flush(), this.#wearer.flush()]);
    // Before the first frame there is no time to give vitals.
    if (tick % TICKS_A_SECOND === 0 && analysed) this.#vitals$.next(this.#monitor.vitals(analysed, this.#stSource()));
  }

  #calibrated(result: CalibrationResult): void {
    if (result.accepted) {
      this.#monitor.recalibrated();
      this.#wearer.check.realigned();
      this.#trueError = new TrueError(this.parts.patient.rateHz);
      this.#source = undefined;
    }
    this.announce({ type: 'calibration', ...result });
  }

  #announceAlerts(changes: readonly AlertChange[]): void {
    for (const change of changes) this.announce(alertEvent(change));
  }
}
