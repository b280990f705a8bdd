import type { ComponentChildren, VNode } from 'preact';
import { useEffect, useErrorBoundary } from 'preact/hooks';

const RETRY_MS = 2000;

/** A part that fails to render would keep its last numbers on screen. This shows `fallback` instead, and tries again. */
export function Guard({ fallback, children }: { fallback: VNode; children: ComponentChildren }): ComponentChildren {
  const [error, retry] = useErrorBoundary((cause) => console.error(cause));
  useEffect(() => {
    const timer = error && setTimeout(retry, RETRY_MS);
    return () => clearTimeout(timer);
  }, [error]);
  return error ? fallback : children;
}
