import { type Observable, Subject } from 'rxjs';
import { technical } from '../../calibration/technical.js';
import { channelsOf, type DeviceConfig } from '../config/devices.js';
import { causeOf } from '../messages/causes.js';
import type { Method } from '../messages/origin.js';
import type { CalibrationReport } from '../messages/status.js';
import type { CompareResult, Overlay, UploadResult } from '../messages/upload.js';
import type { Attempt } from '../pipeline/calibrator.js';
import type { CartFile } from '../pipeline/cart/cart-file.js';
import type { Fit } from '../pipeline/fit.js';
import type { AnalysedBlock, LeadBlock } from '../pipeline/grid.js';
import type { Whose } from '../pipeline/wearer/findings.js';
import { Refusal } from '../refusal.js';
import { type CalibrationState, isWanted, stateAfter, type Task, taskOf, WANTED } from './calibration-state.js';
import { NO_INPUTS, nextStepOf, objectionTo, resultOf } from './calibration-words.js';
import { areWearersInputs, type Basis, KeptInputs, PRESENT_S } from './cart.js';
import type { BedContext } from './context.js';
import { attemptFor } from './fit-settings.js';
import type { NamedFit } from './provenance.js';
import { StandingCalibration, type StandingParts } from './standing-calibration.js';

const ENDED = 'The stay ended, or the bed was stopped, before the calibration was made.';
const UNPROVEN =
  'It could not be made sure that all devices are on this wearer. Check whom they are on, and their contact';
const CANCELLED = 'The calibration was cancelled.';
const REPLACED = 'A device was replaced before the calibration was made. Take a new 12-lead ECG.';
const BUSY = 'Another 12-lead file or a refit is being worked on. Wait for its result.';

type CalibrationParts = StandingParts & Pick<BedContext, 'fitter' | 'log'>;

export interface CalibrationResult {
  readonly accepted: boolean;
  readonly text: string;
  readonly by?: string;
}

/**
 * One wearer's calibration, and the one loop of the live side: frames go in by `push`, and what is fitted on them is
 * stored and goes back, as a model to the stream and as link delays to the aligner. It works on one task at a time.
 */
export class Calibration {
  /** Why the last attempt, or the stored calibration, is not in use. */
  refusal: string | undefined;
  readonly standing: StandingCalibration;
  readonly #results$ = new Subject<CalibrationResult>();
  readonly results$: Observable<CalibrationResult> = this.#results$;
  #state: CalibrationState;
  #whose: Whose | undefined;
  /** Only while a calibration is wanted or under way. */
  #kept: KeptInputs | undefined;
  /** From a spare's taking over until a refit has had its signal, or a calibration is accepted. */
  #isRefitDue = false;

  constructor(private readonly parts: CalibrationParts) {
    this.standing = new StandingCalibration(parts);
    this.#state = parts.wiring.inputs ? { phase: 'idle' } : { phase: 'unavailable', reason: NO_INPUTS };
  }

  get state(): CalibrationState {
    return this.#state;
  }

