import { isWiringWarning } from '../../calibration/miswirings.js';
import { technical } from '../../calibration/technical.js';
import { channelsOf } from '../config/devices.js';
import type { JobOptions } from '../jobs/lane.js';
import type { CalibrationReport } from '../messages/status.js';
import type { CompareResult } from '../messages/upload.js';
import type { CartFile } from '../pipeline/cart/cart-file.js';
import type { Kept } from '../pipeline/cart/history.js';
import type { Aligner } from '../pipeline/clock/index.js';
import type { FitSettings } from '../pipeline/fit.js';
import { Refusal } from '../refusal.js';
import { type CalibrationFile, warningsFor } from '../store/calibration-file.js';
import type { Timeline } from '../store/journal/timeline.js';
import type { Stays } from '../store/stays.js';
import { type InUse, inUseOf } from './calibration-in-use.js';
import { comparisonWords } from './calibration-words.js';
import type { CartJobs, RefitBasis } from './cart.js';
import type { BedContext } from './context.js';
import type { BedDevices } from './devices.js';
import { fitSettingsOf } from './fit-settings.js';
import { mismatchOf, type NamedFit, replacedInputs, stampCalibration, type Wearer } from './provenance.js';

const NOT_USED = 'The stored calibration is not used';

type Warned = Pick<CalibrationFile, 'warnings' | 'createdAt'>;

export interface StandingParts extends Pick<BedContext, 'wiring' | 'cartJobs'> {
  readonly devices: Pick<BedDevices, 'patient'>;
  readonly stays: Stays;
  readonly aligner: Pick<Aligner, 'hold' | 'snapshot' | 'wall'>;
  readonly timeline: Timeline;
}

/** A stay's latest calibration: how far it still fits the bed's devices, and what a refit would start from. */
export class StandingCalibration {
  inUse: InUse | undefined;
  /** The input channels that a spare has taken over since it was fitted. */
  unfitted: readonly string[] = [];
  #basis: (RefitBasis & Warned & Pick<NamedFit, 'referencePatientId'>) | undefined;

  constructor(private readonly parts: StandingParts) {}

  get canRefit(): boolean {
    return this.#basis !== undefined;
  }

