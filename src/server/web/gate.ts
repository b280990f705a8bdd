import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import { hostname } from 'node:os';
import { SIGNED_OUT } from '../../messages/signed-out.js';
import type { Session } from '../../messages/socket.js';
import type { Credentials } from '../access/logins.js';
import type { Context } from '../context.js';
import { LIMITS, RateLimiter } from '../limits.js';
import { isLoopback } from '../net/listen.js';
import type { HttpSettings } from '../settings.js';

export interface Denial {
  readonly status: 400 | 401 | 403 | 404 | 426 | 429 | 503;
  readonly text: string;
  readonly headers?: Record<string, string>;
}

/** The checks on a request, the same for a page and for a WebSocket. */
export interface Gate {
  /** Refuses what a page of another site sent, directly or by pointing its own name at this machine. */
  checkSite(request: IncomingMessage): Denial | undefined;
  logIn(request: IncomingMessage): Session | Denial;
  /** A browser keeps a login until it is given another that is accepted. This accepts only one that opens nothing. */
  signOut(request: IncomingMessage): Denial | undefined;
  /** Counts and logs a denial. A browser shows a blank page, and nobody the reason. */
  refuse(request: IncomingMessage, denial: Denial): Denial;
}

const UNKNOWN_HOST: Denial = {
  status: 403,
  text: 'This server is not known by that name. Add it to http.allowedHosts, with a login in access.users.',
};
const FOREIGN_ORIGIN: Denial = {
  status: 403,
  text:
    "The page's origin is not the Host that arrived here. A proxy must pass Host on with its port (nginx: " +
    'proxy_set_header Host $http_host). For the pages of another site, add it to http.allowedOrigins.',
};
const OPEN_PROXY: Denial = {
  status: 403,
  text: 'This came through a proxy, and no login is set, so every visitor would be let in. Set access.users.',
};
/** A proxy that rewrites Host needs no name in `allowedHosts`, but most of them add one of these. */
const PROXY_HEADERS = ['forwarded', 'via', 'x-forwarded-for', 'x-forwarded-host', 'x-forwarded-proto', 'x-real-ip'];
const THROTTLED: Denial = {
  status: 429,
  text: 'Too many failed logins. Wait a moment.',
  headers: { 'Retry-After': '1' },
};
const NO_LOGIN: Denial = {
  status: 401,
  text: 'Log in with a name and password from access.users.',
  headers: { 'WWW-Authenticate': 'Basic realm="leadgate", charset="UTF-8"' },
};

const urlOf = (text: string): URL | undefined => (URL.canParse(text) ? new URL(text) : undefined);

function basicCredentials(header = ''): Credentials | undefined {
  const encoded = /^Basic +(\S+)$/i.exec(header)?.[1];
  const login = encoded && /^([^:]*):(.*)$/s.exec(Buffer.from(encoded, 'base64').toString());
  return login ? { username: login[1], password: login[2] } : undefined;
}

export function createGate(settings: HttpSettings, { access, counts, log, time }: Context): Gate {
  const isPublic = !isLoopback(settings.host);
  const ownNames = isPublic ? [settings.host, hostname()] : [];
  const names = new Set([...settings.allowedHosts, ...ownNames].map((name) => name.toLowerCase()));
  const origins = new Set(settings.allowedOrigins.map((origin) => new URL(origin).origin));
  const logRate = new RateLimiter(LIMITS.loggedRefusals, time);

  function refuse({ url = '', headers, socket }: IncomingMessage, denial: Denial): Denial {
    counts.refusals++;
    // A browser first asks for every page without its login.
    if ((denial.status !== 401 || headers.upgrade) && logRate.take(denial.text)) {
      const [path, host, origin] = [url.split('?')[0], headers.host, headers.origin].map((text) => text?.slice(0, 200));
      const what = headers.upgrade ? 'WebSocket' : 'Request';
      log.warn({ address: socket.remoteAddress, path, host, origin }, `${what} refused. ${denial.text}`);
    }
    return denial;
  }

  return {
    refuse,
    checkSite(request) {
      const { host = '', origin } = request.headers;
      const name = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d+)?$/.exec(host.toLowerCase())?.slice(1).find(Boolean) ?? '';
      if (!(isLoopback(name) || names.has(name) || (isPublic && isIP(name)))) {
        return refuse(request, UNKNOWN_HOST);
      }
      if (origin === undefined || origins.has(origin)) return undefined;
      const page = urlOf(origin);
      if (page?.host && page.host === urlOf(`${page.protocol}//${host}`)?.host) return undefined;
      return refuse(request, FOREIGN_ORIGIN);
    },
    logIn(request) {
      if (!access.hasUsers && PROXY_HEADERS.some((name) => name in request.headers)) return refuse(request, OPEN_PROXY);
      const session = access.logIn(basicCredentials(request.headers.authorization), request.socket.remoteAddress);
      if (typeof session !== 'string') return session;
      if (session === 'throttled') return refuse(request, THROTTLED);
      // A page that only asks whether its login still holds must not set off the browser's own prompt.
      return refuse(request, 'x-requested-with' in request.headers ? { ...NO_LOGIN, headers: undefined } : NO_LOGIN);
    },
    signOut: ({ headers }) => (basicCredentials(headers.authorization)?.username === SIGNED_OUT ? undefined : NO_LOGIN),
  };
}
