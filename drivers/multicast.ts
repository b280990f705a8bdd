import { Observable, type Subscriber } from 'rxjs';

/** A `Subject` that never ends, for blocks and frames. A subject makes a closure and an iterator for each value. */
export class Multicast<T> extends Observable<T> {
  /** Replaced, not changed, so that one may leave while a value goes round. */
  #subscribers: readonly Subscriber<T>[] = [];

  constructor() {
    super((subscriber) => this.#add(subscriber));
  }

  next(value: T): void {
    const subscribers = this.#subscribers;
    for (let i = 0; i < subscribers.length; i++) subscribers[i].next(value);
  }

  #add(subscriber: Subscriber<T>): () => void {
    this.#subscribers = [...this.#subscribers, subscriber];
    return () => {
      this.#subscribers = this.#subscribers.filter((other) => other !== subscriber);
    };
  }
}
