import { within } from '../../../drivers/deadline.js';
import { systemTime } from '../../../drivers/time.js';
import type { Session } from '../../messages/socket.js';
import { Refusal } from '../../refusal.js';
import type { Context } from '../context.js';
import { LIMITS, RateLimiter } from '../limits.js';
import { type ApiCall, type PatientApi, refusalOf } from './api.js';

/** A request as it arrives, by HTTP or from a station. Its signal must abort once it is over, however it ended. */
export interface ApiRequest extends Omit<ApiCall, 'body'> {
  readonly session: Session;
  readonly body: AsyncIterable<Uint8Array>;
  /** Where the sender states it. */
  readonly bodyBytes?: number;
}

/** Reads a body, or refuses it as soon as it is known to be too long. */
export async function readBody(
  { body, bodyBytes = 0 }: Pick<ApiRequest, 'body' | 'bodyBytes'>,
  mostBytes: number,
): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  let bytes = 0;
  if (bodyBytes <= mostBytes) {
    for await (const chunk of body) {
      bytes += chunk.length;
      if (bytes > mostBytes) break;
      chunks.push(chunk);
    }
  }
  if (Math.max(bytes, bodyBytes) > mostBytes) {
    throw new Refusal(413, `The body may have ${mostBytes / 2 ** 20} MiB.`, { kind: 'file-too-large', mostBytes });
  }
  return Buffer.concat(chunks);
}

/** The one way in for requests: it checks role, rate, number and size before any work is done. It never rejects. */
export function createRequestDesk(api: PatientApi, context: Context): (request: ApiRequest) => Promise<Response> {
  const { log, time, counts } = context;
  const rate = new RateLimiter(LIMITS.requests, time);
  const open = { GET: 0, POST: 0 };

  function admit({ method, session, signal }: ApiRequest): void {
    signal.throwIfAborted();
    if (method === 'POST' && session.role !== 'operator') throw new Refusal(403, 'Only an operator may post.');
    if (!rate.take(session.user)) throw new Refusal(429, 'Too many requests. Slow down.');
    if (open[method] >= LIMITS.openRequests[method]) {
      throw new Refusal(429, `${open[method]} such requests are under way. Try again when one has ended.`);
    }
    open[method]++;
    signal.addEventListener('abort', () => open[method]--);
  }

  return async (request) => {
    const { method, patient, path, by, signal } = request;
    const isPost = method === 'POST';
    try {
      admit(request);
      const body = await readBody(request, isPost ? LIMITS.uploadBytes : 0);
      const late = `No answer in ${LIMITS.answerMs / 1000} s.`;
      const response = await within({ time: systemTime, signal }, LIMITS.answerMs, late, api({ ...request, body }));
      if (isPost) log.info({ patient, path, by, status: response.status }, 'Post answered');
      return response;
    } catch (cause) {
      counts.refusals++;
      const { status, ...refused } = signal.aborted
        ? { status: 400, error: 'The asker has gone.' }
        : refusalOf(cause, log);
      if (isPost && status !== 429) log.warn({ patient, path, by, status }, 'Post refused');
      return Response.json(refused, { status });
    }
  };
}
