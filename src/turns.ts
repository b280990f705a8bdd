/** Runs tasks one after another. A task that fails tells its caller, and does not hold up the next. */
export class Turns {
  #last: Promise<unknown> = Promise.resolve();

  take<T>(task: () => Promise<T>): Promise<T> {
    const result = this.#last.then(task);
    this.#last = result.catch(() => {});
    return result;
  }

  /** Settles when every task taken so far has ended. */
  async finished(): Promise<void> {
    await this.#last;
  }
}
