import { type Observable, Subscription } from 'rxjs';
import { subscribeGuarded } from '../pipeline/guarded.js';
import type { BedContext } from './context.js';

const RESTART_MS = 1000;

/** Subscribes a consumer. An error is logged and it subscribes again, so that neither the process nor another bed is hit. */
export function consume<T>(
  stream$: Observable<T>,
  consumer: (value: T) => void,
  { time, log }: Pick<BedContext, 'time' | 'log'>,
): Subscription {
  let attempt = Subscription.EMPTY;
  const subscribe = (): void => {
    attempt = new Subscription();
    attempt.add(subscribeGuarded(stream$, consumer, restart));
  };
  const restart = (err: unknown): void => {
    log.error({ err }, "A part of this patient's pipeline failed and starts again");
    attempt.unsubscribe();
    if (!whole.closed) attempt = new Subscription(time.after(RESTART_MS, subscribe));
  };
  const whole = new Subscription(() => attempt.unsubscribe());
  subscribe();
  return whole;
}
