import type { Context } from '../context.js';
import { asBuffer } from '../json.js';
import { LIMITS } from '../limits.js';
import type { BrokerLink } from './link.js';

/** Unacknowledged messages at one time, unless the broker asks for fewer. */
const WINDOW = 64;

interface Letter {
  readonly topic: string;
  readonly payload: Uint8Array;
  readonly retain: boolean;
  readonly expiryS?: number;
}

/** Sends at QoS 1: every event in order, and only the newest state of each topic. */
export class Outbox {
  readonly #link: BrokerLink;
  readonly #context: Context;
  readonly #events: Letter[] = [];
  readonly #states = new Map<string, Letter>();
  readonly #inFlight = new Set<Letter>();
  #onEmpty: (() => void) | undefined;
  #lastComplaint = '';

  constructor(link: BrokerLink, context: Context) {
    this.#link = link;
    this.#context = context;
    link.on('up', () => this.#pump());
    link.on('down', () => {
      const unconfirmed = [...this.#inFlight];
      this.#inFlight.clear();
      this.#events.unshift(...unconfirmed.filter((letter) => !letter.retain));
      this.#states.clear();
      this.#pump();
    });
  }

  get undeliveredEvents(): number {
    return this.#events.length + [...this.#inFlight].filter((letter) => !letter.retain).length;
  }

  /** Kept until the broker has it. When the queue is full, the oldest goes. */
  event(topic: string, payload: Uint8Array): void {
    this.#events.push({ topic, payload: new Uint8Array(payload), retain: false });
    if (this.#events.length > LIMITS.keptEvents) {
      this.#events.shift();
      this.#context.counts.eventsDropped++;
      this.#complain('The queue of events for the broker is full, and the oldest are being dropped.');
    }
    this.#pump();
  }

  /** Like an event, except that a flood of commands cannot push real events out. */
  reply(topic: string, payload: Uint8Array): void {
    if (this.#events.length < LIMITS.keptEvents / 2) this.event(topic, payload);
    else this.#context.counts.eventsDropped++;
  }

  /** Retained; null removes it. Nothing is kept while the broker is away: the owner says it again on reconnecting. */
  state(topic: string, payload: Uint8Array | null, expiryS?: number): void {
    if (!this.#link.health.connected) return;
    this.#states.set(topic, { topic, payload: payload ?? new Uint8Array(), retain: true, expiryS });
    this.#pump();
  }

  /** Resolves once the broker has confirmed everything. */
  emptied(): Promise<void> {
    return new Promise((resolve) => {
      this.#onEmpty = resolve;
      this.#pump();
    });
  }

  #pump(): void {
    const { client, health } = this.#link;
    const window = Math.min(WINDOW, client.serverProperties?.receiveMaximum ?? WINDOW);
    while (health.connected && !client.disconnecting && this.#inFlight.size < window) {
      const letter = this.#events.shift() ?? this.#states.values().next().value;
      if (!letter) break;
      const { topic, payload, retain, expiryS } = letter;
      if (retain) this.#states.delete(topic);
      this.#inFlight.add(letter);
      const properties = expiryS ? { messageExpiryInterval: expiryS } : undefined;
      client.publish(topic, asBuffer(payload), { qos: 1, retain, properties }, (error) => {
        // Only the broker's own verdict has a code. Without one the connection is going, and `down` takes over.
        if (error && typeof (error as { code?: unknown }).code !== 'number') return;
        if (!this.#inFlight.delete(letter)) return;
        if (error) {
          if (!retain) this.#context.counts.eventsDropped++;
          this.#complain(`The broker refuses our messages (${error.message}). Check its access rules.`);
        }
        this.#pump();
      });
    }
    this.#context.counts.eventsWaiting = this.#events.length;
    if (this.#inFlight.size + this.#events.length + this.#states.size === 0) this.#onEmpty?.();
  }

  #complain(text: string): void {
    if (text !== this.#lastComplaint) this.#context.log.error(text);
    this.#lastComplaint = text;
  }
}
