import { EventEmitter } from 'node:events';
import { Socket } from 'node:net';
import type { Duplex, Writable } from 'node:stream';
import mqtt, { type IClientOptions, type IClientSubscribeOptions, type MqttClient } from 'mqtt';
import type { Cancel } from '../../../drivers/time.js';
import { readPassword, readTls } from '../access/secrets.js';
import type { Context } from '../context.js';
import { LIMITS } from '../limits.js';
import { coalesceWrites } from '../net/coalesce.js';
import { succeedsWithin } from '../net/listen.js';
import type { MqttSettings } from '../settings.js';
import { waveformPacket } from './packet.js';

const RETRY_MS = { first: 250, most: 4000 };
/** A connection that lasts this long was not a flap. */
const STEADY_MS = 10_000;
const FLAPS_FOR_HINT = 3;
/** How long the broker may take over a request. */
const ANSWER_MS = 10_000;
/** CONNACK codes of MQTT 3.1.1 and 5. */
const WRONG_VERSION = [1, 132];
const WRONG_LOGIN = [4, 5, 134, 135];

/** Makes the client, not yet connected. */
export type Dial = (options: IClientOptions) => MqttClient;

export async function dialOutside(url: string, settings: MqttSettings, baseDir: string): Promise<Dial> {
  const login = { username: settings.username, password: await readPassword(settings, 'mqtt', baseDir) };
  const tls = await readTls(settings.tls, 'mqtt.tls', baseDir);
  // Only MQTT 5 shows that a live command was published as retained, and lets `online` expire.
  return (options) => mqtt.connect(url, { ...options, ...login, ...tls, protocolVersion: 5 });
}

export function dialInProcess(open: () => Duplex): Dial {
  return (options) => new mqtt.MqttClient(open, options);
}

export interface BrokerHealth {
  readonly connected: boolean;
  /** Holds no address, since anyone may read it. */
  readonly problem?: string;
}

function describe({ code, message }: Error & { code?: number | string }): string {
  if (typeof code === 'number') {
    return WRONG_LOGIN.includes(code) ? 'The broker refused the login. Check mqtt.username and its password.' : message;
  }
  if (/CERT|SSL|TLS|SIGNATURE/.test(code ?? '')) return `TLS with the broker failed (${code}). Check mqtt.tls.`;
  return `The broker cannot be reached (${code ?? 'no answer'}). Check that it runs, and its URL.`;
}

/** One client that stays connected to a broker for good, and holds nothing back for it while it is away. */
export class BrokerLink extends EventEmitter<{ up: []; down: [] }> {
  readonly client: MqttClient;
  health: BrokerHealth = { connected: false, problem: 'Not connected yet.' };
  readonly #context: Context;
  #coalesce: () => void = () => {};
  #cancelSteady: Cancel = () => {};
  #flaps = 0;
  #closing = false;

  constructor(dial: Dial, identity: Pick<IClientOptions, 'clientId' | 'will'>, context: Context) {
    super();
    this.#context = context;
    this.client = dial({
      ...identity,
      manualConnect: true,
      // With no session, the broker stores no commands for us while we are away.
      clean: true,
      resubscribe: false,
      queueQoSZero: false,
      reconnectOnConnackError: true,
      reconnectPeriod: RETRY_MS.first,
      connectTimeout: ANSWER_MS,
      keepalive: 10,
      // The cache is 65,536 buffers, and frames do not pass through it.
      writeCache: false,
    });
    const { options } = this.client;
    this.client.on('connect', () => this.#onUp());
    this.client.on('close', () => this.#onDown());
    this.client.on('reconnect', () => {
      options.reconnectPeriod = Math.min(RETRY_MS.most, 2 * (options.reconnectPeriod ?? 0));
    });
    this.client.on('error', (error: Error & { code?: number | string }) => {
      if (options.protocolVersion === 5 && WRONG_VERSION.includes(error.code as number)) options.protocolVersion = 4;
      else if (!this.health.connected) this.#report(describe(error));
    });
  }

  start(): void {
    this.client.connect();
  }

  /** Publishes at QoS 0, or drops and counts. */
  sendWaveform(topic: Uint8Array, payload: Uint8Array): void {
    const { stream, options } = this.client;
    const { counts } = this.#context;
    if (!this.health.connected || !stream.writable || stream.writableLength > LIMITS.backlogBytes) {
      counts.waveformsDropped++;
      return;
    }
    this.#coalesce();
    stream.write(waveformPacket(topic, payload, options.protocolVersion === 5));
    counts.waveformsSent++;
  }

  /** Settles when the broker has answered, or will not. A refusal is logged. */
  async subscribe(topics: string[], options: IClientSubscribeOptions = { qos: 0 }): Promise<void> {
    if (!this.health.connected) return;
    const { stream } = this.client;
    const granted = await succeedsWithin(ANSWER_MS, this.client.subscribeAsync(topics, options));
    if (granted || stream.destroyed || this.#closing) return;
    this.#context.log.warn({ topics }, 'The broker did not grant a subscription. Check its access rules.');
  }

  /** Settles when the broker has answered, or will not. */
  async unsubscribe(topics: string[]): Promise<void> {
    if (this.health.connected) await succeedsWithin(ANSWER_MS, this.client.unsubscribeAsync(topics));
  }

  /** With `farewell` the broker is told, and discards the last will. */
  async close(farewell: boolean): Promise<void> {
    this.#closing = true;
    this.#cancelSteady();
    await succeedsWithin(200, this.client.endAsync(!(farewell && this.health.connected)));
    this.client.stream?.destroy();
  }

  #report(problem: string): void {
    if (problem !== this.health.problem && !this.#closing) this.#context.log.warn(`${problem} Trying again.`);
    this.health = { connected: false, problem };
  }

  #onUp(): void {
    const { log, counts, time } = this.#context;
    const { stream } = this.client;
    if (stream instanceof Socket) stream.setNoDelay(true);
    this.#coalesce = coalesceWrites(stream as Writable);
    this.#cancelSteady = time.after(STEADY_MS, () => {
      this.#flaps = 0;
      this.client.options.reconnectPeriod = RETRY_MS.first;
    });
    this.health = { connected: true };
    counts.brokerConnected = 1;
    if (counts.brokerConnects++ > 0) log.info('Connected to the broker again');
    this.emit('up');
  }

  #onDown(): void {
    if (!this.health.connected) return;
    const { log, counts } = this.#context;
    const { client } = this;
    counts.brokerConnected = 0;
    this.#report('The connection to the broker was lost.');
    this.emit('down');
    // The client would send these again on reconnecting, when the state in them is out of date.
    for (const id of Object.keys(client.outgoing)) client.removeOutgoingMessage(Number(id));

    this.#cancelSteady();
    if (++this.#flaps === FLAPS_FOR_HINT && !this.#closing) {
      log.warn(
        { clientId: client.options.clientId },
        'The broker keeps dropping this connection. Another client may have the same id: was the data folder copied?',
      );
    }
  }
}
