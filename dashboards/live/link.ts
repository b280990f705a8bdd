import type { SocketMessage, SocketRequest } from '../../src/messages/socket.js';
import { serverUrl } from './http.js';
import { isLoginRefused } from './login.js';

const FIRST_RETRY_MS = 250;
const LAST_RETRY_MS = 2000;
/** Each try with a wrong password counts against its user's failed logins. */
const REFUSED_RETRY_MS = 10_000;
const CONNECT_DEADLINE_MS = 10_000;

interface LinkListener {
  onOpen(): void;
  onClose(): void;
  onMessage(topic: string, payload: unknown): void;
  onRefusal(text: string): void;
}

/** The WebSocket. It comes back by itself, with its subscriptions. */
export class Link {
  state: 'connecting' | 'open' | 'lost' = 'connecting';
  /** Why it is lost, or was last. */
  loss: 'disconnected' | 'refused' | 'signed-out' = 'disconnected';
  heardAtMs = 0;
  readonly #listener: LinkListener;
  readonly #wanted: Set<string>;
  #subscribed = new Set<string>();
  #socket?: WebSocket;
  #retryMs = FIRST_RETRY_MS;

  constructor(filters: readonly string[], listener: LinkListener) {
    this.#wanted = new Set(filters);
    this.#listener = listener;
    this.#connect();
  }

  want(filter: string, wanted: boolean): void {
    if (wanted) this.#wanted.add(filter);
    else this.#wanted.delete(filter);
    // A screenful of tiles comes and goes at once, and should cost one message.
    setTimeout(() => this.#resubscribe());
  }

  send(message: SocketRequest): void {
    this.#socket?.send(JSON.stringify(message));
  }

  /** Gives up on the socket without waiting for it to close, which on a dead network takes minutes. */
  reconnect(): void {
    if (!this.#socket) return;
    const wasOpen = this.state === 'open';
    this.#close();
    setTimeout(() => this.#connect(), this.loss === 'refused' ? REFUSED_RETRY_MS : this.#retryMs);
    this.#retryMs = Math.min(LAST_RETRY_MS, 2 * this.#retryMs);
    if (!wasOpen) void this.#askWhy();
  }

  /** Closes it for good. */
  signOut(): void {
    this.loss = 'signed-out';
    this.#close();
  }

  #close(): void {
    const socket = this.#socket;
    this.#socket = undefined;
    if (socket) socket.onopen = socket.onmessage = socket.onclose = null;
    socket?.close();
    this.state = 'lost';
    this.#listener.onClose();
  }

  async #askWhy(): Promise<void> {
    const isRefused = await isLoginRefused();
    if (this.state === 'lost' && this.loss !== 'signed-out') this.loss = isRefused ? 'refused' : 'disconnected';
  }

  #connect(): void {
    if (this.loss === 'signed-out') return;
    const socket = new WebSocket(serverUrl('ws').href.replace(/^http/, 'ws'));
    this.#socket = socket;
    setTimeout(() => socket.readyState === WebSocket.CONNECTING && this.reconnect(), CONNECT_DEADLINE_MS);
    socket.onclose = () => this.reconnect();
    socket.onopen = () => {
      this.state = 'open';
      this.loss = 'disconnected';
      this.heardAtMs = performance.now();
      this.#subscribed = new Set();
      this.#listener.onOpen();
      this.#resubscribe();
    };
    socket.onmessage = ({ data }) => {
      this.heardAtMs = performance.now();
      this.#retryMs = FIRST_RETRY_MS;
      const message: SocketMessage = JSON.parse(data);
      if ('topic' in message) this.#listener.onMessage(message.topic, message.payload);
      else this.#listener.onRefusal(message.error);
    };
  }

  #resubscribe(): void {
    if (this.state !== 'open') return;
    const unsubscribe = [...this.#subscribed].filter((filter) => !this.#wanted.has(filter));
    const subscribe = [...this.#wanted].filter((filter) => !this.#subscribed.has(filter));
    if (unsubscribe.length > 0) this.send({ unsubscribe });
    if (subscribe.length > 0) this.send({ subscribe });
    this.#subscribed = new Set(this.#wanted);
  }
}
