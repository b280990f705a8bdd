import { Observable, type OperatorFunction, Subscriber } from 'rxjs';

// These do what `map` and `subscribe` do, in one object a step where those take six. With hundreds of beds none of a bed's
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

  override next(block: In): void {
    if (this.isStopped) return;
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

/** Hands each value to a consumer, until either that or the stream fails. */
export class ConsumerSubscriber<T> extends Subscriber<T> {
  constructor(
    private readonly consumer: Consumer<T>,
    private readonly onError: (error: unknown) => void,
  ) {
    super();
  }

  override next(value: T): void {
    if (this.isStopped) return;
    try {
      this.consumer.take(value);
    } catch (error) {
      this.error(error);
    }
  }

  protected override _error(error: unknown): void {
    this.unsubscribe();
    this.onError(error);
  }
}

/** Passes each block through a kernel. */
export function through<In, Out>(kernel: Kernel<In, Out>): OperatorFunction<In, Out> {
  return (source$) => new Observable((output) => source$.subscribe(new KernelSubscriber(output, kernel)));
}
