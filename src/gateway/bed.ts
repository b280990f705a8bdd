import { join } from 'node:path';
import type { Logger } from 'pino';
import { merge, type Observable, retry, Subscription, tap } from 'rxjs';
import type { Time } from '../../drivers/time.js';
import { channelsOf } from '../config/devices.js';
import type { PatientConfig } from '../config/schema.js';
import type { Command } from '../messages/commands.js';
import type { PatientEvent } from '../messages/monitoring.js';
import type { PatientStatus } from '../messages/status.js';
import type { Outputs } from '../outputs/outputs.js';
import type { AlertChange } from '../pipeline/analysis/index.js';
import type { Fitter } from '../pipeline/fit.js';
import type { LeadBlock } from '../pipeline/lead-source.js';
import { patientStream } from '../pipeline/stream.js';
import type { Wiring } from '../pipeline/wiring.js';
import { Recorder } from '../recorder/index.js';
import { Stays } from '../storage/stays.js';
import { Turns } from '../turns.js';
import { BedCalibration } from './bed-calibration.js';
import { BedMonitor } from './bed-monitor.js';
import { assembleBed, type BedParts } from './bed-parts.js';
import { deviceStatuses, lostOf, stateOf } from './bed-status.js';
import { Provoker } from './provoke.js';
import { type News, Publisher } from './publisher.js';
import { after, TICKS_A_ROUND, TICKS_A_SECOND, ticks } from './ticks.js';

const RESTART_MS = 1000;
const ALERT_NEWS = { 'alert-start': '', 'alert-end': 'Ended: ', 'alert-acknowledged': 'Acknowledged: ' };

interface BedContext {
  /** This patient's part of the data folder. */
  readonly folder: string;
  readonly wiring: Wiring;
  readonly outputs: Pick<Outputs, 'outlet'>;
  readonly fitter: Fitter;
  readonly time: Time;
  readonly log: Logger;
  onEvent(event: PatientEvent): void;
}

/** One patient id from its devices to its topics. Nothing that goes wrong in it reaches another bed. */
export class Bed {
  readonly publisher: Publisher;
  readonly #parts: BedParts;
  readonly #calibration: BedCalibration;
  readonly #monitor: BedMonitor;
  readonly #provoker: Provoker;
  readonly #recorder: Recorder | undefined;
  readonly #running = new Subscription();
  readonly #commands = new Turns();
  #recordingFault: string | undefined;

