import { useEffect, useState } from 'preact/hooks';
import type { Span } from '../../src/messages/review.js';
import { serverUrl } from '../live/link.js';
import type { Place } from './place.js';

const BUSY_RETRIES = 20;
const BUSY_WAIT_MS = 300;
const RETRY_MS = 3000;

/** The address of a bed's stays or, with `leaf`, of something of one stay. */
export function stayUrl(place: Place, leaf?: string, span?: Span, more: Record<string, string> = {}): string {
  const url = serverUrl(`api/patients/${place.patient}/stays${leaf ? `/${place.stay}/${leaf}` : ''}`);
  const times = span && { from: `${Math.floor(span.fromMs)}`, to: `${Math.ceil(span.toMs)}` };
  url.search = new URLSearchParams({ gateway: place.gateway, ...times, ...more }).toString();
  return url.href;
}

/** Waits its turn where the server is busy, and throws the server's own words for any other refusal. */
export async function ask(url: string, signal?: AbortSignal): Promise<Response> {
  for (let attempt = 0; ; attempt++) {
    const response = await fetch(url, { signal }).catch((error) => {
      throw signal?.aborted ? error : new Error('The server cannot be reached.');
    });
    if (response.ok) return response;
    const refusal = await response.json().catch(() => undefined);
    if (response.status !== 429 || attempt === BUSY_RETRIES) {
      throw new Error(refusal?.error ?? `The server answered ${response.status}.`);
    }
    await new Promise((resolve) => setTimeout(resolve, BUSY_WAIT_MS));
  }
}

export interface Answer<Value> {
  /** The last that came, which may be for an earlier address. */
  readonly value?: Value;
  readonly error?: string;
  readonly isCurrent: boolean;
}

/** Fetches JSON, again after a failure, and again whenever `refreshMs` gives a time for the last answer. */
export function useAnswer<Value>(
  url: string | undefined,
  refreshMs?: (value: Value) => number | undefined,
): Answer<Value> {
  const [last, setLast] = useState<{ url?: string; value?: Value; error?: string }>({});
  useEffect(() => {
    if (!url) return undefined;
    const stop = new AbortController();
    let timer: ReturnType<typeof setTimeout> | undefined;
    async function load(from: string): Promise<void> {
      let waitMs: number | undefined = RETRY_MS;
      try {
        const value: Value = await (await ask(from, stop.signal)).json();
        if (stop.signal.aborted) return;
        setLast({ url, value });
        waitMs = refreshMs?.(value);
      } catch (error) {
        if (stop.signal.aborted) return;
        setLast((before) => ({
          url,
          value: before.url === url ? before.value : undefined,
          error: (error as Error).message,
        }));
      }
      if (waitMs !== undefined) timer = setTimeout(load, waitMs, from);
    }
    void load(url);
    return () => {
      stop.abort();
      clearTimeout(timer);
    };
  }, [url]);
  const isCurrent = last.url === url;
  return { value: last.value, error: isCurrent ? last.error : undefined, isCurrent };
}