  get settings(): FitSettings {
    return fitSettingsOf(this.parts.devices.patient, this.parts.wiring);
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

  /** Takes up the stored calibration where it fits, or where only spares differ. Otherwise it says why not. */
  async resume(): Promise<string | undefined> {
    try {
      const file = await this.parts.stays.latestCalibration();
      if (!file) return undefined;
      const [mismatch, replaced] = [mismatchOf(file, this.#wearer()), replacedInputs(file, this.#wearer())];
      const ofSpares = channelsOf(
        this.parts.devices.patient.devices.filter(({ standIn }) => standIn),
        'input',
      );
      if (!mismatch || replaced?.every((name) => ofSpares.includes(name))) {
        this.adopt(file);
        if (replaced?.length) this.doWithout(replaced);
        return undefined;
      }
      if (replaced) this.#keepForRefit(file, replaced);
      const cure = this.canRefit ? 'Refit, calibrate again' : 'Calibrate again';
      return `${NOT_USED}: the bed's setup has changed since. ${cure}, or undo the change. ${technical(mismatch)}`;
    } catch (error) {
      return `${NOT_USED}: it cannot be read. Calibrate again. ${technical((error as Error).message)}`;
    }
  }

  /** A fit as it is stored, made now for this wearer and these devices. */
  stamp(fit: NamedFit): CalibrationFile {
    return stampCalibration(this.#wearer(), fit, this.parts.aligner.wall.nowMs());
  }

  adopt(file: CalibrationFile): InUse {
    this.parts.aligner.hold(file.live?.alignment);
    this.inUse = inUseOf(file, this.settings, this.parts.wiring);
    this.unfitted = [];
    this.#keepForRefit(file, []);
    this.followDetails();
    return this.inUse;
  }

  /** A spare lies elsewhere and has its own gain, so the model does without its channels. With none left, it is not used. */
  doWithout(channels: readonly string[]): void {
    const names = this.#inputs();
    this.unfitted = names.filter((name) => channels.includes(name) || this.unfitted.includes(name));
    const unfitted = this.unfitted.map((name) => names.indexOf(name));
    this.inUse = this.inUse && unfitted.length < names.length ? { ...this.inUse, unfitted } : undefined;
    this.#noteReplaced(channels);
  }

  /** What a refit starts from. `moved` names the inputs that were moved, if the operator has said. Throws where it has nothing. */
  basisFor(moved: readonly string[]): RefitBasis & Pick<NamedFit, 'referencePatientId'> {
    const [basis, names] = [this.#basis, this.#inputs()];
    if (!basis) throw new Error('This stay has no stored beat to refit to. Calibrate from a 12-lead ECG.');
    const unknown = moved.find((name) => !names.includes(name));
    if (unknown !== undefined) throw new Error(`There is no input ${unknown}. The inputs are ${names.join(', ')}.`);
    // Where every input has a new device, those that show the beat as it was are the witnesses of an unchanged heart.
    const replaced = basis.moved.length < names.length ? basis.moved : [];
    return { ...basis, warnings: this.#unanswered(basis), moved: [...new Set([...replaced, ...moved])] };
  }

  /** Call it when the stay's details may have changed. True if that has changed the warnings. */
  followDetails(): boolean {
    if (!this.inUse) return false;
    const { file, verdict } = this.inUse;
    const warnings = warningsFor({ ...file, warnings: this.#unanswered(file) }, this.parts.stays.details.subject);
    this.inUse = { ...this.inUse, verdict: { ...verdict, warnings } };
    return warnings.length !== verdict.warnings.length;
  }

  /** The calibration in use, for an answer to its warning about the wiring. Throws where there is none to answer. */
  withWiringWarning(): CalibrationFile {
    if (!this.inUse?.verdict.warnings.some(isWiringWarning))
      throw new Error('There is no warning about the wiring to answer.');
    return this.inUse.file;
  }

  /** Where a file lies in the inputs that the present devices gave. */
  find(file: CartFile, kept: Kept | undefined, options: JobOptions<number>): ReturnType<CartJobs['search']> {
    const { stays, cartJobs, timeline } = this.parts;
    const { replacedAtMs } = timeline;
    return cartJobs.search({ ...this.settings, file, kept, stayFolder: stays.folder, replacedAtMs }, options);
  }

  /** Scores it against a file that was taken while the inputs were on. It changes nothing. */
  async compare(file: CartFile, kept: Kept | undefined, signal?: AbortSignal): Promise<CompareResult> {
    const { inUse, report } = this;
    if (!inUse || !report) throw new Refusal(409, 'This stay has no calibration to compare with. Calibrate first.');
    if (inUse.unfitted) throw new Refusal(409, 'The calibration has not been refitted to the spare yet. Refit first.');
    const { model, highPasses, causal } = inUse;
    const found = await this.find(file, kept, { signal, onPart: () => {} });
    const { comparison, overlay } = await this.parts.cartJobs.compare(
      { ...this.settings, file, found, personal: { model, highPasses, causal } },
      { signal },
    );
    const text = comparisonWords(comparison, found.atMs - (report.referenceAt ?? report.createdAt));
    return { ...comparison, referenceAt: found.atMs, createdAt: report.createdAt, text, overlay };
  }

  /** A calibration's warnings, less those about the wiring once an operator has checked that. */
  #unanswered({ warnings, createdAt }: Warned): string[] {
    const isChecked = this.parts.stays.details.wiringCheckedFor === createdAt;
    return warnings.filter((text) => !(isChecked && isWiringWarning(text)));
  }

  #keepForRefit(file: CalibrationFile, replaced: readonly string[]): void {
    const { beat, warnings, createdAt, referenceAt, referencePatientId, causal, highPasses, stCheck } = file;
    const referenceCornerHz = stCheck?.referenceCornerHz;
    this.#basis = beat && {
      beat,
      warnings,
      createdAt,
      referenceAt,
      referencePatientId,
      moved: [],
      causal,
      highPasses,
      referenceCornerHz,
    };
    this.#noteReplaced(replaced);
  }

  #noteReplaced(channels: readonly string[]): void {
    const basis = this.#basis;
    if (!basis) return;
    // What was learnt of a device's filter does not hold for the one that replaced it.
    const highPasses = this.#inputs().map((name, i) => (channels.includes(name) ? null : basis.highPasses[i]));
    this.#basis = { ...basis, highPasses, moved: [...new Set([...basis.moved, ...channels])] };
  }

  #inputs(): string[] {
    return channelsOf(this.parts.devices.patient.devices, 'input');
  }

  #wearer(): Wearer {
    const { devices, stays, wiring } = this.parts;
    const { patient } = devices;
    const name = stays.inheritedName(patient.name);
    return { patient, stay: stays.current, name, modelInputs: wiring.inputs?.outputs ?? [] };
  }
}
