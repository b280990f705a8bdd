import { MessageChannel } from 'node:worker_threads';
import PQueue from 'p-queue';
import { Piscina } from 'piscina';
import { causeOf } from '../messages/causes.js';
import { Refusal } from '../refusal.js';
import { LOWEST_PRIORITY } from './priority.js';
import type { Order, Outcome } from './worker.js';

const IDLE_MS = 20_000;
/** The share of its deadline for which a job gives way. On a host with no idle core it would never end. */
const PATIENCE = 1 / 6;
const STARVED = Symbol('starved');

interface LaneLimits {
  /** What a message calls one job. */
  readonly noun: string;
  readonly threads: number;
  readonly mostWaiting: number;
  /** From the job's start on a thread. */
  readonly deadlineMs: number;
  /** Of the JavaScript heap. Typed arrays lie outside it, so a job checks their size before it makes them. */
  readonly heapMiB: number;
  readonly nice: number;
  /** How long a job that is called off may run on. Stopping it ends its thread, and the next job waits for a new one. */
  readonly graceMs?: number;
}

export interface JobOptions<Part> {
  /** Ends the job, whether it waits or runs. */
  readonly signal?: AbortSignal;
  /** Takes what the job sends on its way. The job's `send` settles when this has. */
  readonly onPart?: (part: Part) => unknown;
  /** Unless an ordinary thread is at hand, it runs only on an idle core. If none comes, the job is begun again. */
  readonly givesWay?: boolean;
}

type Task = Pick<Order, 'moduleUrl' | 'name' | 'input'>;

/** A thread cannot load TypeScript. Where its caller runs from source, as in a test, it gets the module's build. */
function builtOf(url: string): string {
  const root = new URL('../..', import.meta.url).href;
  return url.endsWith('.ts') ? url.replace(root, `${root}dist/`).replace(/ts$/, 'js') : url;
}

function poolOf({ threads, heapMiB }: LaneLimits, idleTimeout: number): Piscina<Order, Outcome> {
  const pool = new Piscina<Order, Outcome>({
    filename: builtOf(import.meta.url.replace(/lane(?=\.[jt]s$)/, 'worker')),
    minThreads: 0,
    maxThreads: threads,
    idleTimeout,
    resourceLimits: { maxOldGenerationSizeMb: heapMiB },
    // The flags of the host program, such as --input-type, may be ones that a worker refuses.
    execArgv: [],
    // Otherwise a thread stands still between jobs, and closes neither their files nor their ports.
    atomics: 'disabled',
    recordTiming: false,
  });
  // A thread that fails between jobs is replaced for the next.
  return pool.on('error', () => {});
}

/** Threads for one kind of job, and its queue. An ordinary thread exists only while there is work, and for a moment after. */
export class Lane {
  /** Jobs wait here and not in a pool, which does not tell when one starts. */
  readonly #queue: PQueue;
  readonly #ordinary: Piscina<Order, Outcome>;
  /** Threads that give way. Their priority cannot be raised again. They are kept, as lowering one holds up the streams. */
  readonly #lowered: Piscina<Order, Outcome>;

  constructor(private readonly limits: LaneLimits) {
    this.#queue = new PQueue({ concurrency: limits.threads });
    this.#ordinary = poolOf(limits, IDLE_MS);
    this.#lowered = poolOf(limits, Infinity);
  }

  async run(moduleUrl: string, name: string, input: unknown, options: JobOptions<never> = {}): Promise<unknown> {
    const { noun, mostWaiting } = this.limits;
    if (this.#queue.size >= mostWaiting) throw new Refusal(429, `Too many are waiting for ${noun}. Try again soon.`);
    const task = { moduleUrl: builtOf(moduleUrl), name, input };
    const outcome = await this.#queue.add(() => this.#onThread(task, options), { signal: options.signal });
    if ('result' in outcome) return outcome.result;
    const { error, status, code } = outcome;
    throw status ? new Refusal(status, error.message, causeOf(error)) : Object.assign(error, code && { code });
  }

  async #onThread(task: Task, { signal, onPart, givesWay }: JobOptions<never>): Promise<Outcome> {
    const { noun, deadlineMs, heapMiB, nice, graceMs } = this.limits;
    const isLowered = givesWay && this.#ordinary.threads.length === 0;
    const stop = new AbortController();
    const timer = isLowered
      ? setTimeout(() => stop.abort(STARVED), PATIENCE * deadlineMs)
      : setTimeout(() => stop.abort(new Refusal(422, `Gave up on ${noun} after ${deadlineMs / 1000} s.`)), deadlineMs);
    const stopNow = (): void => stop.abort(signal?.reason);
    let grace: NodeJS.Timeout | undefined;
    const abort = (): void => {
      if (graceMs) grace = setTimeout(stopNow, graceMs);
      else stopNow();
    };
    signal?.addEventListener('abort', abort);
    const { port1: parts, port2: port } = new MessageChannel();
    const take = async (part: never): Promise<void> => {
      await onPart?.(part);
      parts.postMessage('taken');
    };
    parts.on('message', (part) => take(part as never).catch((error) => stop.abort(error)));
    try {
      const order = { ...task, port, nice: isLowered ? LOWEST_PRIORITY : nice };
      return await (isLowered ? this.#lowered : this.#ordinary).run(order, {
        signal: stop.signal,
        transferList: [port],
      });
    } catch (error) {
      if (stop.signal.reason === STARVED) return this.#onThread(task, { signal, onPart });
      stop.signal.throwIfAborted();
      const isTooLarge = (error as NodeJS.ErrnoException).code === 'ERR_WORKER_OUT_OF_MEMORY';
      throw isTooLarge ? new Refusal(413, `Gave up on ${noun} that needed more than ${heapMiB} MiB.`) : error;
    } finally {
      clearTimeout(timer);
      clearTimeout(grace);
      signal?.removeEventListener('abort', abort);
      parts.close();
    }
  }
}
