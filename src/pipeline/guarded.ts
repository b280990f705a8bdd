import type { Observable, Subscription } from 'rxjs';

/** Subscribes a consumer whose own errors go to `onError` like the stream's. RxJS would throw them at the process. */
export function subscribeGuarded<T>(
  stream$: Observable<T>,
  consumer: (value: T) => void,
  onError: (error: unknown) => void,
): Subscription {
  const next = (value: T): void => {
    try {
      consumer(value);
    } catch (error) {
      onError(error);
    }
  };
  return stream$.subscribe({ next, error: onError });
}
