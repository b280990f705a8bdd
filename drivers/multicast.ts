import { Observable, type Subscriber } from 'rxjs';

/** A `Subject` that never ends, for blocks and frames. A subject makes a closure and an iterator for each value. */
export class Multicast<T> extends Observable<T> {
  /** Replaced, not changed, so that one may leave while a value goes round. */
  #subscribers: readonly Subscriber<T>[] = [];
  /** Most have just one, and reaching it through the list would be two more fetches from memory. */
  #only: Subscriber<T> | undefined;

  constructor() {
    super((subscriber) => this.#add(subscriber));
  }

  next(value: T): void {
    const subscribers = this.#subscribers;
    if (this.#only) this.#only.next(value);
    else for (let i = 0; i < subscribers.length; i++) subscribers[i].next(value);
  }

  #add(subscriber: Subscriber<T>): () => void {
    this.#set([...this.#subscribers, subscriber]);
    return () => this.#set(this.#subscribers.filter((other) => other !== subscriber));
  }

  #set(subscribers: readonly Subscriber<T>[]): void {
    this.#subscribers = subscribers;
    this.#only = subscribers.length === 1 ? subscribers[0] : undefined;
  }
}
