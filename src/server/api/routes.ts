import { within } from '../../../drivers/deadline.js';
import { systemTime } from '../../../drivers/time.js';
import { LIMITS } from '../limits.js';

export interface PatientRequest {
  /** Empty on a route of the ward. */
  readonly patient: string;
  /** The `:name` parts of the route's path. Each is an id: letters, digits, "-", "_" and ".", never "..". */
  readonly params: Readonly<Record<string, string>>;
  readonly query: URLSearchParams;
  /** Empty for a GET. */
  readonly body: Uint8Array;
  /** Who asks, in words for a log or an event. */
  readonly by: string;
  /** Aborts when the asker has gone. */
  readonly signal: AbortSignal;
}

/**
 * One route under `/api/patients/<id>`, on a gateway and through a station alike. A viewer may GET; only an operator
 * may POST. A thrown `Refusal` becomes `{ "error": …, "cause": … }` with its status, and a plain `Error` the same with 400. Any
 * other error, such as a `TypeError` or one with a `code`, is logged and becomes a 500.
 */
export interface PatientRoute {
  readonly method: 'GET' | 'POST';
  /** Such as `/stays/:stay/ecg`. */
  readonly path: string;
  /** It concerns all beds, and its path follows `/api`. */
  readonly isOfWard?: boolean;
  /** Of the headers, a station passes on Content-Type and Content-Disposition. */
  answer(request: PatientRequest): Response | Promise<Response>;
}

/**
 * An answer that is sent as `fill` writes it, at the pace of its reader. A failure before the first write is an ordinary
 * refusal. A later one breaks the connection, so that half a file never passes for a whole one. `headers` is read at
 * the first write.
 */
export function streamed(
  headers: Record<string, string>,
  fill: (write: (bytes: Uint8Array) => Promise<void>) => Promise<unknown>,
): Promise<Response> {
  const { readable, writable } = new TransformStream<Uint8Array, Uint8Array>();
  const writer = writable.getWriter();
  return new Promise((resolve, reject) => {
    let response: Response | undefined;
    const begin = (): void => {
      response ??= new Response(readable, { headers });
      resolve(response);
    };
    const write = (bytes: Uint8Array): Promise<void> => {
      begin();
      return within({ time: systemTime }, LIMITS.stalledMs, 'The reader stopped reading.', writer.write(bytes));
    };
    fill(write)
      .then(() => {
        begin();
        return writer.close();
      })
      .catch((error) => {
        reject(error);
        writer.abort(error).catch(() => {});
      });
  });
}
