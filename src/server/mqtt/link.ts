import { EventEmitter } from 'node:events';
import { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import mqtt, { type IClientOptions, type IClientPublishOptions, type MqttClient } from 'mqtt';
import { technical } from '../../../calibration/technical.js';
import type { Cancel } from '../../../drivers/time.js';
import { readPassword, readTls } from '../access/secrets.js';
import type { Context } from '../context.js';
import { asBuffer } from '../json.js';
import { succeedsWithin } from '../net/listen.js';
import type { MqttSettings } from '../settings.js';
import { DISCONNECT } from './packet.js';

const RETRY_MS = { first: 250, most: 4000 };
/** A connection that lasts this long was not a flap. */
const STEADY_MS = 10_000;
/** How long the broker may take over a request. */
const ANSWER_MS = 10_000;
/** All state is repeated within this time, so a refusal that has not come again is over. */
const COMPLAINT_MS = 30_000;
/** CONNACK codes of MQTT 3.1.1 and 5. */
const WRONG_VERSION = [1, 132];
const WRONG_LOGIN = [4, 5, 134, 135];
/** Nobody subscribes to it. */
const NO_TOPIC = 'leadgate/-';

/** Makes the client, not yet connected. */
export type Dial = (options: IClientOptions) => MqttClient;
export type Will = IClientOptions['will'];
type LinkError = Error & { code?: number | string };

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
  /** Set whenever messages do not get through. It names no address and no patient, since anyone may read it. */
  readonly problem?: string;
}

function describe({ code, message }: LinkError): string {
  if (typeof code === 'number') {
    return WRONG_LOGIN.includes(code) ? 'The broker refused the login. Check mqtt.username and its password.' : message;
  }
  const [, status] = /^Unexpected server response: (\d+)/.exec(message) ?? [];
  if (status) return `The broker refused the WebSocket upgrade (HTTP ${status}). Check the URL's path, and any proxy.`;
  if (/CERT|SSL|TLS|SIGNATURE/.test(code ?? '')) return `TLS with the broker failed (${code}). Check mqtt.tls.`;
  return `The broker cannot be reached (${code ?? 'no answer'}). Check that it runs, and its URL.`;
}

/** One client that stays connected to a broker for good, and holds nothing back for it while it is away. */
export class BrokerLink extends EventEmitter<{ up: []; down: []; complaint: [] }> {
  readonly client: MqttClient;
  isConnected = false;
  /** Rises whenever a connection begins or ends, so that work which waited can tell whether it still applies. */
  epoch = 0;
  readonly #context: Context;
  #whyAway: string | undefined;
  #complaint: { readonly text: string; readonly atMs: number } | undefined;
  #cancelSteady: Cancel = () => {};
  #isLeaving = false;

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
    let failure: LinkError | undefined;
    const fail = (error: LinkError): void => {
      failure ??= error;
    };
    this.client.on('connect', () => this.#onUp());
    this.client.on('reconnect', () => {
      options.reconnectPeriod = Math.min(RETRY_MS.most, 2 * (options.reconnectPeriod ?? 0));
    });
    this.client.on('error', fail);
    // The client keeps to itself a stream's error that has no code, such as a refused WebSocket upgrade.
    this.client.on('packetsend', ({ cmd }) => cmd === 'connect' && this.client.stream.on('error', fail));
    this.client.on('close', () => {
      if (this.isConnected) this.#onDown();
      else if (options.protocolVersion === 5 && WRONG_VERSION.includes(failure?.code as number)) {
        options.protocolVersion = 4;
      } else this.#report(describe(failure ?? new Error()));
      failure = undefined;
    });
  }

