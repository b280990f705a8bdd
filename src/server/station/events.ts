import { z } from 'zod';
import { messageOf } from '../../../drivers/deadline.js';
import { idSchema } from '../../messages/ids.js';
import { patientTopic } from '../../messages/topics.js';
import { readBody } from '../api/desk.js';
import type { Context } from '../context.js';
import { toJson } from '../json.js';
import { LIMITS, setBounded } from '../limits.js';
import type { Asker } from '../relay/asker.js';
import { isReadable } from './readable.js';

/** How long live events wait behind those that are being fetched. */
const HOLD_MS = 3000;

const missedSchema = z.array(z.object({ patient: idSchema, event: z.looseObject({}) })).max(LIMITS.keptEvents);

/**
 * One gateway's events for a station's viewers, each once and in order. The broker keeps none for a station that is
 * away, so on each connection the station asks the gateway for what it has missed.
 */
export class EventFeed {
  /** Every event up to this number has been passed on. */
  #upTo: number;
  /** The link's epoch in which it has caught up, and the one in which it last tried to. */
  #completeIn: number | undefined;
  #triedIn: number | undefined;
  #isFetching = false;
  #held: (() => void)[] | undefined;
  readonly #seen = new Map<string, true>();

  /** Events are numbered by their time, so `sinceMs` is as far back as it catches up at first. */
  constructor(
    private readonly gateway: string,
    sinceMs: number,
    private readonly asker: Asker,
    private readonly context: Context,
  ) {
    this.#upTo = sinceMs;
  }

  /** Takes a readable event as it comes from the broker. */
  take(patient: string, payload: Buffer): void {
    if (this.#held) this.#held.push(() => this.#passOn(patient, payload));
    else this.#passOn(patient, payload);
  }

  /** Call it with each `online`, which follows the events that it counts. Missed ones wait until `loaded`, the state. */
  async heardOnline(eventsSent: number, epoch: number, loaded: Promise<void>): Promise<void> {
    if (this.#completeIn === epoch) this.#upTo = eventsSent;
    if (this.#completeIn === epoch || this.#isFetching) return;
    const isFirstTry = this.#triedIn !== epoch;
    this.#triedIn = epoch;
    this.#isFetching = true;
    if (isFirstTry) this.#held = [];
    const cancel = this.context.time.after(HOLD_MS, () => this.#release());
    try {
      await loaded;
      for (const { patient, event } of await this.#fetchMissed()) {
        const payload = toJson(event);
        if (isReadable('events', payload)) this.#passOn(patient, payload);
      }
      this.#completeIn = epoch;
    } catch (error) {
      if (isFirstTry) this.context.log.warn({ of: this.gateway }, `Cannot catch up on events yet. ${messageOf(error)}`);
    }
    cancel();
    this.#isFetching = false;
    this.#release();
  }

  async #fetchMissed(): Promise<z.infer<typeof missedSchema>> {
    const over = new AbortController();
    const call = { method: 'GET', body: new Uint8Array(), signal: over.signal } as const;
    try {
      const { ok, status, body } = await this.asker.ask(this.gateway, { path: '', query: `after=${this.#upTo}` }, call);
      const missed: unknown = ok && body && JSON.parse(`${await readBody({ body }, LIMITS.uploadBytes)}`);
      if (missedSchema.validate(missed)) return missed;
      throw new Error(`The gateway's answer (${status}) is no list of events.`);
    } finally {
      over.abort();
    }
  }

  #release(): void {
    const held = this.#held ?? [];
    this.#held = undefined;
    for (const passOn of held) passOn();
  }

  #passOn(patient: string, payload: Buffer): void {
    const { id } = JSON.parse(`${payload}`);
    if (this.#seen.has(id)) return;
    setBounded(this.#seen, id, true);
    this.context.hub.sendOnce(patientTopic(this.gateway, patient, 'events'), payload);
  }
}
