import type { IncomingMessage } from 'node:http';
import { isIP } from 'node:net';
import { hostname } from 'node:os';
import type { Session } from '../../messages/socket.js';
import type { Credentials } from '../access/logins.js';
import type { Context } from '../context.js';
import { isLoopback } from '../net/listen.js';
import type { HttpSettings } from '../settings.js';

export interface Refusal {
  readonly status: 401 | 403 | 404 | 429 | 503;
  readonly text: string;
  readonly headers?: Record<string, string>;
}

/** The checks on a request, the same for a page and for a WebSocket. */
export interface Gate {
  /** Refuses what a page of another site sent, directly or by pointing its own name at this machine. */
  checkSite(request: IncomingMessage): Refusal | undefined;
  logIn(request: IncomingMessage): Session | Refusal;
}

const urlOf = (text: string): URL | undefined => (URL.canParse(text) ? new URL(text) : undefined);

function basicCredentials(header = ''): Credentials | undefined {
  const encoded = /^Basic +(\S+)$/i.exec(header)?.[1];
  const login = encoded && /^([^:]*):(.*)$/s.exec(Buffer.from(encoded, 'base64').toString());
  return login ? { username: login[1], password: login[2] } : undefined;
}

export function createGate(settings: HttpSettings, { access, counts }: Context): Gate {
  const isPublic = !isLoopback(settings.host);
  const ownNames = isPublic ? [settings.host, hostname()] : [];
  const names = new Set([...settings.allowedHosts, ...ownNames].map((name) => name.toLowerCase()));
  const origins = new Set(settings.allowedOrigins.map((origin) => new URL(origin).origin));
  const refuse = (refusal: Refusal): Refusal => {
    counts.refusals++;
    return refusal;
  };

  return {
    checkSite({ headers: { host = '', origin } }) {
      const name = /^(?:\[([\da-f:.]+)\]|([\w.-]+))(?::\d+)?$/.exec(host.toLowerCase())?.slice(1).find(Boolean) ?? '';
      if (!(isLoopback(name) || names.has(name) || (isPublic && isIP(name)))) {
        return refuse({ status: 403, text: 'This server is not known by that name. Add it to http.allowedHosts.' });
      }
      if (origin === undefined || origins.has(origin)) return undefined;
      const page = urlOf(origin);
      if (page?.host && page.host === urlOf(`${page.protocol}//${host}`)?.host) return undefined;
      return refuse({ status: 403, text: 'Pages of that site may not connect. Add it to http.allowedOrigins.' });
    },
    logIn({ headers, socket }) {
      const session = access.logIn(basicCredentials(headers.authorization), socket.remoteAddress);
      if (session === 'throttled') {
        return refuse({ status: 429, text: 'Too many failed logins. Wait a moment.', headers: { 'Retry-After': '1' } });
      }
      if (session !== 'refused') return session;
      const challenge = { 'WWW-Authenticate': 'Basic realm="leadgate", charset="UTF-8"' };
      return refuse({ status: 401, text: 'Log in with a name and password from access.users.', headers: challenge });
    },
  };
}
