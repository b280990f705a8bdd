import { BehaviorSubject, type Observable, Subject } from 'rxjs';
import { multiply } from '../../calibration/algebra.js';
import { type StMap, stMapOf } from '../../calibration/derived-st.js';
import { describeView, linearWeights, type Model } from '../../calibration/model/index.js';
import type { Time } from '../../drivers/time.js';
import { channelsOf } from '../config/devices.js';
import type { PatientConfig } from '../config/settings.js';
import type { CalibrationReport, PatientStatus } from '../messages/status.js';
import { Calibrator, type Interval, type Outcome } from '../pipeline/calibrator.js';
import type { Aligner } from '../pipeline/clock/index.js';
import type { Fit, Fitter } from '../pipeline/fit.js';
import type { LeadBlock } from '../pipeline/grid.js';
import type { Wiring } from '../pipeline/wiring.js';
import type { CalibrationFile } from '../store/calibration-file.js';
import type { Stays } from '../store/stays.js';
import { nextStepOf, resultOf } from './calibration-words.js';
import { mismatchOf, stampCalibration, type Wearer } from './provenance.js';

/** A few beats, also of a slow heart. */
const LEAST_SCORE_S = 3;
const NO_SCORE = { r: null, rmseUv: null, leads: null };

interface CalibrationParts {
  readonly patient: PatientConfig;
  readonly wiring: Wiring;
  readonly stays: Stays;
  readonly aligner: Pick<Aligner, 'hold' | 'snapshot'>;
  readonly fitter: Fitter;
  readonly time: Time;
  onError(error: unknown): void;
}

export interface CalibrationResult {
  readonly accepted: boolean;
  readonly text: string;
}

/**
 * One wearer's calibration, and the one loop of the live side: frames go in by `push`, and what is fitted on them is
 * stored and goes back, as `model$` to the stream and as link delays to the aligner.
 */
export class Calibration {
  /** Why the last attempt, or the stored calibration, is not in use. */
  refusal: string | undefined;
  readonly #calibrator: Calibrator;
  readonly #model$ = new BehaviorSubject<Model | undefined>(undefined);
  readonly #results$ = new Subject<CalibrationResult>();
  #inUse: { report: Omit<CalibrationReport, 'v' | 't' | 'ageS'>; weights: number[][]; stMap: StMap } | undefined;
  #storing: CalibrationFile | undefined;
  #isTakingOver = false;

