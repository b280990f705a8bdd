import { patientTopic } from '../../messages/topics.js';
import type { Context } from '../context.js';
import type { BrokerLink } from './link.js';
import type { EventSpool } from './spool.js';
import { WaveformSender } from './waveforms.js';

/** Unacknowledged messages at one time, unless the broker asks for fewer. */
const WINDOW = 64;
const MOST_REPLIES = 1000;

interface Message {
  readonly topic: string;
  readonly payload: Uint8Array;
  readonly retain?: boolean;
  readonly expiryS?: number;
  /** An event's number in the spool. */
  readonly n?: number;
  readonly onAccepted?: () => void;
}

/** A slow broker or a late gateway passes few messages a second. Events go between the first two, and repeats go last. */
type Rank = 'urgent' | 'news' | 'repeat';

interface OutboxParts {
  readonly gateway: string;
  readonly link: BrokerLink;
  readonly spool: EventSpool;
  /** Clients of the embedded broker take their waveforms from the hub. */
  readonly sendsWaveforms: boolean;
}

function takeOldest(states: Map<string, Message>): Message | undefined {
  const [state] = states.values();
  if (state) states.delete(state.topic);
  return state;
}

/** All that a gateway says of its patients to the broker: every event in order, the newest state, and fresh waveforms. */
export class Outbox {
  #admits: 'nothing' | 'state' | 'everything' = 'nothing';
  /** The newest of each topic, which is under one rank only. */
  readonly #states: Record<Rank, Map<string, Message>> = { urgent: new Map(), news: new Map(), repeat: new Map() };
  readonly #replies: Message[] = [];
  readonly #inFlight = new Set<Message>();
  /** The number of the last event that went out on this connection. */
  #handedOver: number;
  #waveforms: WaveformSender | undefined;
  #onEmpty: (() => void) | undefined;

  constructor(
    private readonly parts: OutboxParts,
    private readonly context: Context,
  ) {
    this.#handedOver = parts.spool.sent;
    parts.link.on('down', () => this.admit('nothing'));
  }

  get isShut(): boolean {
    return this.#admits === 'nothing';
  }

  /** Each connection begins with nothing, until it is known that the gateway's name is its own. */
  admit(what: 'nothing' | 'state' | 'everything'): void {
    const { link, spool, sendsWaveforms } = this.parts;
    this.#admits = what;
    this.#waveforms?.close();
    this.#waveforms = what === 'everything' && sendsWaveforms ? new WaveformSender(link, this.context) : undefined;
    if (what === 'nothing') {
      this.#inFlight.clear();
      for (const states of Object.values(this.#states)) states.clear();
      this.#handedOver = spool.sent;
    }
    this.#pump();
  }

  waveform(topic: Uint8Array, payload: Uint8Array): void {
    if (this.#waveforms) this.#waveforms.send(topic, payload);
    else if (this.parts.sendsWaveforms) this.context.counts.waveformsDropped++;
  }

  /** Kept until the broker has it. */
  event(patient: string, payload: Uint8Array): void {
    this.parts.spool.add(patient, payload);
    this.#pump();
  }

  reply(topic: string, payload: Uint8Array): void {
    if (this.#replies.length < MOST_REPLIES) this.#replies.push({ topic, payload });
    else this.context.counts.eventsDropped++;
    this.#pump();
  }

  /** Retained; null removes it. Nothing is kept while the broker is away: the owner says it again on reconnecting. */
  state(
    topic: string,
    payload: Uint8Array | null,
    rank: Rank = 'news',
    more?: Pick<Message, 'expiryS' | 'onAccepted'>,
  ): void {
    if (this.isShut) return;
    const { urgent, news, repeat } = this.#states;
    // A repeat also brings the news that it replaces.
    const queue = rank === 'repeat' && news.has(topic) ? news : this.#states[rank];
    for (const other of [urgent, news, repeat]) if (other !== queue) other.delete(topic);
    queue.set(topic, { topic, payload: payload ?? new Uint8Array(), retain: true, ...more });
    this.#pump();
  }

  /** Resolves once the broker has confirmed all that may go out. */
  emptied(): Promise<void> {
    return new Promise((resolve) => {
      this.#onEmpty = resolve;
      this.#pump();
    });
  }

  #next(): Message | undefined {
    const { gateway, spool } = this.parts;
    const { urgent, news, repeat } = this.#states;
    if (urgent.size > 0) return takeOldest(urgent);
    if (this.#admits === 'everything') {
      const event = spool.firstAfter(this.#handedOver);
      if (event) {
        this.#handedOver = event.n;
        return { topic: patientTopic(gateway, event.patient, 'events'), payload: Buffer.from(event.json), n: event.n };
      }
      if (this.#replies.length > 0) return this.#replies.shift();
    }
    return takeOldest(news) ?? takeOldest(repeat);
  }

  #pump(): void {
    const { link, spool } = this.parts;
    const window = Math.min(WINDOW, link.client.serverProperties?.receiveMaximum ?? WINDOW);
    while (!this.isShut && this.#inFlight.size < window) {
      const message = this.#next();
      if (!message) break;
      const { topic, payload, retain, expiryS } = message;
      const properties = expiryS ? { messageExpiryInterval: expiryS } : undefined;
      this.#inFlight.add(message);
      this.#waveforms?.flush();
      link.publish(topic, payload, { qos: 1, retain, properties }, (refusal) => {
        // A refusal by the client comes at once, and a long run of them must not nest.
        if (refusal) queueMicrotask(() => this.#settle(message, refusal));
        else this.#settle(message);
      });
    }
    this.context.counts.eventsWaiting = spool.countAfter(this.#handedOver) + this.#replies.length;
    if (this.#inFlight.size === 0) this.#onEmpty?.();
  }

  #settle(message: Message, refusal?: string): void {
    if (!this.#inFlight.delete(message)) return;
    if (message.n) {
      const oldest = [...this.#inFlight].find(({ n }) => n)?.n;
      this.parts.spool.markSent(oldest ? oldest - 1 : this.#handedOver);
    }
    if (refusal && !message.retain) this.context.counts.eventsDropped++;
    if (refusal) this.parts.link.complain(refusal);
    else message.onAccepted?.();
    this.#pump();
  }
}
