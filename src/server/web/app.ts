import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { serveStatic } from '@hono/node-server/serve-static';
import { Hono } from 'hono';
import { secureHeaders } from 'hono/secure-headers';
import type { PatientApi } from '../api/api.js';
import type { Context } from '../context.js';
import type { BrokerHealth } from '../mqtt/link.js';
import { serveExport } from './export.js';
import type { Gate } from './gate.js';
import { lingerAfterRefusal } from './linger.js';
import { servePatientApi, type WebEnv } from './patient-api.js';

const DASHBOARD = join(dirname(createRequire(import.meta.url).resolve('leadgate/package.json')), 'dist', 'dashboard');

const SELF = ["'self'"];
const NONE = ["'none'"];

const NO_UPGRADE =
  'This is a WebSocket. A proxy must speak HTTP/1.1 to it, and pass on the Upgrade and Connection headers.';
/** Metrics are read on the streams' thread. An answer is used again for this many times as long as it took to make. */
const METRICS_REST = 10;

export interface Health {
  /** Its pages then watch its broker too. */
  readonly isStation?: true;
  isReady(): boolean;
  broker(): BrokerHealth;
}

type App = Hono<WebEnv>;

/** Everything on the HTTP port but the WebSocket. */
export function createApp(gate: Gate, api: PatientApi, health: Health, context: Context): App {
  const { metrics, log, time } = context;
  const app: App = new Hono();
  app.use(lingerAfterRefusal);
  app.use(
    secureHeaders({
      contentSecurityPolicy: {
        defaultSrc: SELF,
        imgSrc: [...SELF, 'data:', 'blob:'],
        objectSrc: NONE,
        baseUri: NONE,
        formAction: NONE,
        frameAncestors: NONE,
      },
      xFrameOptions: 'DENY',
      // It would bind every other service under this host name to TLS too.
      strictTransportSecurity: false,
    }),
  );
  app.use(async (c, next) => {
    c.header('Cache-Control', 'no-store');
    const refusal = gate.checkSite(c.env.incoming);
    return refusal ? c.text(refusal.text, refusal.status) : next();
  });

  // Probes have no login, so these two say nothing about patients.
  app.get('/healthz', (c) => c.json({ alive: true, broker: health.broker() }));
  app.get('/readyz', (c) => {
    const broker = health.broker();
    const ready = health.isReady() && broker.connected && !broker.problem;
    return c.json({ ready, broker }, ready ? 200 : 503);
  });

  app.get('/api/sign-out', (c) => {
    const challenge = gate.signOut(c.env.incoming);
    return challenge ? c.text(challenge.text, challenge.status, challenge.headers) : c.body(null, 204);
  });

  app.use(async (c, next) => {
    const verdict = gate.logIn(c.env.incoming);
    if ('status' in verdict) return c.text(verdict.text, verdict.status, verdict.headers);
    c.set('session', verdict);
    return next();
  });
  let scrape = { text: Promise.resolve(''), goodUntilMs: Number.NEGATIVE_INFINITY };
  app.get('/metrics', async (c) => {
    const startMs = time.nowMs();
    if (startMs >= scrape.goodUntilMs) {
      const text = metrics.metrics().finally(() => {
        scrape.goodUntilMs = startMs + METRICS_REST * (time.nowMs() - startMs);
      });
      scrape = { text, goodUntilMs: Number.POSITIVE_INFINITY };
    }
    return c.body(await scrape.text, 200, { 'Content-Type': metrics.contentType });
  });
  app.get('/api/session', (c) => c.json({ ...c.get('session'), isStation: health.isStation }));
  app.on(['GET', 'POST'], ['/api/patients/*', '/api/events'], servePatientApi(api, context));

  app.post('/api/export/:format', serveExport(context));
  app.get('/ws', (c) => {
    const { text, status } = gate.refuse(c.env.incoming, { status: 426, text: NO_UPGRADE });
    return c.text(text, status, { Upgrade: 'websocket' });
  });

  if (existsSync(DASHBOARD)) app.get('*', serveStatic({ root: DASHBOARD }));
  app.get('/', (c) => c.text('The dashboard is not built. Run "npm run build" and start again.', 503));
  app.onError((error, c) => {
    log.error({ path: c.req.path }, `A request failed: ${error.message}`);
    return c.text('The request failed. The log has the cause.', 500);
  });
  return app;
}
