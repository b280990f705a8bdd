import { type MonoTypeOperatorFunction, type Observable, retry, type Subscription } from 'rxjs';
import { type Consumer, into } from '../pipeline/operators.js';
import type { BedContext } from './context.js';
import { after } from './ticks.js';

const RESTART_MS = 1000;

type Context = Pick<BedContext, 'time' | 'log'>;

/** Logs an error and subscribes again, so that it reaches neither the process nor another bed. */
function restartOnError<T>({ time, log }: Context): MonoTypeOperatorFunction<T> {
  return retry({
    delay(err) {
      log.error({ err }, "A part of this patient's pipeline failed and starts again");
      return after(time, RESTART_MS);
    },
  });
}

/** Subscribes a consumer whose failure holds up no other. */
export function consume<T>(
  stream$: Observable<T>,
  consumer: Consumer<T> | Consumer<T>['take'],
  context: Context,
): Subscription {
  return stream$.pipe(into('take' in consumer ? consumer : { take: consumer }), restartOnError(context)).subscribe();
}