  constructor(private readonly parts: CalibrationParts) {
    const { rateHz, calibration, devices } = parts.patient;
    this.#calibrator = new Calibrator({
      rateHz,
      seconds: calibration.seconds,
      scoreSeconds: calibration.scoreSeconds ?? Math.max(LEAST_SCORE_S, calibration.seconds / 2),
      channels: { inputs: channelsOf(devices, 'input'), reference: channelsOf(devices, 'reference') },
      fit: (interval) => this.#fit(interval),
      onOutcome: (outcome) => void this.#conclude(outcome).catch(parts.onError),
    });
  }

  get model$(): Observable<Model | undefined> {
    return this.#model$;
  }

  get results$(): Observable<CalibrationResult> {
    return this.#results$;
  }

  get wanted(): boolean {
    return this.#calibrator.wanted;
  }

  /** The plain regression in use, from the input channels to the eight leads. */
  get weights(): number[][] | undefined {
    return this.#inUse?.weights;
  }

  /** From the ST levels of the input channels to those of the leads. */
  get stMap(): StMap | undefined {
    return this.#inUse?.stMap;
  }

  /** A calibration is under way until its model has taken over the stream. */
  get progress(): PatientStatus['calibrating'] {
    return this.#storing || this.#isTakingOver
      ? { phase: 'fitting', progress: 1, attempt: this.#calibrator.attempts }
      : this.#calibrator.progress;
  }

  get report(): CalibrationReport | undefined {
    if (!this.#inUse) return undefined;
    const { report } = this.#inUse;
    const t = Math.round(this.parts.time.wallMs());
    const ageS = Math.max(0, Math.round((t - report.createdAt) / 1000));
    return { v: 1, t, ageS, ...report };
  }

  /** Resumes the stored calibration where it still fits; otherwise asks for a new one. */
  async resume(): Promise<void> {
    const { stays, wiring } = this.parts;
    if (!wiring.inputs) return;
    try {
      const file = await stays.latestCalibration();
      const mismatch = file && mismatchOf(file, this.#wearer());
      if (mismatch) throw new Error(`${mismatch}. Attach the reference to calibrate again, or undo the change.`);
      if (file) return this.#adopt(file);
    } catch (error) {
      this.refusal = `The stored calibration is not used: ${(error as Error).message}`;
    }
    this.request();
  }

  /** Calibrates anew as soon as a reference is attached. The calibration in use stays until then. */
  request(): void {
    this.#calibrator.request();
  }

  push({ analysed, warmingUp }: LeadBlock): void {
    this.#isTakingOver = warmingUp;
    this.#calibrator.push(analysed);
  }

  /** A fit that is still running will be ignored. */
  close(): void {
    this.#calibrator.cancel();
    this.#storing = undefined;
    this.parts.aligner.hold(undefined);
  }

  #wearer(): Wearer {
    const { patient, stays, wiring } = this.parts;
    return {
      patient,
      stay: stays.current,
      name: stays.inheritedName(patient.name),
      modelInputs: wiring.inputs?.outputs ?? [],
    };
  }

  async #fit(interval: Interval): Promise<Fit> {
    const { patient, wiring, fitter, aligner } = this.parts;
    const { filter, notchHz, rateHz, calibration } = patient;
    const toModelInputs = wiring.inputs as NonNullable<Wiring['inputs']>;
    return fitter({
      ...interval,
      filter,
      notchHz,
      rateHz,
      model: calibration.model,
      minR: calibration.minR,
      toModelInputs,
      applied: aligner.snapshot(),
      devices: patient.devices
        .filter(({ role }) => role === 'input')
        .map(({ name, info }) => ({ name, channels: info.channels.length })),
    });
  }

  async #conclude(outcome: Outcome): Promise<void> {
    const { stays, time } = this.parts;
    if ('refusal' in outcome) {
      const kept = this.#inUse ? ' The earlier calibration stays in use.' : '';
      this.refusal = `${outcome.refusal}; calibration restarts by itself.${kept}`;
      return this.#results$.next({ accepted: false, text: `${this.parts.patient.id}: ${this.refusal}` });
    }
    // It is stored before it is used, so that whoever has seen a personal frame can rely on it after a kill.
    const file = stampCalibration(this.#wearer(), outcome.fit, time.wallMs());
    this.#storing = file;
    const unsaved = await stays.save(file).catch((error: Error) => error);
    if (this.#storing !== file) return;
    this.#storing = undefined;
    this.#adopt(file);
    this.#isTakingOver = true;
    this.refusal = unsaved
      ? `The calibration could not be stored and will not outlast a restart: ${unsaved.message}`
      : undefined;
    this.#results$.next({
      accepted: true,
      text: `${resultOf(outcome.fit)} ${this.refusal ?? nextStepOf(this.report ?? {})}`,
    });
  }

  #adopt({ model, live, createdAt, inputs, score, warnings, method = 'wired', referenceAt }: CalibrationFile): void {
    const { aligner, wiring } = this.parts;
    aligner.hold(live?.alignment);
    this.#model$.next(model);
    const toInputs = wiring.inputs?.weights ?? [];
    const weights = multiply(linearWeights(model), toInputs);
    const report = {
      model: model.name,
      createdAt,
      inputs,
      method,
      referenceAt,
      ...(score ?? NO_SCORE),
      ...describeView(model),
      warnings,
    };
    this.#inUse = { report, weights, stMap: stMapOf(weights, model.view, toInputs) };
  }
}
