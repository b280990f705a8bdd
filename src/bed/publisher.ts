import type { Block } from '../../calibration/block.js';
import { passingTwelveLeads, TWELVE_LEADS } from '../../calibration/leads.js';
import { TRANSFORMS } from '../../calibration/matrices.js';
import { applyTransform } from '../../calibration/transform.js';
import { channelsOf } from '../config/devices.js';
import type { PatientConfig } from '../config/settings.js';
import { encodeBinaryFrame } from '../messages/binary.js';
import { frameEncoder } from '../messages/encode.js';
import type { BeatMessage, PatientEvent, Vitals } from '../messages/monitoring.js';
import type { FrameHeader } from '../messages/samples.js';
import type { CalibrationReport, PatientStatus } from '../messages/status.js';
import { PATIENT_TOPICS, type PatientTopic } from '../messages/topics.js';
import type { Beat } from '../pipeline/analysis/index.js';
import type { LeadBlock } from '../pipeline/grid.js';
import { toJson } from '../server/json.js';
import type { TopicWriter } from '../server/server.js';
import type { BedContext } from './context.js';
import { TICKS_A_SECOND } from './ticks.js';

type OptionalTopic = PatientConfig['publish'][number];

const STATUS_EVERY_S = 5;
const { kors } = TRANSFORMS;
const encodeLeads = frameEncoder('leads', TWELVE_LEADS);
const encodeVcg = frameEncoder('leads', kors.outputs);

/** What makes a status news. Its figures are left out, since they always change. */
function gistOf({ t, delayMs, trueErrorUv, recordingDaysLeft, devices, ...rest }: PatientStatus): string {
  const links = devices.map(({ state, detail, channels, warning }) => [state, detail, channels, warning !== undefined]);
  return JSON.stringify([rest, links]);
}

/** Turns what a bed has to say into messages on its topics. */
export class Publisher {
  frames = 0;
  untrustedFrames = 0;
  readonly #writers: Record<PatientTopic, TopicWriter>;
  readonly #encodeInputs: (header: Pick<FrameHeader, 'seq' | 't' | 'rateHz' | 'stay'>, block: Block) => Buffer;
  readonly #seq: Record<'inputs' | 'reference' | 'vcg', number> = { inputs: 0, reference: 0, vcg: 0 };
  #gist = '';

  constructor(
    private readonly patient: PatientConfig,
    private readonly context: Pick<BedContext, 'server' | 'overload'>,
  ) {
    const topics = Object.keys(PATIENT_TOPICS) as PatientTopic[];
    const writers = topics.map((topic) => [topic, context.server.writer(patient.id, topic)]);
    this.#writers = Object.fromEntries(writers);
    this.#encodeInputs = frameEncoder('channels', channelsOf(patient.devices, 'input'));
  }

  frame(block: LeadBlock, stay: string): void {
    const { timeMs, source, trusted, errorUv } = block;
    if (source) {
      this.#leads(block, {
        seq: this.frames++,
        t: Math.round(timeMs),
        rateHz: this.patient.rateHz,
        stay,
        source,
        trusted,
        errorUv,
      });
      if (!trusted) this.untrustedFrames++;
    }
    this.#inputs(block, stay);
    if (block.analysed.beats.length > 0) this.#beats(block.analysed.beats, stay);
  }

  #beats(beats: readonly Beat[], stay: string): void {
    if (!this.#isWanted('beats', false)) return;
    for (const { timeMs, intervalMs, isFamiliar: familiar, spikesMs, class: beatClass } of beats) {
      const beat: BeatMessage = {
        v: 1,
        t: Math.round(timeMs),
        stay,
        intervalMs: intervalMs ? Math.round(intervalMs) : null,
        class: beatClass,
        spikes: spikesMs.length > 0 ? spikesMs.map(Math.round) : undefined,
        familiar,
      };
      this.#json('beats', beat);
    }
  }

  #leads({ leads, reference }: LeadBlock, header: FrameHeader): void {
    const twelve = passingTwelveLeads(leads);
    this.#writers.ecg.publish(encodeLeads(header, twelve));
    if (this.#isWanted('ecg-binary')) this.#writers['ecg-binary'].publish(encodeBinaryFrame(header, twelve));
    if (this.#isWanted('vcg')) {
      this.#writers.vcg.publish(
        encodeVcg({ ...header, seq: this.#seq.vcg++, errorUv: null }, applyTransform(kors, leads)),
      );
    }
    if (reference && this.#isWanted('reference')) {
      const measured = { source: 'measured', trusted: reference.data.every(Number.isFinite), errorUv: null } as const;
      const seq = this.#seq.reference++;
      this.#writers.reference.publish(encodeLeads({ ...header, ...measured, seq }, passingTwelveLeads(reference)));
    }
  }

  #inputs({ timeMs, unfiltered, source }: LeadBlock, stay: string): void {
    // Without leads, the inputs are the bed's only trace.
    if (unfiltered.width === 0 || !this.#isWanted('inputs', source !== null)) return;
    const header = { seq: this.#seq.inputs++, t: Math.round(timeMs), rateHz: this.patient.rateHz, stay };
    this.#writers.inputs.publish(this.#encodeInputs(header, unfiltered));
  }

  vitals(vitals: Vitals, stay: string): void {
    this.#json('vitals', Object.assign({}, vitals, { stay }));
  }

  /** So that the last rate does not stand on a display that shows whatever came last. */
  endVitals(timeMs: number, stay: string): void {
    this.vitals({ v: 1, t: Math.round(timeMs), heartRateBpm: null, st: null }, stay);
  }

  status(status: PatientStatus): void {
    this.#gist = gistOf(status);
    this.#json('status', status);
  }

  /** Publishes a status that is news. Its figures wait for their turn. */
  statusIfDue(status: PatientStatus, tick: number): void {
    const everyS = status.referenceAttached && status.source === 'personal' ? 1 : STATUS_EVERY_S;
    if (gistOf(status) !== this.#gist) this.status(status);
    else if (tick % (everyS * TICKS_A_SECOND) === 0) this.#json('status', status, true);
  }

  /** Without a report, an earlier one is taken off the broker. */
  calibration(report: CalibrationReport | undefined, isRepeat = false): void {
    if (report) this.#json('calibration', report, isRepeat);
    else this.#writers.calibration.clear();
  }

  event(event: PatientEvent): void {
    this.#json('events', event);
  }

  #isWanted(topic: OptionalTopic, mayBeShed = true): boolean {
    const isAskedFor = this.#writers[topic].watched || this.patient.publish.includes(topic);
    return isAskedFor && !(mayBeShed && this.context.overload.shed.includes('optional-topics'));
  }

  #json(topic: PatientTopic, payload: object, isRepeat = false): void {
    this.#writers[topic].publish(toJson(payload), isRepeat);
  }
}
