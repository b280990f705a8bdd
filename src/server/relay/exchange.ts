import { EventEmitter, once } from 'node:events';
import { within } from '../../../drivers/deadline.js';
import { systemTime } from '../../../drivers/time.js';
import type { RelayMessage } from '../../messages/relay.js';
import { Refusal } from '../../refusal.js';
import { asBuffer, toJson } from '../json.js';
import { LIMITS } from '../limits.js';
import type { BrokerLink } from '../mqtt/link.js';

/** Frames share the connection, and should not find more than this many chunks ahead of them. */
const WINDOW = 4;
const CHUNK_BYTES = 24 * 1024;
/** A packet's header, the topic, and the JSON around the data. */
const ENVELOPE_BYTES = 320;
const STALLED = 'The answer stalled between the gateway and the station. Try again.';

type Content = Pick<RelayMessage, 'head' | 'data' | 'end'>;

/**
 * One end of one request and its answer across the broker. Neither end sends much more than the other has taken, so
 * no queue grows anywhere on the way. A lost message ends the exchange: a body arrives whole, or is known not to have.
 */
export class Exchange {
  readonly #ended = new AbortController();
  readonly #news = new EventEmitter<{ news: [] }>();
  readonly #inbox: Content[] = [];
  #sent = 0;
  #takenThere = 0;
  #takenHere = 0;

  constructor(
    private readonly link: BrokerLink,
    private readonly topic: string,
    private readonly address: Pick<RelayMessage, 'asker' | 'id'>,
  ) {}

  /** Aborts when the exchange is over, well or badly. */
  get signal(): AbortSignal {
    return this.#ended.signal;
  }

  /** Takes a message from the other end. */
  hear(message: RelayMessage): void {
    const { seq, taken, abort } = message;
    if (abort !== undefined) this.close(new Refusal(502, abort));
    if (taken !== undefined) this.#takenThere = Math.max(this.#takenThere, taken);
    const expected = this.#takenHere + this.#inbox.length;
    if (seq === expected && this.#inbox.length < WINDOW) this.#inbox.push(message);
    else if (seq !== undefined && seq >= expected) this.abort(new Refusal(502, 'The broker lost a part. Try again.'));
    this.#news.emit('news');
  }

  /** At QoS 1 a broker says so if its rules refuse the message, but the next may overtake it. */
  async send(content: Content, qos: 0 | 1 = 0): Promise<void> {
    await this.#until(() => this.#sent - this.#takenThere < WINDOW);
    this.#publish({ seq: this.#sent++, ...content }, qos);
  }

  async sendBody(body: AsyncIterable<Uint8Array> | Iterable<Uint8Array>): Promise<void> {
    const fitting = Math.floor(((this.link.mostPacketBytes - ENVELOPE_BYTES) * 3) / 4);
    const chunkBytes = Math.max(64, Math.min(CHUNK_BYTES, fitting));
    for await (const bytes of body) {
      for (let at = 0; at < bytes.length; at += chunkBytes) {
        await this.send({ data: asBuffer(bytes).toString('base64', at, at + chunkBytes) });
      }
    }
    await this.send({ end: true });
  }

  /** Settles when the other end has taken all that was sent. */
  allTaken(withinMs?: number, problem?: string): Promise<void> {
    return this.#until(() => this.#takenThere >= this.#sent, withinMs, problem);
  }

  async receive(withinMs?: number): Promise<Content> {
    await this.#until(() => this.#inbox.length > 0, withinMs);
    this.#publish({ taken: ++this.#takenHere });
    return this.#inbox.shift() as Content;
  }

  async *receiveBody(withinMs?: number): AsyncGenerator<Buffer> {
    for (let next = await this.receive(withinMs); !next.end; next = await this.receive(withinMs)) {
      yield Buffer.from(next.data ?? '', 'base64');
    }
  }

  /** Ends it, and tells the other end why. */
  abort(reason: Error): void {
    if (!this.signal.aborted) this.#publish({ abort: reason.message.slice(0, 400) });
    this.close(reason);
  }

  close(reason?: Error): void {
    this.#ended.abort(reason);
  }

  /** These waits are on real sockets, so they use real time. */
  async #until(isSo: () => boolean, withinMs: number = LIMITS.stalledMs, problem = STALLED): Promise<void> {
    const { signal } = this;
    signal.throwIfAborted();
    if (isSo()) return;
    const wait = async (): Promise<void> => {
      while (!isSo()) await once(this.#news, 'news', { signal });
    };
    await within({ time: systemTime, signal }, withinMs, problem, wait()).catch(() => {
      this.abort(new Refusal(504, problem));
      throw signal.reason;
    });
  }

  #publish(fields: Partial<RelayMessage>, qos: 0 | 1 = 0): void {
    if (!this.link.isConnected) return;
    this.link.publish(this.topic, toJson({ v: 1, ...this.address, ...fields }), { qos }, (refusal) => {
      if (refusal) this.abort(new Refusal(502, refusal));
    });
  }
}
