import type { Cancel } from '../../../drivers/time.js';
import { idSchema } from '../../messages/ids.js';
import { gatewayTopic, PATIENT_TOPICS, type PatientTopic, parseTopic, patientTopic } from '../../messages/topics.js';
import type { Context } from '../context.js';
import { fromJson } from '../json.js';
import type { BrokerLink } from '../mqtt/link.js';
import { OFFLINE, ONLINE_FOR_MS } from '../mqtt/presence.js';
import type { Route } from '../topics/hub.js';

const MOST_TOPICS = 500_000;
const LEAVES = Object.keys(PATIENT_TOPICS) as PatientTopic[];
const WAVEFORMS = LEAVES.filter((leaf) => PATIENT_TOPICS[leaf] === 'waveform');

interface Gateway {
  readonly name: string;
  readonly status: Route;
  /** Its patients' retained topics, each with the connection on which it was last heard. */
  readonly states: Map<Route, number>;
  /** The connection on which its patients' topics were asked for, and a promise that their retained state is in. */
  followed?: { readonly connection: number; readonly loaded: Promise<void> };
  /** Set while it is online. */
  cancelExpiry?: Cancel;
}

/** Copies every gateway's topics from the broker into the hub, and says `offline` for any that it cannot vouch for. */
export class Mirror {
  /** Sees each reply first. One that it claims goes to no viewer. */
  claimReply: (topic: string, reply: unknown) => boolean = () => false;
  readonly #gateways = new Map<string, Gateway>();
  readonly #context: Context;
  readonly #link: BrokerLink;
  #connection = 0;
  #following = Promise.resolve();

  constructor(link: BrokerLink, context: Context) {
    this.#context = context;
    this.#link = link;
    link.on('up', () => {
      void link.subscribe([patientTopic('+', '+', 'events'), patientTopic('+', '+', 'reply'), gatewayTopic('+')], {
        qos: 1,
      });
    });
    link.on('down', () => this.markAllOffline());
    link.client.on('message', (topic, payload, { retain }) => this.#take(topic, payload, retain));
  }

  isOnline(gateway: string): boolean {
    return this.#gateways.get(gateway)?.cancelExpiry !== undefined;
  }

  /** Call it when the connection ends. */
  markAllOffline(): void {
    this.#connection++;
    for (const gateway of this.#gateways.values()) this.#markOffline(gateway);
  }

  #take(topic: string, payload: Buffer, retained: boolean): void {
    const { hub, counts } = this.#context;
    const known = hub.find(topic);
    const isRemoval = payload.length === 0;
    // Payloads are spliced into viewers' messages unparsed, so each must be a whole JSON object.
    const message = known?.isBinary ? {} : fromJson(payload);
    if (!message && !isRemoval) {
      counts.refusals++;
      return;
    }
    if (known?.isWaveform) {
      if (!retained && !isRemoval) known.send(payload);
      return;
    }
    const { gateway: name = '', patient, leaf } = parseTopic(topic) ?? {};
    if (![name, patient ?? name].every((id) => idSchema.safeParse(id).success)) return;
    const delivery = PATIENT_TOPICS[leaf as PatientTopic];
    if (delivery === 'event') {
      if (retained || isRemoval || (leaf === 'reply' && this.claimReply(topic, message))) return;
      const route = hub.open(topic);
      route.send(payload);
      hub.remove(route);
    } else if (delivery === 'state' && (known || (!isRemoval && hub.size < MOST_TOPICS))) {
      const gateway = this.#gateway(name);
      if (patient === undefined) void this.#takeStatus(gateway, message?.state, payload);
      else if (isRemoval) this.#dropState(gateway, hub.open(topic));
      else this.#keepState(gateway, hub.open(topic), payload);
    }
  }

  #gateway(name: string): Gateway {
    let gateway = this.#gateways.get(name);
    if (!gateway) {
      gateway = { name, status: this.#context.hub.open(gatewayTopic(name)), states: new Map() };
      gateway.status.retain(OFFLINE);
      this.#gateways.set(name, gateway);
    }
    return gateway;
  }

  /** One gateway at a time: asked for a whole site's retained messages at once, Mosquitto drops most of them. */
  #follow(gateway: Gateway): Promise<void> {
    const connection = this.#connection;
    if (gateway.followed?.connection === connection) return gateway.followed.loaded;
    this.#following = this.#following.then(async () => {
      for (const leaf of ['status', 'calibration'] as const) {
        if (connection === this.#connection) await this.#link.subscribe([patientTopic(gateway.name, '+', leaf)]);
      }
      // Retained messages follow the SUBACK, so they are in by the answer to one more request.
      await this.#link.unsubscribe([gateway.status.topic]);
    });
    gateway.followed = { connection, loaded: this.#following };
    return this.#following;
  }

  async #takeStatus(gateway: Gateway, state: unknown, payload: Buffer): Promise<void> {
    const connection = this.#connection;
    await this.#follow(gateway);
    if (connection !== this.#connection || this.#gateways.get(gateway.name) !== gateway) return;
    if (state !== 'online') {
      this.#markOffline(gateway);
      if (payload.length > 0 || gateway.states.size > 0) return;
      this.#context.hub.remove(gateway.status);
      this.#gateways.delete(gateway.name);
      return;
    }
    // A gateway sends all its state before `online`, so what was not heard on this connection is gone.
    for (const [route, heardOn] of gateway.states) if (heardOn < connection) this.#dropState(gateway, route);
    gateway.cancelExpiry?.();
    gateway.cancelExpiry = this.#context.time.after(ONLINE_FOR_MS, () => this.#markOffline(gateway));
    gateway.status.retain(payload);
  }

  #markOffline(gateway: Gateway): void {
    if (!gateway.cancelExpiry) return;
    gateway.cancelExpiry();
    gateway.cancelExpiry = undefined;
    gateway.status.retain(OFFLINE);
  }

  #keepState(gateway: Gateway, route: Route, payload: Buffer): void {
    if (!gateway.states.has(route)) for (const topic of waveformsOf(route)) this.#context.hub.open(topic);
    gateway.states.set(route, this.#connection);
    route.retain(payload);
  }

  #dropState(gateway: Gateway, route: Route): void {
    const { hub } = this.#context;
    gateway.states.delete(route);
    for (const topic of [route.topic, ...waveformsOf(route)]) hub.remove(hub.open(topic));
  }
}

/** A bed's waveform topics come and go with its status. */
function waveformsOf({ leaf, levels }: Route): string[] {
  return leaf === 'status' ? WAVEFORMS.map((waveform) => levels.with(-1, waveform).join('/')) : [];
}
