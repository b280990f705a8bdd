import type { Logger } from 'pino';
import { causeOf, type Refused } from '../../messages/causes.js';
import { idSchema } from '../../messages/ids.js';
import { Refusal, type RefusalStatus } from '../../refusal.js';
import type { PatientRequest, PatientRoute } from './routes.js';

/** A request for a bed or for the ward, whose sender's role allows it. */
export interface ApiCall extends Omit<PatientRequest, 'params'> {
  /** Where the sender named one. */
  readonly gateway?: string;
  readonly method: PatientRoute['method'];
  /** What follows the patient's id, or else `/api`. */
  readonly path: string;
}

/** A gateway answers from its routes, and a station by asking the gateway. It may throw as a route does. */
export type PatientApi = (call: ApiCall) => Promise<Response>;

function paramsOf(pattern: string, path: string): Record<string, string> | undefined {
  const [wanted, given] = [pattern.split('/'), path.split('/')];
  const fits = (part: string, i: number): boolean =>
    part.startsWith(':') ? idSchema.safeParse(given[i]).success : part === given[i];
  if (wanted.length !== given.length || !wanted.every(fits)) return undefined;
  return Object.fromEntries(wanted.flatMap((part, i) => (part.startsWith(':') ? [[part.slice(1), given[i]]] : [])));
}

export function serveRoutes(gateway: string, routes: readonly PatientRoute[]): PatientApi {
  return async (call) => {
    if ((call.gateway ?? gateway) !== gateway) throw new Refusal(404, `This is gateway ${gateway}, and no other.`);
    const isOfWard = call.patient === '';
    const near = routes.filter((route) => (route.isOfWard ?? false) === isOfWard);
    for (const route of near) {
      const params = route.method === call.method && paramsOf(route.path, call.path);
      if (params) return route.answer({ ...call, params });
    }
    const known = near.map(({ method, path }) => `${method} ${path}`).join(', ');
    throw new Refusal(
      404,
      `There is no such route. Under ${isOfWard ? '/api' : '/api/patients/<id>'} are: ${known || 'none'}.`,
    );
  };
}

/** What the asker is told of an error. A fault of ours or of the machine may name paths, so only the log has it. */
export function refusalOf(error: unknown, log: Logger): Refused & { status: RefusalStatus | 500 } {
  if (error instanceof Refusal) return { status: error.status, error: error.message, cause: causeOf(error) };
  if (error instanceof Error && error.name === 'Error' && !('code' in error)) {
    return { status: 400, error: error.message, cause: causeOf(error) };
  }
  if ((error as Error | undefined)?.name !== 'AbortError') log.error({ err: error }, 'A request failed');
  return { status: 500, error: 'The request failed. The log has the cause.' };
}
