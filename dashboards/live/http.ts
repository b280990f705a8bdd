import type { Cause, Refused } from '../../src/messages/causes.js';
import { refusalWords, reworded } from './wording.js';

const BUSY_RETRIES = 20;
const BUSY_WAIT_MS = 300;

/** An address on the server that sent this page. It carries no login, which `fetch` would refuse. */
export const serverUrl = (path: string): URL => new URL(path, location.origin + location.pathname);

/** The address of something of a bed. A station needs to be told the gateway. */
export function bedUrl(gateway: string, id: string, path: string, query: Record<string, string> = {}): string {
  return serverUrl(`api/patients/${id}/${path}?${new URLSearchParams({ gateway, ...query })}`).href;
}

const BROKE_OFF = 'The connection broke before the whole answer had come. Try again.';

/** What these mean does not depend on the request, and the server's own text for them is for an engineer. */
const STATUS_WORDS: Readonly<Record<number, string>> = {
  401: 'Your login was refused. Reload the page, and log in again.',
  403: 'You are not allowed to do that.',
  429: 'The server is busy. Try again in a moment.',
  500: 'The gateway could not do that. Tell whoever looks after it.',
};

/** A refusal in the page's words. Its cause tells a view which field would cure it. */
export class RefusedError extends Error {
  constructor(
    message: string,
    override readonly cause?: Cause,
  ) {
    super(message);
  }
}

/** A proxy's page of HTML has no words for the user. */
async function refusalOf(response: Response): Promise<RefusedError> {
  const isText = response.headers.get('content-type')?.startsWith('text/plain');
  const body = isText ? response.text().then((error) => ({ error })) : response.json();
  const { error, cause }: Partial<Refused> = (await body.catch(() => undefined)) ?? {};
  const ofProxy = response.status === 413 ? 'The file is too large for the server.' : 'The server does not answer.';
  return new RefusedError(STATUS_WORDS[response.status] ?? refusalWords({ error: error ?? ofProxy, cause }), cause);
}

/** Throws any refusal in words. A request with nothing to send again waits its turn where the server is busy. */
export async function ask(
  url: string | URL,
  request: RequestInit = {},
  noAnswer = 'The server cannot be reached.',
): Promise<Response> {
  for (let attempt = 0; ; attempt++) {
    const response = await fetch(url, request).catch((error) => {
      throw request.signal?.aborted ? error : new Error(noAnswer);
    });
    if (response.ok) return response;
    const refusal = await refusalOf(response);
    if (response.status !== 429 || request.method === 'POST' || attempt === BUSY_RETRIES) throw refusal;
    await new Promise((resolve) => setTimeout(resolve, BUSY_WAIT_MS));
  }
}

const brokeOff = (): Promise<never> => Promise.reject(new Error(BROKE_OFF));

export const blobOf = (response: Response): Promise<Blob> => response.blob().catch(brokeOff);

export const jsonOf = <Value>(response: Response): Promise<Value> => response.json().then(reworded, brokeOff);

export const askJson = async <Value>(url: string | URL, signal?: AbortSignal): Promise<Value> =>
  jsonOf(await ask(url, { signal }));
