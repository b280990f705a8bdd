import { Observable, type OperatorFunction, Subscriber } from 'rxjs';

// These do what `map` and `tap` do, in one object a step where those take six. With hundreds of beds none of a bed's
// objects is still in the processor's cache at its next frame, and fetching them was a quarter of a frame's cost.

/** A stateful step of the pipeline. */
export interface Kernel<In, Out> {
  process(block: In): Out;
}

class KernelSubscriber<In, Out> extends Subscriber<In> {
  constructor(
    private readonly output: Subscriber<Out>,
    private readonly kernel: Kernel<In, Out>,
  ) {
    super(output);
  }

  protected override _next(block: In): void {
    try {
      this.output.next(this.kernel.process(block));
    } catch (error) {
      this.output.error(error);
    }
  }
}

/** What takes a stream's values. One object is quicker to reach than a function and the scopes that it closes over. */
export interface Consumer<T> {
  take(value: T): void;
}

class ConsumerSubscriber<T> extends Subscriber<T> {
  constructor(
    private readonly output: Subscriber<never>,
    private readonly consumer: Consumer<T>,
  ) {
    super(output);
  }

  protected override _next(value: T): void {
    try {
      this.consumer.take(value);
    } catch (error) {
      this.output.error(error);
    }
  }
}

/** Passes each block through a kernel. */
export function through<In, Out>(kernel: Kernel<In, Out>): OperatorFunction<In, Out> {
  return (source$) => new Observable((output) => source$.subscribe(new KernelSubscriber(output, kernel)));
}

/** Hands each value to a consumer. Only the stream's end, or an error of either, goes on. */
export function into<T>(consumer: Consumer<T>): OperatorFunction<T, never> {
  return (source$) => new Observable((output) => source$.subscribe(new ConsumerSubscriber(output, consumer)));
}
