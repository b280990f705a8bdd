import { createHash, timingSafeEqual } from 'node:crypto';
import type { Logger } from 'pino';
import type { Time } from '../../../drivers/time.js';
import type { Role, Session } from '../../messages/socket.js';
import { LIMITS, RateLimiter } from '../limits.js';
import type { AccessSettings } from '../settings.js';
import { readPassword } from './secrets.js';

export interface Credentials {
  readonly username: string;
  readonly password: string;
}

/** Who may come in, by HTTP, WebSocket or the embedded broker alike. */
export interface Access {
  readonly hasUsers: boolean;
  logIn(credentials: Credentials | undefined, address: string | undefined): Session | 'refused' | 'throttled';
}

const digest = (password: string): Buffer => createHash('sha256').update(password.normalize()).digest();

export async function loadAccess(settings: AccessSettings, baseDir: string, log: Logger, time: Time): Promise<Access> {
  const users = new Map<string, { role: Role; digest: Buffer }>();
  for (const [i, user] of settings.users.entries()) {
    const password = (await readPassword(user, `access.users[${i}]`, baseDir)) as string;
    users.set(user.name, { role: user.role, digest: digest(password) });
  }
  const failures = new RateLimiter(LIMITS.failedLogins, time);

  return {
    hasUsers: users.size > 0,
    logIn(credentials, address) {
      if (users.size === 0) return { role: 'operator' };
      if (!credentials) return 'refused';
      const user = users.get(credentials.username);
      // An unknown name may be a password typed into the wrong field, so it is not logged.
      const name = user && credentials.username;
      const key = `${address} ${name ?? ''}`;
      if (failures.isSpent(key)) return 'throttled';
      const offered = digest(credentials.password);
      if (user && timingSafeEqual(offered, user.digest)) return { role: user.role, user: name };
      failures.take(key);
      log.warn({ address, user: name }, 'Login refused');
      return 'refused';
    },
  };
}
