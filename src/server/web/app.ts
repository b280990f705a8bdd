import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { serveStatic } from '@hono/node-server/serve-static';
import { Hono } from 'hono';
import { bodyLimit } from 'hono/body-limit';
import { secureHeaders } from 'hono/secure-headers';
import { z } from 'zod';
import { filterSchema, frameSchema } from '../../messages/frames.js';
import { idSchema } from '../../messages/ids.js';
import type { PatientApi } from '../api/api.js';
import type { Context } from '../context.js';
import { LIMITS, RateLimiter } from '../limits.js';
import type { BrokerHealth } from '../mqtt/link.js';
import type { Gate } from './gate.js';
import { servePatientApi, type WebEnv } from './patient-api.js';

const DASHBOARD = join(dirname(createRequire(import.meta.url).resolve('leadgate/package.json')), 'dist', 'dashboard');

const SELF = ["'self'"];
const NONE = ["'none'"];

const exportSchema = z.object({
  patient: idSchema,
  filter: filterSchema.optional(),
  frames: z.array(frameSchema).min(1),
});

export interface Health {
  isReady(): boolean;
  broker(): BrokerHealth;
}

type App = Hono<WebEnv>;

/** Everything on the HTTP port but the WebSocket. */
export function createApp(gate: Gate, api: PatientApi, health: Health, context: Context): App {
  const { metrics, log, time } = context;
  const app: App = new Hono();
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
    const ready = health.isReady() && broker.connected;
    return c.json({ ready, broker }, ready ? 200 : 503);
  });

  app.use(async (c, next) => {
    const verdict = gate.logIn(c.env.incoming);
    if ('status' in verdict) return c.text(verdict.text, verdict.status, verdict.headers);
    c.set('session', verdict);
    return next();
  });
  app.get('/metrics', async (c) => c.body(await metrics.metrics(), 200, { 'Content-Type': metrics.contentType }));
  app.get('/api/session', (c) => c.json(c.get('session')));
  app.on(['GET', 'POST'], '/api/patients/*', servePatientApi(api, context));

  const exportRate = new RateLimiter(LIMITS.exports, time);
  app.post(
    '/api/export/:format',
    async (c, next) => (exportRate.take(c.get('session').user) ? next() : c.text('Too many exports. Slow down.', 429)),
    bodyLimit({
      maxSize: LIMITS.exportBytes,
      onError: (c) => c.text(`An export may have ${LIMITS.exportBytes} bytes. Send fewer frames.`, 413),
    }),
    async (c) => {
      // The DICOM library is large, and most gateways never need it.
      const { EXPORT_FORMATS, exportFrames } = await import('../../records/export/frames.js');
      const format = EXPORT_FORMATS.find((name) => name === c.req.param('format'));
      if (!format) return c.text(`The formats are ${EXPORT_FORMATS.join(', ')}.`, 404);
      const strip = exportSchema.safeParse(await c.req.json().catch(() => undefined)).data;
      if (!strip) return c.text('Send JSON with patient, filter, and frames as they came on the ecg topic.', 400);
      try {
        const { fileName, contentType, bytes } = await exportFrames(format, strip);
        log.info({ patient: strip.patient, format, by: c.get('session').user }, 'Exported');
        const headers = { 'Content-Type': contentType, 'Content-Disposition': `attachment; filename="${fileName}"` };
        return c.body(new Uint8Array(bytes), 200, headers);
      } catch (error) {
        return c.text((error as Error).message, 400);
      }
    },
  );

  if (existsSync(DASHBOARD)) app.get('*', serveStatic({ root: DASHBOARD }));
  app.get('/', (c) => c.text('The dashboard is not built. Run "npm run build" and start again.', 503));
  app.onError((error, c) => {
    log.error({ path: c.req.path }, `A request failed: ${error.message}`);
    return c.text('The request failed. The log has the cause.', 500);
  });
  return app;
}