  get health(): BrokerHealth {
    const problem = this.isConnected ? this.complaint : (this.#whyAway ?? 'Not connected yet.');
    return { connected: this.isConnected, problem };
  }

  /** What the broker has lately refused. */
  get complaint(): string | undefined {
    const last = this.#complaint;
    return last && this.#context.time.nowMs() - last.atMs < COMPLAINT_MS ? last.text : undefined;
  }

  /** As far as the broker has said. */
  get mostPacketBytes(): number {
    return this.client.serverProperties?.maximumPacketSize ?? Number.POSITIVE_INFINITY;
  }

  start(): void {
    this.client.connect();
  }

  /** `settled` hears of success or refusal, and nothing if the connection ends first. */
  publish(
    topic: string,
    payload: Uint8Array,
    options: IClientPublishOptions,
    settled: (refusal?: string) => void,
  ): void {
    const { epoch, client } = this;
    client.publish(topic, asBuffer(payload), options, (error?: LinkError) => {
      if (epoch !== this.epoch || (error && !client.stream.writable)) return;
      if (!error) settled();
      // Only the broker's own verdict has a code. The client itself refuses what the broker said it would not take.
      else if (error.code) settled(`The broker refuses our messages (${error.message}). Check its access rules.`);
      else if (/packet size/i.test(error.message)) settled(this.tooLarge);
      else settled(`The broker lacks what leadgate needs (${error.message}).`);
    });
  }

  get tooLarge(): string {
    return `The broker takes no packet over ${this.mostPacketBytes} bytes, so messages are lost. ${technical('Raise its max_packet_size')}`;
  }

  /** Makes a refusal known: in the log once, and in the health report for as long as it recurs. */
  complain(text: string): void {
    const isNew = this.complaint === undefined;
    this.#complaint = { text, atMs: this.#context.time.nowMs() };
    if (!isNew) return;
    this.#context.log.error(text);
    this.emit('complaint');
  }

  /** Settles when the broker has answered, or will not. */
  async subscribe(topics: string[], options: mqtt.IClientSubscribeOptions = { qos: 0 }): Promise<void> {
    if (!this.isConnected) return;
    const { epoch } = this;
    const granted = await succeedsWithin(ANSWER_MS, this.client.subscribeAsync(topics, options));
    if (granted || epoch !== this.epoch || this.#isLeaving) return;
    this.complain('The broker did not grant a subscription. Check its access rules.');
  }

  /** Settles when the broker has answered, or will not. */
  async unsubscribe(topics: string[]): Promise<void> {
    if (this.isConnected) await succeedsWithin(ANSWER_MS, this.client.unsubscribeAsync(topics));
  }

  /** Retained messages follow a SUBACK with no mark of their end, but they are in by the answer to one more request. */
  retainedReceived(): Promise<void> {
    return this.unsubscribe([NO_TOPIC]);
  }

  /** A will can only be changed by connecting again. The present one is discarded. */
  redial(will: Will): void {
    this.#isLeaving = true;
    this.client.options.will = will;
    this.client.options.reconnectPeriod = RETRY_MS.first;
    this.client.stream.end(DISCONNECT);
  }

  /** With `farewell` the broker is told, and discards the last will. */
  async close(farewell: boolean): Promise<void> {
    this.#isLeaving = true;
    this.#cancelSteady();
    // The client would wait for their acknowledgements before it said farewell.
    if (this.isConnected) this.#onDown();
    await succeedsWithin(200, this.client.endAsync(!(farewell && this.client.connected)));
    this.client.stream?.destroy();
  }

  #report(problem: string): void {
    if (problem !== this.#whyAway && !this.#isLeaving) this.#context.log.warn(`${problem} Trying again.`);
    this.#whyAway = problem;
  }

  #onUp(): void {
    const { log, counts, time } = this.#context;
    const { stream, options } = this.client;
    if (stream instanceof Socket) stream.setNoDelay(true);
    this.#cancelSteady = time.after(STEADY_MS, () => {
      options.reconnectPeriod = RETRY_MS.first;
    });
    if (counts.brokerConnects++ > 0 && !this.#isLeaving) log.info('Connected to the broker again');
    counts.brokerConnected = 1;
    this.isConnected = true;
    this.#isLeaving = false;
    this.#whyAway = this.#complaint = undefined;
    this.epoch++;
    this.emit('up');
  }

  #onDown(): void {
    const { client } = this;
    this.#context.counts.brokerConnected = 0;
    this.isConnected = false;
    this.epoch++;
    this.#cancelSteady();
    this.#report('The connection to the broker was lost.');
    this.emit('down');
    // The client would send these again on reconnecting, when the state in them is out of date.
    for (const id of Object.keys(client.outgoing)) client.removeOutgoingMessage(Number(id));
  }
}
