import { first, type Observable, Subscription } from 'rxjs';
import { type Consumer, ConsumerSubscriber } from '../pipeline/operators.js';
import type { BedContext } from './context.js';
import { after } from './ticks.js';

const RESTART_MS = 1000;

/** Subscribes a consumer. An error is logged and it subscribes again, so that neither the process nor another bed is hit. */
export function consume<T>(
  stream$: Observable<T>,
  consumer: Consumer<T> | Consumer<T>['take'],
  { time, log }: Pick<BedContext, 'time' | 'log'>,
): Subscription {
  const running = new Subscription();
  function subscribe(): void {
    running.add(stream$.subscribe(new ConsumerSubscriber('take' in consumer ? consumer : { take: consumer }, restart)));
  }
  function restart(err: unknown): void {
    log.error({ err }, "A part of this patient's pipeline failed and starts again");
    running.add(after(time, RESTART_MS).pipe(first()).subscribe(subscribe));
  }
  subscribe();
  return running;
}
