import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { getRequestListener } from '@hono/node-server';
import { readTls } from '../access/secrets.js';
import type { PatientApi } from '../api/api.js';
import type { CommandDesk } from '../commands/desk.js';
import type { Context } from '../context.js';
import { LIMITS } from '../limits.js';
import { type Listener, listen } from '../net/listen.js';
import type { HttpSettings } from '../settings.js';
import { createApp, type Health } from './app.js';
import { createGate } from './gate.js';
import { serveSockets } from './sockets.js';

const DEADLINES = { headersTimeout: 10_000, requestTimeout: 30_000, connectionsCheckingInterval: 2000 };

interface WebOptions {
  readonly settings: HttpSettings;
  readonly portHint?: string;
  readonly desk: CommandDesk;
  readonly api: PatientApi;
  readonly health: Health;
}

/** Opens the HTTP port of a gateway or a station. */
export async function startWeb(
  { settings, portHint, desk, api, health }: WebOptions,
  context: Context,
): Promise<Listener> {
  const { access, log, baseDir } = context;
  const { host, port } = settings;
  const tls = await readTls(settings.tls, 'http.tls', baseDir);
  const gate = createGate(settings, context);
  const sockets = serveSockets(gate, desk, context);
  const answer = getRequestListener(createApp(gate, api, health, context).fetch, { overrideGlobalObjects: false });

  const server = tls
    ? createTlsServer({ ...DEADLINES, ...tls, handshakeTimeout: DEADLINES.headersTimeout }, answer)
    : createServer(DEADLINES, answer);
  server.maxConnections = LIMITS.httpConnections;
  // Frees the place of a reader who has stopped. A WebSocket has pings instead.
  server.timeout = LIMITS.answerMs + LIMITS.stalledMs;
  server.on('upgrade', sockets.upgrade);
  const listener = await listen(server, { scheme: 'http', host, port, secure: !!tls, portHint }, access, log);
  return {
    url: listener.url,
    close() {
      sockets.close();
      return listener.close();
    },
  };
}
