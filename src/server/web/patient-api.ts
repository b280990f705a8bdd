import type { IncomingMessage } from 'node:http';
import type { HttpBindings } from '@hono/node-server';
import type { Handler } from 'hono';
import { idSchema } from '../../messages/ids.js';
import type { Session } from '../../messages/socket.js';
import { Refusal } from '../../refusal.js';
import { type PatientApi, refusalOf } from '../api/api.js';
import type { Context } from '../context.js';
import { LIMITS } from '../limits.js';

export interface WebEnv {
  Bindings: HttpBindings;
  Variables: { session: Session };
}

/** Reads a body, or refuses it as soon as it is known to be too long. */
export async function readBody(request: IncomingMessage, mostBytes: number): Promise<Uint8Array> {
  const tooLarge = new Refusal(413, `The body may have ${mostBytes / 2 ** 20} MiB.`);
  if (Number(request.headers['content-length']) > mostBytes) throw tooLarge;
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of request.iterator({ destroyOnReturn: false })) {
    bytes += chunk.length;
    if (bytes > mostBytes) throw tooLarge;
    chunks.push(chunk);
  }
  return Buffer.concat(chunks);
}

/** Serves `/api/patients/<id>/…`. */
export function servePatientApi(api: PatientApi, { log, counts }: Context): Handler<WebEnv> {
  return async (c) => {
    const { role, user } = c.get('session');
    const { incoming, outgoing } = c.env;
    const { pathname, searchParams: query } = new URL(c.req.url);
    const [, patient = '', path = ''] = /^\/api\/patients\/([^/]*)(.*)$/.exec(pathname) ?? [];
    const method = c.req.method === 'POST' ? 'POST' : 'GET';
    const gone = new AbortController();
    outgoing.once('close', () => gone.abort());
    try {
      if (!idSchema.safeParse(patient).success) throw new Refusal(404, 'That is no patient id.');
      if (method === 'POST' && role !== 'operator') throw new Refusal(403, 'Only an operator may post.');
      const body = await readBody(incoming, method === 'POST' ? LIMITS.uploadBytes : 0);
      const gateway = query.get('gateway') ?? undefined;
      return await api({ gateway, patient, method, path, query, body, by: user ?? 'an operator', signal: gone.signal });
    } catch (cause) {
      counts.refusals++;
      const { status, error } = refusalOf(cause, log);
      return Response.json({ error }, { status });
    }
  };
}