  static async open(patient: PatientConfig, context: BedContext): Promise<Bed> {
    const bed = new Bed(patient, await Stays.open(context.folder), context);
    await bed.#calibration.resume();
    if (bed.#calibration.refusal) context.log.warn(bed.#calibration.refusal);
    return bed;
  }

  private constructor(
    private readonly patient: PatientConfig,
    readonly stays: Stays,
    private readonly context: BedContext,
  ) {
    const { time, fitter, folder } = context;
    const { id, rateHz, filter, notchHz, recording } = patient;
    this.#parts = assembleBed(patient, context.wiring, time);
    this.publisher = new Publisher(patient, context.outputs);
    this.#monitor = new BedMonitor(this.#parts.analyser, patient.alerts, rateHz);
    this.#provoker = new Provoker(this.#parts.devices);
    const onResult = (accepted: boolean, text: string): void => this.#calibrated(accepted, text);
    const onError = (err: unknown): void => context.log.error({ err }, 'The calibration could not be put to work');
    this.#calibration = new BedCalibration({ ...this.#parts, patient, stays, fitter, time, onResult, onError });
    this.#recorder =
      recording &&
      new Recorder({
        folder: join(folder, 'recordings'),
        patient: id,
        rateHz,
        inputNames: channelsOf(patient.devices, 'input'),
        filter,
        notchHz,
        settings: recording,
        time,
        onFault: (text) => {
          this.#recordingFault = text;
        },
      });
  }

  get status(): PatientStatus {
    const { patient, stays } = this;
    const { wiring, aligner, analyser, leadSource, mainRole, lookAheadMs } = this.#parts;
    const devices = deviceStatuses(this.#parts.devices, aligner, analyser);
    const channels = devices.flatMap((device) => (device.role === mainRole ? device.channels : []));
    const { refusal, progress: calibrating, calibrator } = this.#calibration;
    const { referenceAttached } = leadSource;
    const source = stays.ended ? null : leadSource.source;
    const referenceConfigured = wiring.reference !== undefined;
    const facts = { source, calibrating, referenceAttached, refusal };
    const isMasonLikar = patient.limbs === 'mason-likar' && wiring.leadSystem === '12-lead';
    return {
      v: 1,
      t: Math.round(this.context.time.wallMs()),
      id: patient.id,
      name: patient.name,
      stay: stays.current,
      ...stateOf({ ...facts, ended: stays.ended, channels, calibrationWanted: calibrator.wanted, referenceConfigured }),
      ...facts,
      leadSystem: isMasonLikar ? 'mason-likar' : wiring.leadSystem,
      filter: patient.filter,
      notchHz: patient.notchHz,
      rateHz: patient.rateHz,
      delayMs: Math.round(aligner.delayMs + lookAheadMs),
      trueErrorUv: source === 'personal' && referenceAttached ? this.#monitor.trueError.errorUv : null,
      lostInputs: mainRole === 'input' ? lostOf(channels).map(({ name }) => name) : [],
      recording: this.#recorder !== undefined && this.#recordingFault === undefined && !stays.ended,
      devices,
      alerts: this.#monitor.alerts.active,
      demo: this.#provoker.controls,
    };
  }

  /** `phase` from 0 to 1 spreads the beds' periodic work over time. */
  start(phase = 0): void {
    const { time, log } = this.context;
    const { devices, frameRows } = this.#parts;
    const leads$ = patientStream({
      ...this.#parts,
      devices: devices.map(({ device }) => device.blocks$),
      settings: { ...this.patient, frameRows },
      calibrator: this.#calibration.calibrator,
      onClockStep: (stepMs) =>
        this.#announce({ type: 'clock-step', stepMs, text: `The clock stepped by ${Math.round(stepMs)} ms.` }),
    });
    const work$ = merge(
      leads$.pipe(tap((block) => this.#send(block))),
      ticks(time, phase).pipe(tap((tick) => this.#tick(tick))),
    );
    const restart = (err: unknown): Observable<void> => {
      log.error({ err }, "This patient's pipeline failed and starts again");
      return after(time, RESTART_MS);
    };
    this.#running.add(work$.pipe(retry({ delay: restart })).subscribe());
    for (const { name, device } of devices) {
      this.#running.add(
        device.status$.subscribe(({ state, detail }) => log.info({ device: name, detail }, `Device ${state}`)),
      );
      device.start();
    }
    this.publisher.calibration(this.#calibration.report);
    this.publisher.status(this.status);
  }

  /** Says its last word at once, then stops the devices. */
  async stop(): Promise<void> {
    this.#running.unsubscribe();
    this.#calibration.calibrator.cancel();
    this.#announceAlerts(this.#monitor.alerts.clear());
    const status = this.status;
    const devices = status.devices.map((device) => ({ ...device, state: 'stopped' as const }));
    const stopped = {
      state: 'no-signal',
      detail: 'Monitoring has been stopped.',
      source: null,
      calibrating: null,
    } as const;
    this.publisher.status({ ...status, ...stopped, recording: false, devices });
    await Promise.all([
      ...this.#parts.devices.map(({ device }) => device.stop()),
      this.#recorder?.close(),
      this.stays.flush(),
    ]);
  }

  /** Commands take turns, so that none lands in the middle of a change of wearer. */
  command(command: Command, by: string): Promise<void> {
    return this.#commands.take(() => this.#carryOut(command, by));
  }

  async #carryOut(command: Command, by: string): Promise<void> {
    try {
      switch (command.command) {
        case 'recalibrate':
          return await this.#recalibrate();
        case 'acknowledge':
          return this.#announceAlerts(this.#monitor.alerts.acknowledge(command.alert));
        case 'mark':
          return this.#announce({ type: 'mark', text: command.text, by });
        case 'end-stay':
          return await this.#endStay(by);
        case 'provoke':
          return await this.#provoker.provoke(command.what, command.on);
      }
    } finally {
      this.publisher.status(this.status);
    }
  }

  async #recalibrate(): Promise<void> {
    const { wiring, analyser } = this.#parts;
    const canCalibrate = wiring.inputs && wiring.reference;
    if (this.stays.ended) {
      analyser.reset();
      await this.stays.beginNext();
    } else if (!canCalibrate) {
      throw new Error('A calibration needs input devices and a device with the role "reference" in the configuration.');
    }
    if (!canCalibrate) return;
    this.#calibration.calibrator.request();
    this.#provoker.attachReference();
  }

  async #endStay(by: string): Promise<void> {
    this.#announceAlerts(this.#monitor.alerts.clear());
    this.#announce({ type: 'stay-ended', by, text: 'The stay has ended. Its calibration will not be used again.' });
    this.#calibration.forget();
    this.#recorder?.rotate();
    this.publisher.calibration(undefined);
    await this.stays.end();
  }

  #send(block: LeadBlock): void {
    if (!this.stays.ended) {
      const { timeMs, unfiltered: inputs, leads, source, trusted, errorUv } = block;
      this.publisher.leads(block);
      this.#monitor.see(block);
      this.#recorder?.write({ timeMs, inputs, leads, source, trusted, errorUv });
    }
    this.publisher.inputs(block);
  }

  #tick(tick: number): void {
    const { wiring, mainRole } = this.#parts;
    const status = this.status;
    if (!this.stays.ended) {
      const main = status.devices.filter(({ role }) => role === mainRole);
      this.#announceAlerts(this.#monitor.review(status.t, main, this.#recordingFault));
      const weights = { measured: wiring.reference, population: wiring.population, personal: this.#calibration };
      if (tick % TICKS_A_SECOND === 0 && this.#monitor.hasBegun)
        this.publisher.vitals(this.#monitor.vitals(status.source ? weights[status.source]?.weights : undefined));
    }
    this.publisher.statusIfDue({ ...status, alerts: this.#monitor.alerts.active }, tick);
    if (tick % TICKS_A_ROUND === 0 && this.#calibration.weights) this.publisher.calibration(this.#calibration.report);
  }

  #calibrated(accepted: boolean, text: string): void {
    if (accepted) {
      this.#parts.analyser.recalibrated();
      this.#monitor.alerts.recalibrated();
      this.#monitor.trueError.reset();
      this.publisher.calibration(this.#calibration.report);
    }
    this.#announce({ type: 'calibration', accepted, text: accepted ? text : `${this.patient.id}: ${text}` });
  }

  #announceAlerts(changes: readonly AlertChange[]): void {
    for (const { type, alert } of changes) this.#announce({ type, alert, text: ALERT_NEWS[type] + alert.text });
  }

  #announce(news: News): void {
    const event = this.publisher.event(news, this.context.time.wallMs());
    if (!this.stays.ended) this.#recorder?.annotate(event.t, event.text);
    // A mark is free text about a patient, which does not belong in a log.
    this.context.log.info({ event: event.type }, event.type === 'mark' ? 'A mark was set' : event.text);
    this.context.onEvent(event);
  }
}
