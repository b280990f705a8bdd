import PQueue from 'p-queue';
import { filter, type Observable, Subject, Subscription, skip, tap } from 'rxjs';
import { sensorsOf } from '../config/devices.js';
import type { PatientConfig } from '../config/settings.js';
import { because } from '../messages/causes.js';
import type { Command } from '../messages/commands.js';
import type { PatientEvent } from '../messages/monitoring.js';
import type { PatientStatus } from '../messages/status.js';
import type { Contacts, GridBlock } from '../pipeline/grid.js';
import { rewire } from '../pipeline/wiring.js';
import { Stays } from '../store/stays.js';
import { commandEvent } from './command-events.js';
import type { BedContext } from './context.js';
import { BedDevices, deviceIndex } from './devices.js';
import { clockEvent, type EventBody, stampEvent } from './events.js';
import { Intake } from './intake.js';
import { Provoker } from './provoke.js';
import { Publisher } from './publisher.js';
import { consume } from './restart.js';
import { statusOf, stoppedStatus } from './status.js';
import { Stay } from './stay.js';
import { carryOutIn, type Wearer, wearerOf } from './stay-commands.js';
import { TICKS_A_ROUND, ticks } from './ticks.js';

/** One patient id: its devices and topics, which outlast its wearers. Nothing that goes wrong in it reaches another. */
export class Bed {
  readonly publisher: Publisher;
  readonly #devices: BedDevices;
  readonly #provoker: Provoker;
  /** Commands and the stop run one at a time, so that none lands in the middle of a change of wearer. */
  readonly #queue = new PQueue({ concurrency: 1 });
  readonly #ticks$ = new Subject<number>();
  readonly #running = new Subscription();
  /** What runs for the present stay, or for the empty bed. */
  #occupancy = new Subscription();
  #stay: Stay | undefined;
  /** Settles when the stay that a stop cut short is on disk. */
  #closed: Promise<void> | undefined;
  /** The present stay's, or the empty bed's. */
  #intake: Intake;
  /** Shown while the bed is empty, for whoever puts the electrodes on its next wearer. */
  #vacantContacts: Contacts | undefined;

  static async open(patient: PatientConfig, context: BedContext): Promise<Bed> {
    const bed = new Bed(patient, await Stays.open(context.folder), context);
    if (!bed.stays.ended) bed.#stay = await bed.#openStay();
    return bed;
  }

  private constructor(
    patient: PatientConfig,
    readonly stays: Stays,
    private readonly context: BedContext,
  ) {
    this.#devices = new BedDevices(patient, context.time, context.log);
    this.#intake = new Intake(this.#devices, context.time);
    this.publisher = new Publisher(patient, context);
    this.#provoker = new Provoker(this.#devices);
  }

  /** Its configuration, with the devices that serve it now. */
  get patient(): PatientConfig {
    return this.#devices.patient;
  }

