import { map, Observable, switchMap } from 'rxjs';
import type { Time } from '../../drivers/time.js';

export const TICKS_A_SECOND = 2;
const TICK_MS = 1000 / TICKS_A_SECOND;
/** The longest period of a bed's routine work. */
export const TICKS_A_ROUND = 20;

/** Emits once, after a while. */
function after(time: Time, delayMs: number): Observable<void> {
  return new Observable((subscriber) => time.after(delayMs, () => subscriber.next()));
}

/** A rising count. `phase`, from 0 to 1, shifts it within a round, so that beds do not all do their work at once. */
export function ticks(time: Time, phase: number): Observable<number> {
  const shift = phase * TICKS_A_ROUND;
  return after(time, (shift % 1) * TICK_MS).pipe(
    switchMap(() => new Observable<void>((subscriber) => time.every(TICK_MS, () => subscriber.next()))),
    map((_, count) => count + Math.floor(shift)),
  );
}