  /** Meanwhile the leads are untrusted for a known reason, which is being mended. Once a try has failed, that is in doubt. */
  get isRefittingSpare(): boolean {
    return !this.refusal && this.standing.unfitted.length > 0 && taskOf(this.#state)?.method === 'refit';
  }

  /** Resumes the stored calibration where it still fits; otherwise asks for a new one. */
  async resume(): Promise<void> {
    if (this.#state.phase === 'unavailable') return;
    this.refusal = await this.standing.resume();
    if (this.standing.unfitted.length > 0) this.#awaitRefit();
    if (!this.standing.inUse || this.parts.stays.calibrationRequested) this.request();
  }

  /** Keeps the inputs for a 12-lead file, and calibrates afresh as soon as a reference is attached. Throws where it cannot. */
  request(): void {
    const task = this.#taskToFinish();
    if (task) task.isWanted = true;
    else this.#abandonFor(WANTED);
  }

  /** Gives up what was asked for or begun, and keeps the calibration in use. One that is already being stored goes through. */
  cancel(): void {
    if (!this.standing.inUse)
      throw new Error('There is no calibration to go back to, so this bed goes on waiting for one.');
    const state = this.#state;
    if (state.phase === 'storing' || state.phase === 'taking over') state.task.isWanted = false;
    else this.#abandonFor({ phase: 'idle' }, CANCELLED);
    this.#isRefitDue = false;
    this.refusal = undefined;
  }

  /** A spare has taken a device's place. Nothing that was gathered through the old device may enter a fit. */
  replaced({ role, info }: DeviceConfig): void {
    const task = taskOf(this.#state);
    if (this.#state.phase === 'unavailable' || (role === 'reference' && task?.method !== 'wired')) return;
    if (task) this.#abandonFor(task.isWanted || this.#state.phase === 'storing' ? WANTED : { phase: 'idle' }, REPLACED);
    if (role === 'reference') return;
    this.#kept = undefined;
    this.standing.doWithout(info.channels);
    this.#awaitRefit();
  }

  push({ analysed, warmingUp }: LeadBlock): void {
    if (analysed.whose !== this.#whose) this.#follow(analysed.whose);
    const state = this.#state;
    if (state.phase === 'idle' || state.phase === 'unavailable') this.#kept = undefined;
    else this.#keptInputs().push(analysed);
    if (state.phase === 'collecting') this.#collect(state.task, state.attempt, analysed);
    else if (state.phase === 'taking over' && !warmingUp) this.#state = stateAfter(state.task);
    else if (state.phase === 'waiting' && state.for === 'reference' && this.#hasReference(analysed)) {
      const task: Task = {
        method: 'wired',
        number: state.failedTries + 1,
        stop: new AbortController(),
        isWanted: true,
      };
      this.#state = { phase: 'collecting', task, attempt: attemptFor(this.parts.devices.patient) };
    } else if (this.#isRefitDue && !taskOf(state) && areWearersInputs(analysed) && !objectionTo('refit', this.#whose))
      this.refit();
  }

  /** Settles once the calibration is in use. With `earlier`, whoever asks vouches that the file is this wearer's. */
  async fromFile(file: CartFile & { patientId?: string }, earlier: boolean, by: string): Promise<UploadResult> {
    const task = this.#begin(earlier ? 'earlier' : 'cart', by);
    const fitting = earlier ? this.#fitTo(task, { method: 'earlier', file }) : this.#findAndFit(task, file);
    const { fit, overlay } = await fitting.catch((error) => Promise.reject(this.#refuse(task, error)));
    const referencePatientId = earlier ? file.patientId : undefined;
    const report = await this.#accept(
      task,
      { ...fit, referencePatientId },
      earlier && `The file was confirmed as this wearer's by ${by}.`,
    );
    if (!report) throw task.stop.signal.reason;
    return { ...report, overlay };
  }

  /** Scores the calibration in use against a file that was taken while the inputs were on. It changes nothing. */
  async compare(file: CartFile, signal?: AbortSignal): Promise<CompareResult> {
    const result = await this.standing.compare(file, this.#kept?.history.take(), signal);
    if (this.#state.phase === 'unavailable') throw new Refusal(409, 'The stay ended before the comparison was made.');
    return result;
  }

  /** Begins a refit, whose result is an event. `moved` names the inputs that were moved, if the operator has said. */
  refit(moved: readonly string[] = []): void {
    if (this.#state.phase === 'unavailable') throw new Refusal(409, this.#state.reason);
    const basis = this.standing.basisFor(moved);
    const { referencePatientId } = basis;
    const task = this.#begin('refit');
    const fitting = this.#fitTo(task, { ...basis, method: 'refit' });
    const refused = (error: Error): void => {
      // What is left to do is a 12-lead ECG, so the inputs are kept for one.
      if (this.#refuse(task, error).status === 422) this.request();
    };
    this.#inBackground(fitting.then(({ fit }) => this.#accept(task, { ...fit, referencePatientId }), refused));
  }

  close(): void {
    this.#abandonFor({ phase: 'unavailable', reason: ENDED });
    this.#isRefitDue = false;
  }

  #hasReference({ reference, unmatched }: AnalysedBlock): boolean {
    return (reference ?? unmatched) !== undefined && !objectionTo('wired', this.#whose);
  }

  #awaitRefit(): void {
    this.#isRefitDue = this.standing.canRefit;
    if (!this.standing.canRefit || !this.standing.inUse) this.request();
  }

  /** Ends a task whose signal turns out not to be all this wearer's. */
  #follow(whose: Whose | undefined): void {
    const [task, { phase }] = [taskOf(this.#state), this.#state];
    const objection = task && objectionTo(task.method, whose);
    this.#whose = whose;
    if (!objection || phase === 'storing' || phase === 'taking over') return;
    // The alert says why, and an attempt beside a wired reference begins again by itself.
    if (task.method === 'wired') this.#abandonFor(WANTED);
    else task.stop.abort(this.#refuse(task, new Error(objection)));
  }

  /** The task that a new request must not interrupt. An attempt beside a wired reference can simply begin again. */
  #taskToFinish(): Task | undefined {
    const state = this.#state;
    if (state.phase === 'unavailable') throw new Refusal(409, state.reason);
    const task = taskOf(state);
    return state.phase === 'storing' || (task?.method !== 'wired' && state.phase !== 'taking over') ? task : undefined;
  }

  /** Whatever the task under way still comes up with is ignored. */
  #abandonFor(state: CalibrationState, why = ENDED): void {
    taskOf(this.#state)?.stop.abort(new Refusal(409, why));
    this.#state = state;
  }

  #advance(state: Extract<CalibrationState, { task: Task }>): void {
    if (!state.task.stop.signal.aborted) this.#state = state;
  }

  #begin(method: Method, by?: string): Task {
    if (this.#taskToFinish()) throw new Refusal(409, BUSY);
    const objection = objectionTo(method, this.#whose);
    if (objection) throw new Refusal(409, objection);
    const task = { method, by, number: 1, stop: new AbortController(), isWanted: isWanted(this.#state) };
    this.#abandonFor({ phase: 'searching', task, share: 0 });
    return task;
  }

  #collect(task: Task, attempt: Attempt, block: AnalysedBlock): void {
    const outcome = attempt.push(block);
    if (!outcome) return;
    const refuse = (cause: string): unknown =>
      this.#refuse(task, new Error(`${cause.replace(/\.$/, '')}; calibration restarts by itself`));
    if ('refusal' in outcome) return void refuse(outcome.refusal);
    if (block.unmatched || block.whose?.isRecognised === false) return void refuse(UNPROVEN);
    this.#state = { phase: 'fitting', task };
    const fitting = this.parts.fitter({
      ...this.standing.settings,
      ...outcome.interval,
      applied: this.parts.aligner.snapshot(),
    });
    this.#inBackground(
      fitting.then(
        (fit) => this.#accept(task, fit),
        ({ message }: Error) => refuse(message),
      ),
    );
  }

  /** Of a file that was taken while the inputs were on. */
  async #findAndFit(task: Task, file: CartFile): Promise<{ fit: Fit; overlay: Overlay }> {
    const onPart = (share: number): void => this.#advance({ phase: 'searching', task, share });
    const place = await this.standing.find(file, this.#kept?.history.take(), { signal: task.stop.signal, onPart });
    return this.#fitTo(task, { method: 'cart', file, place });
  }

  async #fitTo(task: Task, basis: Basis): Promise<{ fit: Fit; overlay: Overlay }> {
    const { devices, cartJobs, aligner } = this.parts;
    const { signal } = task.stop;
    signal.throwIfAborted();
    const inputs = this.#keptInputs();
    await inputs.steady(task.method, signal, (share) =>
      this.#advance({ phase: 'waiting', for: 'contact', task, share }),
    );
    this.#advance({ phase: 'fitting', task });
    // A second try would meet the same beat.
    if (task.method === 'refit' && !signal.aborted) this.#isRefitDue = false;
    const present = {
      kept: inputs.history.take(PRESENT_S),
      presentRows: Math.round(PRESENT_S * devices.patient.rateHz),
    };
    return cartJobs.fit({ ...this.standing.settings, ...present, basis, applied: aligner.snapshot() }, { signal });
  }

  /** Tells everybody why a task failed. One that was abandoned, or found no thread, is only the asker's matter. */
  #refuse(task: Task, error: Error): Refusal {
    if (task.stop.signal.aborted) return task.stop.signal.reason;
    this.#state = stateAfter(task);
    if (error instanceof Refusal) return error;
    const kept = this.standing.inUse ? ' The earlier calibration stays in use.' : '';
    this.refusal = `${error.message.replace(/\.$/, '')}.${kept}`;
    this.#results$.next({ accepted: false, text: `${this.parts.devices.patient.id}: ${this.refusal}`, by: task.by });
    return new Refusal(422, this.refusal, causeOf(error));
  }

  /** Gives no report if the task was abandoned. */
  async #accept(task: Task, fit: NamedFit, note?: string | false): Promise<CalibrationReport | undefined> {
    if (task.stop.signal.aborted) return undefined;
    const { stays } = this.parts;
    // Nobody chose a spare's refit, so it does not answer an operator's request for a new calibration.
    task.isWanted = task.method === 'refit' && this.standing.unfitted.length > 0 && stays.calibrationRequested;
    // It is stored before it is used, so that whoever has seen a personal frame can rely on it after a kill.
    this.#state = { phase: 'storing', task };
    const file = this.standing.stamp(fit);
    const unsaved = await stays.save(file, task.isWanted).catch((error: Error) => error);
    if (task.stop.signal.aborted) return undefined;
    this.#state = { phase: 'taking over', task };
    this.#isRefitDue = false;
    const { verdict } = this.standing.adopt(file);
    this.refusal = unsaved
      ? `The calibration could not be stored and will not outlast a restart. ${technical(unsaved.message)}`
      : undefined;
    const text = [resultOf(fit), note, this.refusal ?? nextStepOf(verdict)].filter(Boolean).join(' ');
    this.#results$.next({ accepted: true, text, by: task.by });
    return this.standing.report;
  }

  #keptInputs(): KeptInputs {
    const { devices, rateHz } = this.parts.devices.patient;
    this.#kept ??= new KeptInputs(channelsOf(devices, 'input').length, rateHz);
    return this.#kept;
  }

  #inBackground(work: Promise<unknown>): void {
    work.catch((err) => this.parts.log.error({ err }, 'The calibration could not be put to work'));
  }
}
