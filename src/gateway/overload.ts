import { BehaviorSubject, distinctUntilChanged, filter, firstValueFrom, map, type Observable } from 'rxjs';
import type { Cancel } from '../../drivers/time.js';
import { type Shed, shedSchema } from '../messages/status.js';
import type { GatewayTime } from '../pipeline/clock/index.js';

const REVIEW_MS = 1000;
/**
 * Later than a frame for so long sheds one more step, once that has been so for some reviews in a row. One stall, however
 * long, spans only one review. Counting reviews alone would shed ever more slowly as the turns of the loop grow long.
 */
const LATE = { ms: 40, forMs: 2900, reviews: 3 };
/** The last step costs every bed its trust, which a little lateness is not worth. */
const LAST_STEP_MS = 250;
/** Calm for so many reviews takes one step back. Where that overloads the gateway again, the next try waits longer. */
const CALM = { ms: 15, reviews: 5, mostReviews: 160 };
/** A step that has held for so many reviews was no relapse. */
const RELAPSE_REVIEWS = 30;

/** Decides, from the event loop's lateness, what work is left undone so that beats and alerts stay on time. */
export class Overload {
  /** Over the last second or so. */
  latenessMs = 0;
  /** What is left undone, in the order in which it went. Empty unless the gateway is overloaded. */
  shed: readonly Shed[] = [];
  readonly #steps$ = new BehaviorSubject(0);
  #lateReviews = 0;
  /** When it was last on time, or shed a step. */
  #lateSinceMs = 0;
  #calmReviews = 0;
  #calmNeeded = CALM.reviews;
  #sinceRestored = Number.POSITIVE_INFINITY;

  constructor(private readonly time: GatewayTime) {}

  /** Gives the present value at once, and then each change. */
  get shed$(): Observable<readonly Shed[]> {
    return this.#steps$.pipe(
      distinctUntilChanged(),
      map(() => this.shed),
    );
  }

  start(): Cancel {
    this.time.takeLatenessMs();
    this.#lateSinceMs = this.time.nowMs();
    return this.time.every(REVIEW_MS, () => this.#review());
  }

  /** Settles as soon as this work is not shed. */
  async allows(work: Shed): Promise<void> {
    await firstValueFrom(this.shed$.pipe(filter((shed) => !shed.includes(work))));
  }

  #review(): void {
    this.latenessMs = this.time.takeLatenessMs();
    const limitMs = this.shed.length < shedSchema.options.length - 1 ? LATE.ms : LAST_STEP_MS;
    this.#lateReviews = this.latenessMs > limitMs ? this.#lateReviews + 1 : 0;
    if (this.#lateReviews === 0) this.#lateSinceMs = this.time.nowMs();
    this.#calmReviews = this.latenessMs < CALM.ms ? this.#calmReviews + 1 : 0;
    this.#sinceRestored++;
    if (this.#lateReviews >= LATE.reviews && this.time.nowMs() - this.#lateSinceMs >= LATE.forMs) {
      if (this.#sinceRestored < RELAPSE_REVIEWS) this.#calmNeeded = Math.min(2 * this.#calmNeeded, CALM.mostReviews);
      this.#sinceRestored = Number.POSITIVE_INFINITY;
      this.#shedSteps(this.shed.length + 1);
    } else if (this.shed.length > 0 && this.#calmReviews >= this.#calmNeeded) {
      this.#sinceRestored = 0;
      this.#shedSteps(this.shed.length - 1);
    } else if (this.shed.length === 0 && this.#sinceRestored === RELAPSE_REVIEWS) this.#calmNeeded = CALM.reviews;
  }

  #shedSteps(steps: number): void {
    this.#lateSinceMs = this.time.nowMs();
    this.#calmReviews = 0;
    this.shed = shedSchema.options.slice(0, steps);
    this.#steps$.next(this.shed.length);
  }
}