  get status(): PatientStatus {
    const devices = this.#intake.statuses(this.#stay ? this.#stay.contacts : this.#vacantContacts);
    for (const [i, device] of this.#devices.all.entries())
      if (this.context.spares.canReplace(device)) devices[i].replaceable = true;
    return statusOf({
      t: Math.round(this.context.time.wallMs()),
      patient: this.patient,
      wiring: this.context.wiring,
      mainRole: this.#devices.mainRole,
      delayMs: Math.round(this.#intake.delayMs),
      devices,
      stay: this.stays.current,
      wearer: this.#stay?.status,
      heldBy: this.#devices.shared && this.context.sharedReference.heldBy,
      shed: this.context.overload.shed,
      demo: this.#provoker.controls,
    });
  }

  /** `phase` from 0 to 1 spreads the beds' periodic work over time. */
  start(phase = 0): void {
    this.#running.add(ticks(this.context.time, phase).subscribe((tick) => this.#ticks$.next(tick)));
    this.#occupy(this.#stay);
    this.#devices.start();
    this.publisher.status(this.status);
  }

  /** Carries out the commands that it has taken, and says its last word. */
  signOff(): Promise<void> {
    return this.#queue.add(async () => {
      if (this.#running.closed) return;
      this.#running.unsubscribe();
      this.#closed = this.#closeStay();
      this.#occupancy.unsubscribe();
      this.publisher.status(stoppedStatus(this.status));
    });
  }

  /** Signs off, and settles when the devices have stopped and all is on disk. */
  async stop(): Promise<void> {
    await this.signOff();
    await Promise.all([this.#returnReference(), this.#devices.stop(), this.#closed, this.stays.flush()]);
  }

  command(command: Command, by: string): Promise<void> {
    return this.#queue.add(async () => {
      if (this.#running.closed) throw new Error('Monitoring has been stopped, so the command was not carried out.');
      await this.#obey(command, by).finally(() => this.publisher.status(this.status));
    });
  }

  takeSimulatedEcg(): Promise<string> {
    const { calibration } = this.present;
    return this.#provoker.takeEcg(this.context.time, () => calibration.request());
  }

  /** Every command passes through here, so that each leaves an event with its sender. */
  async #obey(command: Command, by: string): Promise<void> {
    const before = this.status;
    await this.#carryOut(command, by);
    const after = this.status;
    const otherBeds = after.subject ? this.context.bedsOf(after.subject).filter((id) => id !== after.id) : [];
    const event = commandEvent(command, { before, after, otherBeds }, by);
    if (event) this.#announce(event);
    await this.#conclude(command);
  }

  async #carryOut(command: Command, by: string): Promise<void> {
    switch (command.command) {
      case 'acknowledge':
        return this.#stay?.acknowledge(command.alert, by);
      case 'admit':
        return this.#admit(wearerOf(command));
      case 'end-stay':
        return this.#endStay();
      case 'provoke':
        return this.#provoker.provoke(command.what, command.on);
      case 'replace-device':
        return this.#replaceDevice(command.device, command.with, by);
      case 'take-reference':
        return command.on ? this.#takeReference(by) : this.#returnReference();
      default:
        await carryOutIn(this.present, command, by, {
          patient: this.patient,
          stays: this.stays,
          log: this.context.log,
        });
        if (command.command === 'recalibrate' && command.on !== false) this.#provoker.attachReference();
    }
  }

