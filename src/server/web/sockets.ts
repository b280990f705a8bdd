import { type IncomingMessage, STATUS_CODES } from 'node:http';
import type { Duplex } from 'node:stream';
import { type WebSocket, WebSocketServer } from 'ws';
import { type Session, type SocketMessage, type SocketRequest, socketRequestSchema } from '../../messages/socket.js';
import { patientTopic } from '../../messages/topics.js';
import { bedOf, type CommandDesk } from '../commands/desk.js';
import type { Context } from '../context.js';
import { fromJson, toJson } from '../json.js';
import { LIMITS, RateLimiter } from '../limits.js';
import { coalesceWrites } from '../net/coalesce.js';
import { oncePerMessage, type Route, type Sink } from '../topics/hub.js';
import type { Denial, Gate } from './gate.js';

const PING_MS = 5000;
/** A pong comes after everything sent before the ping was read, so this bounds how stale a client's view can be. */
const UNANSWERED_PINGS = 3;
const GOING_AWAY = 1001;
const AS_TEXT = { binary: false };
const AS_BINARY = { binary: true };

const TOPIC = Buffer.from('{"topic":"');
const PAYLOAD = Buffer.from('","payload":');
const BRACE = Buffer.from('}');
const NULL = Buffer.from('null');
const ZERO = Buffer.of(0);

/** Wraps a payload with its topic without parsing it. A topic is made of ids, which need no escaping. */
function wrap({ isBinary, topicBytes }: Route, payload: Uint8Array | null): Buffer {
  const body = payload ?? NULL;
  return Buffer.concat(isBinary ? [topicBytes, ZERO, body] : [TOPIC, topicBytes, PAYLOAD, body, BRACE]);
}

function turnAway(socket: Duplex, { status, text, headers }: Denial): void {
  const fields = { ...headers, Connection: 'close', 'Content-Type': 'text/plain', 'Content-Length': text.length };
  const lines = Object.entries(fields).map(([name, value]) => `${name}: ${value}\r\n`);
  socket.end(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\n${lines.join('')}\r\n${text}`, () => socket.destroy());
}

interface Sockets {
  upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void;
  close(): void;
}

/** Serves `/ws`. */
export function serveSockets(gate: Gate, desk: CommandDesk, { hub, counts, log, time }: Context): Sockets {
  const server = new WebSocketServer({ noServer: true, maxPayload: LIMITS.messageBytes, autoPong: false });
  server.on('wsClientError', ({ message }, socket, request) =>
    turnAway(socket, gate.refuse(request, { status: 400, text: `${message}.` })),
  );
  const envelope = oncePerMessage(wrap);

  function serve(client: WebSocket, socket: Duplex, session: Session, address: string | undefined): void {
    const coalesce = coalesceWrites(socket);
    const drop = (): void => {
      counts.slowClients++;
      log.warn({ address, user: session.user }, 'Dropped a WebSocket client that stopped reading');
      client.terminate();
    };
    const canTakeMore = (): boolean => {
      if (client.readyState === client.OPEN && socket.writableLength > LIMITS.backlogBytes) drop();
      return client.readyState === client.OPEN;
    };
    const send = (bytes: Buffer, options = AS_TEXT): void => {
      if (!canTakeMore()) return;
      coalesce();
      client.send(bytes, options);
      counts.socketMessages++;
    };
    const say = (message: SocketMessage): void => send(toJson(message));
    const sink: Sink = (route, payload) => send(envelope(route, payload), route.isBinary ? AS_BINARY : AS_TEXT);
    const subscriber = hub.join(sink, { takesBinary: false });

    // The state of a large site is more than a client may fall behind by, so it goes as fast as the client reads.
    const owed = new Set<Route>();
    function sendOwedStates(): void {
      for (const route of owed) {
        if (socket.writableLength > LIMITS.backlogBytes / 2) return;
        owed.delete(route);
        if (route.retained && route.sinks?.has(sink)) sink(route, route.retained);
      }
    }
    socket.on('drain', sendOwedStates);

    const rate = new RateLimiter(LIMITS.socketMessages, time);
    function take(bytes: Buffer): void {
      // A long message counts as several, which bounds the bytes that are parsed and the filters that are looked up.
      for (let left = bytes.length; left >= 0; left -= LIMITS.commandBytes) {
        if (!rate.take()) throw new Error('Too many messages. Slow down.');
      }
      const request = fromJson(bytes) as SocketRequest;
      if (!socketRequestSchema.validate(request))
        throw new Error('Send {"subscribe":[…]}, {"unsubscribe":[…]} or {"topic":…,"payload":…}.');
      if ('topic' in request) {
        const bed = bedOf(request.topic, 'command');
        if (!bed) throw new Error('A client may only publish on leadgate/<gateway>/patients/<id>/command.');
        void desk({ bed, payload: request.payload, bytes: bytes.length, session, via: 'web' }).then((payload) =>
          say({ topic: patientTopic(bed.gateway, bed.patient, 'reply'), payload }),
        );
        return;
      }
      for (const filter of request.unsubscribe ?? []) subscriber.remove(filter);
      const matched = new Set<Route>();
      try {
        for (const filter of request.subscribe ?? []) for (const route of subscriber.add(filter)) matched.add(route);
      } finally {
        // A gateway's own status goes first, since it says whether its patients' state is current.
        const states = [...matched].filter((route) => route.retained);
        for (const route of states.sort((a, b) => a.levels.length - b.levels.length)) owed.add(route);
        sendOwedStates();
      }
    }

    let unanswered = 0;
    const stopPinging = time.every(PING_MS, () => {
      if (!canTakeMore()) return;
      if (unanswered++ < UNANSWERED_PINGS) client.ping();
      else drop();
    });
    counts.socketClients++;
    client.on('pong', () => unanswered--);
    client.on('ping', (data) => canTakeMore() && client.pong(data));
    client.on('message', (bytes: Buffer) => {
      try {
        take(bytes);
      } catch (error) {
        counts.refusals++;
        say({ error: (error as Error).message });
      }
    });
    client.on('error', () => counts.refusals++);
    client.on('close', () => {
      counts.socketClients--;
      stopPinging();
      subscriber.close();
    });
  }

  function admit(request: IncomingMessage): Session | Denial {
    const verdict = gate.checkSite(request) ?? gate.logIn(request);
    if ('status' in verdict) return verdict;
    if (request.url?.split('?')[0] !== '/ws') {
      return gate.refuse(request, {
        status: 404,
        text: 'The WebSocket is at /ws. A proxy must take its own path off.',
      });
    }
    if (server.clients.size < LIMITS.clients) return verdict;
    return gate.refuse(request, { status: 503, text: `This server already has ${LIMITS.clients} WebSocket clients.` });
  }

  return {
    upgrade(request, socket, head) {
      socket.on('error', () => {});
      const verdict = admit(request);
      if ('status' in verdict) return turnAway(socket, verdict);
      server.handleUpgrade(request, socket, head, (client) =>
        serve(client, socket, verdict, request.socket.remoteAddress),
      );
    },
    close() {
      for (const client of server.clients) client.close(GOING_AWAY);
      server.close();
    },
  };
}
