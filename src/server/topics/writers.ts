import type { Cancel } from '../../../drivers/time.js';
import { PATIENT_TOPICS, type PatientTopic, patientTopic } from '../../messages/topics.js';
import { LEASE_MS } from '../../messages/watch.js';
import type { Context } from '../context.js';
import type { Outbox } from '../mqtt/outbox.js';
import type { TopicWriter } from '../server.js';
import type { Route } from './hub.js';

class RoutedWriter implements TopicWriter {
  readonly route: Route;
  endLease: Cancel | undefined;
  /** Unset once the patient is forgotten, so that a late message cannot bring their state back. */
  outbox: Outbox | undefined;

  readonly #patient: string;
  /** Only a waveform's. */
  readonly #topicBytes: Uint8Array | undefined;

  constructor(patient: string, route: Route, outbox: Outbox) {
    this.#patient = patient;
    this.#topicBytes = route.isWaveform ? route.topicBytes : undefined;
    this.route = route;
    this.outbox = outbox;
  }

  get watched(): boolean {
    return this.route.namedBy > 0 || this.endLease !== undefined;
  }

  publish(payload: Uint8Array, isRepeat = false): void {
    const { route, outbox } = this;
    if (!outbox) return;
    if (this.#topicBytes) {
      outbox.waveform(this.#topicBytes, payload);
      route.send(payload);
    } else if (PATIENT_TOPICS[route.leaf as PatientTopic] === 'state') {
      route.retain(payload);
      outbox.state(route.topic, payload, isRepeat ? 'repeat' : 'news');
    } else {
      route.send(payload);
      outbox.event(this.#patient, payload);
    }
  }

  clear(): void {
    if (!this.route.retained) return;
    this.route.retain(null);
    this.outbox?.state(this.route.topic, null);
  }
}

/** The writers of a gateway's patients. */
export class TopicWriters {
  readonly #patients = new Map<string, Partial<Record<PatientTopic, RoutedWriter>>>();
  readonly #gateway: string;
  readonly #outbox: Outbox;
  readonly #context: Context;

  constructor(gateway: string, outbox: Outbox, context: Context) {
    this.#gateway = gateway;
    this.#outbox = outbox;
    this.#context = context;
  }

  has(patient: string): boolean {
    return this.#patients.has(patient);
  }

  get(patient: string, leaf: PatientTopic): RoutedWriter {
    const writers = this.#patients.get(patient) ?? {};
    this.#patients.set(patient, writers);
    writers[leaf] ??= new RoutedWriter(
      patient,
      this.#context.hub.open(patientTopic(this.#gateway, patient, leaf)),
      this.#outbox,
    );
    return writers[leaf];
  }

  /** Counts a topic as watched for a while, on the word of someone beyond the broker. */
  lease(patient: string, leaf: PatientTopic): void {
    if (!this.has(patient)) return;
    const writer = this.get(patient, leaf);
    writer.endLease?.();
    writer.endLease = this.#context.time.after(LEASE_MS, () => {
      writer.endLease = undefined;
    });
  }

  forget(patient: string): void {
    for (const writer of Object.values(this.#patients.get(patient) ?? {})) {
      writer.clear();
      retire(writer);
      this.#context.hub.remove(writer.route);
    }
    this.#patients.delete(patient);
  }

  /** Takes no more messages, and leaves the retained ones. */
  close(): void {
    for (const writers of this.#patients.values()) Object.values(writers).forEach(retire);
    this.#patients.clear();
  }
}

function retire(writer: RoutedWriter): void {
  writer.endLease?.();
  writer.endLease = undefined;
  writer.outbox = undefined;
}