  /** What must wait for a command's event. */
  async #conclude({ command }: Command): Promise<void> {
    if (command === 'mark') {
      const fault = await this.present.whenStored();
      if (fault) throw new Error(`The mark is not stored, so note it elsewhere too. ${fault}`);
    } else if (command === 'replace-device' && !(await this.context.spares.whenStored())) {
      throw new Error('The spare is in use, but that could not be stored. Choose it again if the gateway restarts.');
    } else if (command === 'end-stay') {
      const closed = this.#closeStay();
      this.#occupy(undefined);
      await Promise.all([closed, this.#returnReference()]);
    }
  }

  get present(): Stay {
    if (!this.#stay) throw new Error('The stay has ended. Admit the next wearer first.');
    return this.#stay;
  }

  #replaceDevice(name: string, spare: string, by: string): void {
    const { spares, wiring } = this.context;
    const index = deviceIndex(this.status.devices, name);
    const device = spares.exchange(this.patient.id, this.#devices.all[index], spare);
    this.#devices.replace(index, device);
    rewire(wiring, sensorsOf(this.#devices.all), this.patient);
    this.#intake.replaced(index);
    this.#stay?.replaced(device, by);
    this.publisher.calibration(this.#stay?.calibration.standing.report);
  }

  async #takeReference(by: string): Promise<void> {
    const { shared } = this.#devices;
    if (!shared)
      throw new Error(
        'No ward reference serves this bed. Configure one under the top-level key "reference".',
        because({ kind: 'no-ward-reference' }),
      );
    // An empty bed refuses this, and so takes the reference from nobody.
    await this.#carryOut({ command: 'recalibrate' }, by);
    await this.context.sharedReference.take(this.patient.id, shared);
  }

  async #returnReference(): Promise<void> {
    if (this.#devices.shared) await this.context.sharedReference.release(this.#devices.shared);
  }

  async #admit(wearer: Wearer): Promise<void> {
    if (!this.#stay) return this.#beginStay(wearer);
    const { subject } = this.stays.details;
    if (subject === undefined) return this.#stay.amend(wearer);
    throw new Error(
      `The stay of subject ${subject} has not ended. End it first, or correct its subject with "amend".`,
      because({ kind: 'bed-occupied', subject }),
    );
  }

  async #beginStay(wearer: Wearer): Promise<void> {
    const { gateway, time } = this.context;
    await this.stays.beginNext({ gateway, patient: this.patient.id, from: Math.round(time.wallMs()), ...wearer });
    this.#occupy(await this.#openStay());
    this.#provoker.attachReference();
  }

  async #endStay(): Promise<void> {
    await this.stays.end(this.#intake.wallMs(), this.patient.name);
    this.#stay?.windUp();
  }

  async #closeStay(): Promise<void> {
    if (!this.#stay) return;
    this.publisher.endVitals(this.context.time.wallMs(), this.stays.current);
    await this.#stay.close();
  }

  #openStay(): Promise<Stay> {
    return Stay.open({ ...this.context, patient: this.patient, devices: this.#devices, stays: this.stays });
  }

  #occupy(stay: Stay | undefined): void {
    const { publisher } = this;
    this.#occupancy.unsubscribe();
    this.#occupancy = new Subscription();
    this.#stay = stay;
    publisher.calibration(stay?.calibration.standing.report);
    this.#intake = stay?.intake ?? new Intake(this.#devices, this.context.time);
    const grid$ = this.#intake.grid$.pipe(tap((block) => this.#announceBreaks(block)));
    if (stay) this.#publish(stay);
    else this.#watchEmptyBed(grid$);
    stay?.start(grid$, this.#ticks$);
    // After the stay's own work, so that a tick's status has that tick's alerts.
    this.#consume(this.#ticks$, (tick) => publisher.statusIfDue(this.status, tick));
  }

  #publish({ frames$, vitals$, events$, calibration, settings$ }: Stay): void {
    const { publisher } = this;
    const stay = this.stays.current;
    const report = (isRepeat: boolean): void =>
      calibration.standing.report && publisher.calibration(calibration.standing.report, isRepeat);
    this.#consume(frames$, (block) => publisher.frame(block, stay));
    this.#consume(vitals$, (vitals) => publisher.vitals(vitals, stay));
    this.#consume(events$, (event) => this.#tell(event));
    this.#consume(events$.pipe(filter(({ type }) => type === 'clock-step')), () => report(false));
    this.#consume(calibration.results$.pipe(filter(({ accepted }) => accepted)), () => report(false));
    // Its warnings depend on the subject.
    this.#consume(settings$.pipe(skip(1)), () => report(false));
    this.#consume(this.#ticks$.pipe(filter((tick) => tick % TICKS_A_ROUND === 0)), () => report(true));
  }

  #watchEmptyBed(grid$: Observable<GridBlock>): void {
    this.#consume(grid$, (block) => {
      this.#vacantContacts = this.#intake.analyser.process(block).contacts;
    });
  }

  #consume<T>(stream$: Observable<T>, consumer: (value: T) => void): void {
    this.#occupancy.add(consume(stream$, consumer, this.context));
  }

  #announceBreaks({ clockStepMs: stepMs, skippedMs: lostMs }: GridBlock): void {
    if (stepMs) this.#announce(clockEvent(stepMs, this.#intake.aligner.wall.sleptMs));
    if (lostMs) {
      const text = `The gateway stalled, and ${(lostMs / 1000).toFixed(1)} s of signal were lost. Check the machine's load.`;
      this.#announce({ type: 'stall', lostMs, text });
    }
  }

  #announce(body: EventBody): void {
    if (this.#stay) this.#stay.announce(body);
    else this.#tell(stampEvent(body, this.context.time.wallMs(), this.stays.current));
  }

  #tell(event: PatientEvent): void {
    this.publisher.event(event);
    // A mark is free text about a patient, which does not belong in a log.
    this.context.log.info({ event: event.type }, event.type === 'mark' ? 'A mark was set' : event.text);
    this.context.onEvent(event);
  }
}
