import { useEffect, useState } from 'preact/hooks';
import { askJson } from '../live/http.js';

const RETRY_MS = 3000;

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
        const value = await askJson<Value>(from, stop.signal);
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
