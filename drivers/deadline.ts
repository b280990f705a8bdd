import type { Cancel, Time } from './time.js';

/** The clock that a wait runs on, and what ends it early. A `Session` is one. */
export interface Waiter {
  readonly time: Time;
  readonly signal?: AbortSignal;
}

/** Settles as `work` does, or rejects with `problem` after `timeoutMs`, or with the signal's reason. */
export function within<T>(waiter: Waiter, timeoutMs: number, problem: string, work: Promise<T>): Promise<T> {
  return race(waiter, timeoutMs, work, () => Promise.reject(new Error(problem)));
}

/** Waits for `work`, but no longer than `timeoutMs`. Rejects as `work` does, or with the signal's reason. */
export function atMost<T>(waiter: Waiter, timeoutMs: number, work: Promise<T>): Promise<T | undefined> {
  return race<T | undefined>(waiter, timeoutMs, work, () => Promise.resolve(undefined));
}

/** Resolves after `delayMs`, or rejects with the signal's reason. */
export function pause(waiter: Waiter, delayMs: number): Promise<void> {
  return atMost(waiter, delayMs, new Promise<void>(ignore));
}

function race<T>({ time, signal }: Waiter, timeoutMs: number, work: Promise<T>, late: () => Promise<T>): Promise<T> {
  let cancel: Cancel;
  let abort: () => void;
  return new Promise<T>((resolve, reject) => {
    abort = () => reject(signal?.reason);
    if (signal?.aborted) abort();
    signal?.addEventListener('abort', abort);
    cancel = time.after(timeoutMs, () => resolve(late()));
    work.then(resolve, reject);
  }).finally(() => {
    cancel();
    signal?.removeEventListener('abort', abort);
  });
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** For the failure of a step that is only tried, such as telling an unplugged device to stop. */
export function ignore(): void {}
