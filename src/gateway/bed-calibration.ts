import { multiply } from '../../calibration/algebra.js';
import { linearWeights } from '../../calibration/model/index.js';

import type { Time } from '../../drivers/time.js';
import type { PatientConfig } from '../config/schema.js';
import type { CalibrationReport, PatientStatus } from '../messages/status.js';
import { Calibrator, type Fault, type Interval, type Outcome } from '../pipeline/calibrator.js';
import type { Aligner } from '../pipeline/clock/index.js';
import type { Fit, Fitter } from '../pipeline/fit.js';
import type { LeadSource } from '../pipeline/lead-source.js';
import type { Wiring } from '../pipeline/wiring.js';
import type { CalibrationFile } from '../storage/calibration-file.js';
import type { Stays } from '../storage/stays.js';
import { mismatchOf, tieTo, type Wearer } from './calibration-tie.js';

/** A few beats, also of a slow heart. */
const LEAST_SCORE_S = 3;

interface BedCalibrationParts {
  readonly patient: PatientConfig;
  readonly wiring: Wiring;
  readonly stays: Stays;
  readonly aligner: Aligner;
  readonly leadSource: LeadSource;
  readonly fitter: Fitter;
  readonly time: Time;
  faults(): readonly Fault[];
  onResult(accepted: boolean, text: string): void;
  onError(error: unknown): void;
}

/** Keeps a bed's calibration: loads it, has a new one made, stores that and puts it to work. */
export class BedCalibration {
  readonly calibrator: Calibrator;
  /** Why the last attempt, or the stored calibration, is not in use. */
  refusal: string | undefined;
  #inUse: (Pick<CalibrationFile, 'createdAt' | 'inputs' | 'score'> & { weights: number[][] }) | undefined;
  #storing: CalibrationFile | undefined;

  constructor(private readonly parts: BedCalibrationParts) {
    const { rateHz, calibration } = parts.patient;
    this.calibrator = new Calibrator({
      rateHz,
      seconds: calibration.seconds,
      scoreSeconds: calibration.scoreSeconds ?? Math.max(LEAST_SCORE_S, calibration.seconds / 2),
      faults: parts.faults,
      clocksSettled: () => parts.aligner.settled,
      fit: (interval) => this.#fit(interval),
      onOutcome: (outcome) => void this.#conclude(outcome).catch(parts.onError),
    });
  }

  /** The plain regression in use, from the input channels to the eight leads. */
  get weights(): number[][] | undefined {
    return this.#inUse?.weights;
  }

  /** A calibration is under way until its model has taken over the stream. */
  get progress(): PatientStatus['calibrating'] {
    const { leadSource } = this.parts;
    const isFinishing = this.#storing !== undefined || (leadSource.warmingUp && leadSource.source !== null);
    return isFinishing
      ? { phase: 'fitting', progress: 1, attempt: this.calibrator.attempts }
      : this.calibrator.progress;
  }

  get report(): CalibrationReport | undefined {
    if (!this.#inUse) return undefined;
    const { createdAt, inputs, score } = this.#inUse;
    const t = Math.round(this.parts.time.wallMs());
    const ageS = Math.max(0, Math.round((t - createdAt) / 1000));
    return { v: 1, t, model: this.parts.patient.calibration.model, createdAt, ageS, inputs, ...score };
  }

  /** Resumes the stored calibration where it still fits; otherwise asks for a new one. */
  async resume(): Promise<void> {
    const { stays, wiring } = this.parts;
    if (!wiring.inputs || stays.ended) return;
    try {
      const file = await stays.latestCalibration();
      const mismatch = file && mismatchOf(file, this.#wearer());
      if (mismatch) throw new Error(`${mismatch}. Attach the reference to calibrate again, or undo the change.`);
      if (file) return this.#adopt(file);
    } catch (error) {
      this.refusal = `The stored calibration is not used: ${(error as Error).message}`;
    }
    this.calibrator.request();
  }

  forget(): void {
    this.calibrator.cancel();
    this.parts.leadSource.forget();
    this.parts.aligner.hold(undefined);
    this.#inUse = undefined;
    this.#storing = undefined;
    this.refusal = undefined;
  }

  #wearer(): Wearer {
    const { patient, stays, wiring } = this.parts;
    return { patient, stay: stays.current, modelInputs: wiring.inputs?.outputs ?? [] };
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
    const { stays, time, onResult } = this.parts;
    if ('refusal' in outcome) {
      const kept = this.#inUse ? ' The earlier calibration stays in use.' : '';
      this.refusal = `${outcome.refusal}; calibration restarts by itself.${kept}`;
      return onResult(false, this.refusal);
    }
    // It is stored before it is used, so that whoever has seen a personal frame can rely on it after a kill.
    const file = tieTo(this.#wearer(), outcome.fit, time.wallMs());
    this.#storing = file;
    const unsaved = await stays.save(file).catch((error: Error) => error);
    if (this.#storing !== file) return;
    this.#storing = undefined;
    this.#adopt(file);
    this.refusal = unsaved
      ? `The calibration could not be stored and will not outlast a restart: ${unsaved.message}`
      : undefined;
    const { r, rmseUv } = file.score;
    const score = `r ${r.toFixed(3)} and ${Math.round(rmseUv)} µV on signal that the fit did not see`;
    onResult(true, `Calibrated: ${score}. ${this.refusal ?? 'You can remove the reference.'}`);
  }

  #adopt({ model, live, createdAt, inputs, score }: CalibrationFile): void {
    const { aligner, leadSource, wiring } = this.parts;
    aligner.hold(live?.alignment);
    leadSource.use(model);
    this.#inUse = { createdAt, inputs, score, weights: multiply(linearWeights(model), wiring.inputs?.weights ?? []) };
  }
}
