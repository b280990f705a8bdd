import PQueue from 'p-queue';
import { IntermittentDelay } from '../../calibration/signal/delay.js';
import { channelsOf } from '../config/devices.js';
import type { PatientConfig } from '../config/settings.js';
import type { PatientEvent } from '../messages/monitoring.js';
import { subjectLabel } from '../messages/review.js';
import type { LeadBlock } from '../pipeline/grid.js';
import type { LeadTiming } from '../pipeline/lead-source.js';
import type { Timeline } from '../store/journal/timeline.js';
import { annotationOf } from '../store/recording/annotations.js';
import { listRecordings, onTimeline, recordingsFolder, relabel } from '../store/recording/files.js';
import { mend } from '../store/recording/folder.js';
import { Recorder } from '../store/recording/recorder.js';
import type { RecordingSettings } from '../store/recording/settings.js';
import type { Stays } from '../store/stays.js';
import type { BedContext } from './context.js';
import type { StaySettings } from './stay-settings.js';

export interface RecordingParts extends Pick<BedContext, 'time' | 'log' | 'wiring' | 'disk'> {
  readonly patient: PatientConfig;
  readonly devices: { readonly timing: LeadTiming };
  readonly stays: Stays;
}

/** A stay's recorder, which the operator switches on and off, and whose files follow the stay's subject. */
export class Recording {
  fault: string | undefined;
  readonly #folder: string;
  readonly #stay: number;
  /** Work on files that are no longer, or not yet, the recorder's. */
  readonly #chores = new PQueue({ concurrency: 1 });
  #subject: string | undefined;
  #caveats: readonly string[] = [];
  #on: { readonly recorder: Recorder; write(block: LeadBlock): void } | undefined;

  constructor(
    private readonly parts: RecordingParts,
    private readonly timeline: Timeline,
  ) {
    this.#folder = recordingsFolder(parts.stays.folder);
    this.#stay = parts.stays.number;
    // An old file that cannot be mended is no reason not to record.
    this.#chores.add(() => this.#mendLast()).catch(() => {});
  }

  get daysLeft(): number {
    return this.#on?.recorder.daysLeft ?? Infinity;
  }

  followClock(): void {
    this.#on?.recorder.setClock(this.timeline.clock);
  }

  get isOn(): boolean {
    return this.#on !== undefined;
  }

  follow({ subject, recording }: StaySettings): void {
    if (subject !== undefined && subject !== this.#subject) this.#identify(subject);
    if (!recording) void this.close();
    else this.#on ??= this.#begin(recording);
  }

  write(block: LeadBlock): void {
    this.#on?.write(block);
  }

  describe(timeMs: number, caveats: readonly string[]): void {
    this.#caveats = caveats;
    this.#on?.recorder.describe(timeMs, caveats);
  }

  annotate(event: PatientEvent): void {
    const text = annotationOf(event);
    if (text) this.#on?.recorder.annotate(event.t, text);
  }

  close(): Promise<void> {
    const closed = this.#on?.recorder.close();
    this.#on = undefined;
    this.fault = undefined;
    return this.#chores.add(async () => closed);
  }

  /** The file that was open when the gateway last stopped. */
  async #mendLast(): Promise<void> {
    const last = (await onTimeline(await listRecordings(this.#folder), this.timeline)).at(-1);
    if (last) await mend(last.path);
  }

  #identify(subject: string): void {
    const recorder = this.#on?.recorder;
    this.#subject = subject;
    recorder?.identify(subject);
    this.#chores
      .add(async () => {
        await recorder?.written;
        await relabel(this.#folder, subject);
      })
      .catch((err) => this.parts.log.error({ err }, "The subject could not be written into the stay's recordings"));
  }

  #begin(settings: RecordingSettings): { recorder: Recorder; write(block: LeadBlock): void } {
    const { patient, devices, stays, wiring, time } = this.parts;
    const recorder: Recorder = new Recorder({
      ...patient,
      folder: this.#folder,
      bedFolder: stays.root,
      patient: patient.id,
      subject: subjectLabel({ patient: patient.id, stay: this.#stay, subject: this.#subject }),
      caveats: this.#caveats,
      inputNames: channelsOf(patient.devices, 'input'),
      expectsReference: wiring.reference !== undefined,
      after: this.#chores.add(async () => {}),
      clock: this.timeline.clock,
      room: this.parts.disk.room,
      settings,
      time,
      onFault: (text) => {
        if (this.#on?.recorder === recorder) this.fault = text;
      },
    });
    // A frame has the unfiltered reference only as it went in, ahead of the leads.
    const delay = new IntermittentDelay(devices.timing.delayRows);
    return {
      recorder,
      write(block) {
        const reference = delay.process(block.analysed.reference);
        recorder.write(block, block.reference && reference);
      },
    };
  }
}
