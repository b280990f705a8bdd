/** Runs tasks one after another. A task that fails tells its caller, and does not hold up the next. */
export class TaskQueue {
  #last: Promise<unknown> = Promise.resolve();

  add<T>(task: () => Promise<T>): Promise<T> {
    const result = this.#last.then(task);
    this.#last = result.catch(() => {});
    return result;
  }

  /** Settles when every task added so far has ended. */
  async drained(): Promise<void> {
    await this.#last;
  }
}
