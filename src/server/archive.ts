import { serveRoutes } from './api/api.js';
import type { PatientRoute } from './api/routes.js';
import { createCommandDesk } from './commands/desk.js';
import { type ContextOptions, createContext } from './context.js';
import { accessSchema, httpSchema } from './settings.js';
import { startWeb } from './web/server.js';

interface ArchiveOptions extends Pick<ContextOptions, 'log' | 'time' | 'metrics'> {
  /** The ids that the routes know. */
  readonly beds: readonly string[];
  readonly routes: readonly PatientRoute[];
  readonly port: number;
}

const NAME = 'view';

/** Serves the dashboard and some routes on the loopback address, with no gateway and no broker behind them. */
export async function startArchive(options: ArchiveOptions): Promise<{ url: string; close(): Promise<void> }> {
  const { beds, routes, port } = options;
  const open = await createContext({ ...options, access: accessSchema.parse({}), baseDir: process.cwd() });
  const session = { role: 'viewer', archive: { gateway: NAME, beds } } as const;
  const context = { ...open, access: { ...open.access, logIn: () => session } };
  const desk = createCommandDesk(context, () => Promise.reject(new Error('There is no gateway to command.')));
  const health = { isReady: () => true, broker: () => ({ connected: false }) };
  const settings = httpSchema.parse({ port });
  return startWeb({ settings, portHint: '--http-port', desk, api: serveRoutes(NAME, routes), health }, context);
}
