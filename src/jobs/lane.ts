import { createRequire } from 'node:module';
import { pathToFileURL } from 'node:url';
import { Worker } from 'node:worker_threads';
import { Refusal } from '../refusal.js';
import { LOWEST_PRIORITY } from './priority.js';
import { type Failure, GO_ON, type Order, type Report } from './protocol.js';

/** A thread cannot load TypeScript, so it runs the built code even where its caller runs from source. */
const BUILT = new URL('dist/src/', pathToFileURL(createRequire(import.meta.url).resolve('leadgate/package.json')));
const IDLE_MS = 20_000;
/** The share of its deadline for which a job gives way. On a host with no idle core it would never end. */
const PATIENCE = 1 / 6;
const STARVED = Symbol('starved');

export interface LaneLimits {
  /** What a message calls one job. */
  readonly noun: string;
  readonly threads: number;
  readonly mostWaiting: number;
  /** From the job's start on a thread. */
  readonly deadlineMs: number;
  /** Of the JavaScript heap. Typed arrays lie outside it, so a job checks their size before it makes them. */
  readonly heapMiB: number;
  readonly nice: number;
}

export interface JobOptions<Part> {
  /** Ends the job, whether it waits or runs. */
  readonly signal?: AbortSignal;
  /** Takes what the job sends on its way. The job's `send` settles when this has. */
  readonly onPart?: (part: Part) => unknown;
  /** Where it needs a new thread, that runs only on an idle core. If none comes, the job is begun again. */
  readonly givesWay?: boolean;
}

type Task = Omit<Order, 'nice'>;

function rebuild({ error, status, code }: Failure): Error {
  return status ? new Refusal(status, error.message) : Object.assign(error, code && { code });
}

/** Threads for one kind of job, and its queue. An ordinary thread exists only while there is work, and for a moment after. */
export class Lane {
  readonly #idle = new Map<Worker, NodeJS.Timeout | undefined>();
  readonly #waiting = new Set<() => void>();
  /** Threads that give way. Their priority cannot be raised again. They are kept, as lowering one holds up the streams. */
  readonly #lowered = new WeakSet<Worker>();
  #running = 0;

  constructor(private readonly limits: LaneLimits) {}

  async run(module: string, name: string, input: unknown, options: JobOptions<never> = {}): Promise<unknown> {
    await this.#turn(options.signal);
    try {
      options.signal?.throwIfAborted();
      const outcome = await this.#onThread({ moduleUrl: new URL(module, BUILT).href, name, input }, options);
      if ('error' in outcome) throw rebuild(outcome);
      return outcome.result;
    } finally {
      const [next] = this.#waiting;
      if (next) next();
      else this.#running--;
    }
  }

  async #turn(signal: AbortSignal | undefined): Promise<void> {
    const { threads, mostWaiting, noun } = this.limits;
    signal?.throwIfAborted();
    if (this.#running < threads) return void this.#running++;
    if (this.#waiting.size >= mostWaiting) throw new Refusal(429, `Too many are waiting for ${noun}. Try again soon.`);
    return new Promise((resolve, reject) => {
      const leave = (): void => {
        this.#waiting.delete(leave);
        signal?.removeEventListener('abort', leave);
        if (signal?.aborted) reject(signal.reason);
        else resolve();
      };
      this.#waiting.add(leave);
      signal?.addEventListener('abort', leave);
    });
  }

  async #onThread(
    task: Task,
    { signal, onPart, givesWay }: JobOptions<never>,
  ): Promise<Exclude<Report, { part: unknown }>> {
    const { noun, deadlineMs, heapMiB, nice } = this.limits;
    const worker = this.#takeThread(givesWay);
    const isLowered = this.#lowered.has(worker);
    const order: Order = { ...task, nice: isLowered ? LOWEST_PRIORITY : nice };
    let cleanUp = (): void => {};
    try {
      const outcome = await new Promise<Exclude<Report, { part: unknown }>>((resolve, reject) => {
        const late = (): void => reject(new Refusal(422, `Gave up on ${noun} after ${deadlineMs / 1000} s.`));
        const timer = isLowered ? setTimeout(reject, PATIENCE * deadlineMs, STARVED) : setTimeout(late, deadlineMs);
        const abort = (): void => reject(signal?.reason);
        const crash = (error: NodeJS.ErrnoException): void => {
          const isTooLarge = error.code === 'ERR_WORKER_OUT_OF_MEMORY';
          reject(isTooLarge ? new Refusal(413, `Gave up on ${noun} that needed more than ${heapMiB} MiB.`) : error);
        };
        let taken: Promise<unknown> = Promise.resolve();
        const hear = (report: Report): void => {
          taken = taken
            .then(async () => {
              if (!('part' in report)) return resolve(report);
              await onPart?.(report.part as never);
              worker.postMessage(GO_ON);
            })
            .catch(reject);
        };
        cleanUp = () => {
          clearTimeout(timer);
          signal?.removeEventListener('abort', abort);
          worker.off('message', hear).off('error', crash);
        };
        signal?.addEventListener('abort', abort);
        worker.on('message', hear).on('error', crash).postMessage(order);
      }).finally(() => cleanUp());
      this.#idle.set(worker, isLowered ? undefined : setTimeout(() => this.#dismiss(worker), IDLE_MS).unref());
      worker.unref();
      return outcome;
    } catch (error) {
      this.#dismiss(worker);
      if (error === STARVED) return this.#onThread(task, { signal, onPart });
      throw error;
    }
  }

  #takeThread(givesWay = false): Worker {
    for (const [worker, timer] of this.#idle) {
      clearTimeout(timer);
      this.#idle.delete(worker);
      return worker;
    }
    // The flags of the host program, such as --input-type, may be ones that a worker refuses.
    const options = { execArgv: [], resourceLimits: { maxOldGenerationSizeMb: this.limits.heapMiB } };
    const worker = new Worker(new URL('jobs/worker.js', BUILT), options);
    if (givesWay) this.#lowered.add(worker);
    return worker.on('error', () => this.#dismiss(worker));
  }

  #dismiss(worker: Worker): void {
    clearTimeout(this.#idle.get(worker));
    this.#idle.delete(worker);
    void worker.terminate();
  }
}
