import { type Observable, Subject } from 'rxjs';
import { isWiringWarning } from '../../calibration/miswirings.js';
import { technical } from '../../calibration/technical.js';
import { channelsOf } from '../config/devices.js';
import type { PatientConfig } from '../config/settings.js';
import { causeOf } from '../messages/causes.js';
import type { Method } from '../messages/origin.js';
import type { CalibrationReport } from '../messages/status.js';
import type { CompareResult, Overlay, UploadResult } from '../messages/upload.js';
import { Attempt } from '../pipeline/calibrator.js';
import type { CartFile } from '../pipeline/cart/cart-file.js';
import type { Aligner } from '../pipeline/clock/index.js';
import type { Fit, FitSettings } from '../pipeline/fit.js';
import type { AnalysedBlock, LeadBlock } from '../pipeline/grid.js';
import type { Whose } from '../pipeline/wearer/findings.js';
import { Refusal } from '../refusal.js';
import { type CalibrationFile, warningsFor } from '../store/calibration-file.js';
import type { Timeline } from '../store/journal/timeline.js';
import type { Stays } from '../store/stays.js';
import { type InUse, inUseOf } from './calibration-in-use.js';
import { type CalibrationState, isWanted, stateAfter, type Task, taskOf, WANTED } from './calibration-state.js';
import { comparisonWords, NO_INPUTS, nextStepOf, objectionTo, resultOf } from './calibration-words.js';
import { type Basis, KeptInputs, PRESENT_S, type RefitBasis } from './cart.js';
import type { BedContext } from './context.js';
import { mismatchOf, type NamedFit, replacedInputs, stampCalibration, type Wearer } from './provenance.js';

/** A few beats, also of a slow heart. */
const LEAST_SCORE_S = 3;
const ENDED = 'The stay ended, or the bed was stopped, before the calibration was made.';
const UNPROVEN =
  'It could not be made sure that all devices are on this wearer. Check whom they are on, and their contact';
const NOT_USED = 'The stored calibration is not used';
const BUSY = 'Another 12-lead file or a refit is being worked on. Wait for its result.';

interface CalibrationParts extends Pick<BedContext, 'wiring' | 'fitter' | 'cartJobs' | 'time' | 'log'> {
  readonly patient: PatientConfig;
  readonly stays: Stays;
  readonly aligner: Pick<Aligner, 'hold' | 'snapshot' | 'wall'>;
  readonly timeline: Timeline;
}

export interface CalibrationResult {
  readonly accepted: boolean;
  readonly text: string;
}

/**
 * One wearer's calibration, and the one loop of the live side: frames go in by `push`, and what is fitted on them is
 * stored and goes back, as a model to the stream and as link delays to the aligner. It works on one task at a time.
 */
export class Calibration {
  /** Why the last attempt, or the stored calibration, is not in use. */
  refusal: string | undefined;
  inUse: InUse | undefined;
  readonly #results$ = new Subject<CalibrationResult>();
  readonly results$: Observable<CalibrationResult> = this.#results$;
  #state: CalibrationState;
  #whose: Whose | undefined;
  /** Only while a calibration is wanted or under way. */
  #kept: KeptInputs | undefined;
  #refitBasis: (RefitBasis & Pick<NamedFit, 'referencePatientId'>) | undefined;

  constructor(private readonly parts: CalibrationParts) {
    this.#state = parts.wiring.inputs ? { phase: 'idle' } : { phase: 'unavailable', reason: NO_INPUTS };
  }

  get state(): CalibrationState {
    return this.#state;
  }

  get report(): CalibrationReport | undefined {
    if (!this.inUse) return undefined;
    const { verdict } = this.inUse;
    const { aligner, timeline } = this.parts;
    const t = Math.round(aligner.wall.nowMs());
    const createdAt = timeline.byPresentClock(verdict.createdAt + timeline.shiftOfCalibration(verdict.createdAt));
    const referenceAt = verdict.method === 'wired' ? verdict.referenceAt && createdAt : verdict.referenceAt;
    return { v: 1, t, ageS: Math.max(0, Math.round((t - createdAt) / 1000)), ...verdict, createdAt, referenceAt };
  }

