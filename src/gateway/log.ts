import { destination, type Logger, pino } from 'pino';
import type { Config } from '../config/settings.js';

/** What is held back while the log's reader is stuck. Beyond it lines are dropped, since acquisition never waits. */
const BACKLOG_BYTES = 1 << 20;

/** JSON lines on standard error. */
export function createLog({ gateway, logLevel }: Pick<Config, 'gateway' | 'logLevel'>): Logger {
  return pino(
    { level: logLevel, base: { gateway }, formatters: { level: (level) => ({ level }) } },
    destination({ dest: 2, sync: false, maxLength: BACKLOG_BYTES }),
  );
}
