import { randomBytes } from 'node:crypto';
import {
  answerHeadSchema,
  answerTopic,
  type RequestHead,
  relayMessageSchema,
  requestTopic,
} from '../../messages/relay.js';
import { Refusal } from '../../refusal.js';
import type { ApiCall } from '../api/api.js';
import { fromJson } from '../json.js';
import { LIMITS } from '../limits.js';
import type { BrokerLink } from '../mqtt/link.js';
import { Exchange } from './exchange.js';

const HEARD_MS = 10_000;

/** Puts a station's requests to gateways over the broker. */
export class Asker {
  readonly #name = randomBytes(9).toString('hex');
  readonly #exchanges = new Map<number, { readonly gateway: string; readonly exchange: Exchange }>();
  #lastId = 0;

  constructor(private readonly link: BrokerLink) {
    link.on('up', () => void link.subscribe([answerTopic('+', this.#name)]));
    link.on('down', () => {
      for (const { gateway } of this.#exchanges.values()) this.giveUpOn(gateway);
    });
    link.client.on('message', (topic, payload, { retain }) => {
      if (retain || !topic.endsWith(this.#name) || payload.length > LIMITS.messageBytes) return;
      const message = relayMessageSchema.safeParse(fromJson(payload)).data;
      const open = message && this.#exchanges.get(message.id);
      // No gateway may answer for another.
      if (message && open && topic === answerTopic(open.gateway, this.#name)) open.exchange.hear(message);
    });
  }

  async ask(gateway: string, head: RequestHead, call: Pick<ApiCall, 'method' | 'body' | 'signal'>): Promise<Response> {
    const id = ++this.#lastId;
    const exchange = new Exchange(this.link, requestTopic(gateway, call.method), { asker: this.#name, id });
    call.signal.throwIfAborted();
    if (!this.link.isConnected) throw new Refusal(503, 'The station has lost its broker.');
    this.#exchanges.set(id, { gateway, exchange });
    exchange.signal.addEventListener('abort', () => this.#exchanges.delete(id));
    call.signal.addEventListener('abort', () => exchange.abort(new Refusal(400, 'The asker has gone.')));

    await exchange.send({ head }, 1);
    // A request that lay in the broker for a while is never carried out, since its end only follows this.
    await exchange.allTaken(HEARD_MS, `Gateway ${gateway} does not answer. Check the broker's access rules.`);
    // A refusal may come before the body is through. Where sending fails, receiving does too.
    exchange.sendBody([call.body]).catch(() => {});
    const answer = answerHeadSchema.safeParse((await exchange.receive(LIMITS.answerMs)).head).data;
    if (!answer) throw new Refusal(502, `The station cannot read the answer of gateway ${gateway}.`);

    const chunks = exchange.receiveBody(LIMITS.answerMs);
    const body = new ReadableStream<Uint8Array>({
      async pull(controller) {
        const { value, done } = await chunks.next();
        if (!done) return controller.enqueue(value);
        controller.close();
        exchange.close();
      },
    });
    const headers = new Headers({ 'Content-Type': answer.type ?? 'application/octet-stream' });
    if (answer.disposition) headers.set('Content-Disposition', answer.disposition);
    return new Response(answer.status === 204 ? null : body, { status: answer.status, headers });
  }

  /** Ends at once what waits for a gateway that has gone. */
  giveUpOn(gateway: string): void {
    const reason = new Refusal(503, `Gateway ${gateway} went offline before it had answered.`);
    for (const open of this.#exchanges.values()) if (open.gateway === gateway) open.exchange.abort(reason);
  }
}