  /** Resumes the stored calibration where it still fits; otherwise asks for a new one. */
  async resume(): Promise<void> {
    if (this.#state.phase === 'unavailable') return;
    try {
      const file = await this.parts.stays.latestCalibration();
      const mismatch = file && mismatchOf(file, this.#wearer());
      if (file) this.#keepForRefit(file);
      if (mismatch) {
        const cure = this.#refitBasis ? 'Refit, calibrate again' : 'Calibrate again';
        this.refusal = `${NOT_USED}: the bed's setup has changed since. ${cure}, or undo the change. ${technical(mismatch)}`;
      } else if (file) this.#adopt(file);
    } catch (error) {
      this.refusal = `${NOT_USED}: it cannot be read. Calibrate again. ${technical((error as Error).message)}`;
    }
    if (!this.inUse || this.parts.stays.calibrationRequested) this.request();
  }

  /** Keeps the inputs for a 12-lead file, and calibrates afresh as soon as a reference is attached. Throws where it cannot. */
  request(): void {
    const task = this.#taskToFinish();
    if (task) task.isWanted = true;
    else this.#abandonFor(WANTED);
  }

  push({ analysed, warmingUp }: LeadBlock): void {
    if (analysed.whose !== this.#whose) this.#follow(analysed.whose);
    const state = this.#state;
    if (state.phase === 'idle' || state.phase === 'unavailable') this.#kept = undefined;
    else this.#keptInputs().push(analysed);
    if (state.phase === 'collecting') this.#collect(state.task, state.attempt, analysed);
    else if (state.phase === 'taking over' && !warmingUp) this.#state = stateAfter(state.task);
    else if (state.phase === 'waiting' && state.for === 'reference' && (analysed.reference || analysed.unmatched)) {
      if (objectionTo('wired', this.#whose)) return;
      const task = {
        method: 'wired',
        number: state.failedTries + 1,
        stop: new AbortController(),
        isWanted: true,
      } as const;
      this.#state = { phase: 'collecting', task, attempt: this.#newAttempt() };
    }
  }

  /** Settles once the calibration is in use. With `earlier`, whoever asks vouches that the file is this wearer's. */
  async fromFile(file: CartFile & { patientId?: string }, earlier: boolean, by: string): Promise<UploadResult> {
    const task = this.#begin(earlier ? 'earlier' : 'cart');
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
    const { stays, cartJobs } = this.parts;
    const { inUse, report } = this;
    if (!inUse || !report) throw new Refusal(409, 'This stay has no calibration to compare with. Calibrate first.');
    const job = { ...this.#settings(), file };
    const { model, highPasses, causal } = inUse;
    const order = { ...job, stayFolder: stays.folder, kept: this.#kept?.history.take() };
    const found = await cartJobs.search(order, { signal, onPart: () => {} });
    const { comparison, overlay } = await cartJobs.compare(
      { ...job, found, personal: { model, highPasses, causal } },
      { signal },
    );
    if (this.#state.phase === 'unavailable') throw new Refusal(409, 'The stay ended before the comparison was made.');
    const text = comparisonWords(comparison, found.atMs - (report.referenceAt ?? report.createdAt));
    return { ...comparison, referenceAt: found.atMs, createdAt: report.createdAt, text, overlay };
  }

  /** Begins a refit, whose result is an event. `moved` names the inputs that were moved, if the operator has said. */
  refit(moved: readonly string[] = []): void {
    const basis = this.#refitBasis;
    if (this.#state.phase === 'unavailable') throw new Refusal(409, this.#state.reason);
    if (!basis) throw new Error('This stay has no stored beat to refit to. Calibrate from a 12-lead ECG.');
    const names = channelsOf(this.parts.patient.devices, 'input');
    const unknown = moved.find((name) => !names.includes(name));
    if (unknown !== undefined) throw new Error(`There is no input ${unknown}. The inputs are ${names.join(', ')}.`);
    const { referencePatientId } = basis;
    const task = this.#begin('refit');
    const fitting = this.#fitTo(task, { ...basis, method: 'refit', moved: [...new Set([...basis.moved, ...moved])] });
    const refused = (error: Error): void => {
      // What is left to do is a 12-lead ECG, so the inputs are kept for one.
      if (this.#refuse(task, error).status === 422) this.request();
    };
    this.#inBackground(fitting.then(({ fit }) => this.#accept(task, { ...fit, referencePatientId }), refused));
  }

  /** Call it when the stay's details may have changed. True if that has changed the warnings. */
  followDetails(): boolean {
    if (!this.inUse) return false;
    const { file, verdict } = this.inUse;
    const { subject, wiringCheckedFor } = this.parts.stays.details;
    const isChecked = wiringCheckedFor === file.createdAt;
    const warnings = warningsFor(file, subject).filter((text) => !(isChecked && isWiringWarning(text)));
    this.inUse = { ...this.inUse, verdict: { ...verdict, warnings } };
    return warnings.length !== verdict.warnings.length;
  }

  close(): void {
    this.#abandonFor({ phase: 'unavailable', reason: ENDED });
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
  #abandonFor(state: CalibrationState): void {
    taskOf(this.#state)?.stop.abort(new Refusal(409, ENDED));
    this.#state = state;
  }

  #advance(state: Extract<CalibrationState, { task: Task }>): void {
    if (!state.task.stop.signal.aborted) this.#state = state;
  }

  #begin(method: Method): Task {
    if (this.#taskToFinish()) throw new Refusal(409, BUSY);
    const objection = objectionTo(method, this.#whose);
    if (objection) throw new Refusal(409, objection);
    const task = { method, number: 1, stop: new AbortController(), isWanted: isWanted(this.#state) };
    this.#abandonFor({ phase: 'searching', task, share: 0 });
    return task;
  }

  #newAttempt(): Attempt {
    const { rateHz, calibration, devices } = this.parts.patient;
    const { seconds, scoreSeconds = Math.max(LEAST_SCORE_S, seconds / 2) } = calibration;
    const channels = { inputs: channelsOf(devices, 'input'), reference: channelsOf(devices, 'reference') };
    return new Attempt({ rateHz, seconds, scoreSeconds, channels });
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
      ...this.#settings(),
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
    const { stays, cartJobs } = this.parts;
    const order = { ...this.#settings(), file, stayFolder: stays.folder, kept: this.#kept?.history.take() };
    const onPart = (share: number): void => this.#advance({ phase: 'searching', task, share });
    const place = await cartJobs.search(order, { signal: task.stop.signal, onPart });
    return this.#fitTo(task, { method: 'cart', file, place });
  }

  async #fitTo(task: Task, basis: Basis): Promise<{ fit: Fit; overlay: Overlay }> {
    const { patient, cartJobs, aligner } = this.parts;
    const { signal } = task.stop;
    signal.throwIfAborted();
    const inputs = this.#keptInputs();
    await inputs.steady(task.method, signal, (share) =>
      this.#advance({ phase: 'waiting', for: 'contact', task, share }),
    );
    this.#advance({ phase: 'fitting', task });
    const present = { kept: inputs.history.take(PRESENT_S), presentRows: Math.round(PRESENT_S * patient.rateHz) };
    return cartJobs.fit({ ...this.#settings(), ...present, basis, applied: aligner.snapshot() }, { signal });
  }

  /** Tells everybody why a task failed. One that was abandoned, or found no thread, is only the asker's matter. */
  #refuse(task: Task, error: Error): Refusal {
    if (task.stop.signal.aborted) return task.stop.signal.reason;
    this.#state = stateAfter(task);
    if (error instanceof Refusal) return error;
    const kept = this.inUse ? ' The earlier calibration stays in use.' : '';
    this.refusal = `${error.message.replace(/\.$/, '')}.${kept}`;
    this.#results$.next({ accepted: false, text: `${this.parts.patient.id}: ${this.refusal}` });
    return new Refusal(422, this.refusal, causeOf(error));
  }

  /** Gives no report if the task was abandoned. */
  async #accept(task: Task, fit: NamedFit, note?: string | false): Promise<CalibrationReport | undefined> {
    const { stays, aligner } = this.parts;
    if (task.stop.signal.aborted) return undefined;
    task.isWanted = false;
    // It is stored before it is used, so that whoever has seen a personal frame can rely on it after a kill.
    this.#state = { phase: 'storing', task };
    const file = stampCalibration(this.#wearer(), fit, aligner.wall.nowMs());
    const unsaved = await stays.save(file).catch((error: Error) => error);
    if (task.stop.signal.aborted) return undefined;
    this.#state = { phase: 'taking over', task };
    this.#keepForRefit(file);
    const { verdict } = this.#adopt(file);
    this.refusal = unsaved
      ? `The calibration could not be stored and will not outlast a restart. ${technical(unsaved.message)}`
      : undefined;
    const text = [resultOf(fit), note, this.refusal ?? nextStepOf(verdict)].filter(Boolean).join(' ');
    this.#results$.next({ accepted: true, text });
    return this.report;
  }

  #adopt(file: CalibrationFile): InUse {
    this.parts.aligner.hold(file.live?.alignment);
    this.inUse = inUseOf(file, this.#settings(), this.parts.wiring);
    this.followDetails();
    return this.inUse;
  }

  #keepForRefit(file: CalibrationFile): void {
    const { beat, warnings, referenceAt, referencePatientId, causal, stCheck } = file;
    const moved = replacedInputs(file, this.#wearer());
    // What was learnt of a device's filter does not hold for the one that replaced it.
    const highPasses = this.parts.wiring.sensors.inputs.map(({ name }, i) =>
      moved?.includes(name) ? null : file.highPasses[i],
    );
    const referenceCornerHz = stCheck?.referenceCornerHz;
    this.#refitBasis = beat &&
      moved && { beat, warnings, referenceAt, referencePatientId, moved, causal, highPasses, referenceCornerHz };
  }

  #keptInputs(): KeptInputs {
    const { devices, rateHz } = this.parts.patient;
    this.#kept ??= new KeptInputs(channelsOf(devices, 'input').length, rateHz);
    return this.#kept;
  }

  #inBackground(work: Promise<unknown>): void {
    work.catch((err) => this.parts.log.error({ err }, 'The calibration could not be put to work'));
  }

  #settings(): FitSettings {
    const { filter, notchHz, rateHz, calibration, devices } = this.parts.patient;
    const { inputs: toModelInputs, sensors } = this.parts.wiring;
    if (!toModelInputs) throw new Refusal(409, NO_INPUTS);
    const inputs = devices
      .filter(({ role }) => role === 'input')
      .map(({ name, info }) => ({ name, channels: info.channels.length }));
    return {
      filter,
      notchHz,
      rateHz,
      model: calibration.model,
      minR: calibration.minR,
      toModelInputs,
      devices: inputs,
      stated: { inputs: sensors.inputs, reference: sensors.reference[0] ?? {} },
    };
  }

  #wearer(): Wearer {
    const { patient, stays, wiring } = this.parts;
    const name = stays.inheritedName(patient.name);
    return { patient, stay: stays.current, name, modelInputs: wiring.inputs?.outputs ?? [] };
  }
}
