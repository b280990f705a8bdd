import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import type { Fit, FitJob } from '../pipeline/fit.js';
import { TaskQueue } from '../task-queue.js';
import type { FitOrder, FitReply } from './fit-worker.js';

const DEADLINE_MS = 120_000;
const CROWD = 8;
const IDLE_MS = 20_000;

/** Runs fits one after another on a worker thread, which exists only while there is work. A bed has one job at most. */
export class FitQueue {
  #worker: Worker | undefined;
  readonly #jobs = new TaskQueue();
  #idle: NodeJS.Timeout | undefined;
  #waiting = 0;
  #isClosed = false;

  fit(job: FitJob): Promise<Fit> {
    this.#waiting++;
    return this.#jobs.add(() => this.#run(job).finally(() => this.#waiting--));
  }

  close(): void {
    this.#isClosed = true;
    this.#dismiss();
  }

  async #run(job: FitJob): Promise<Fit> {
    if (this.#isClosed) throw new Error('The gateway is stopping');
    clearTimeout(this.#idle);
    // The flags of the host program, such as --input-type, may be ones that a worker refuses.
    this.#worker ??= new Worker(new URL('./fit-worker.js', import.meta.url), { execArgv: [] });
    this.#worker.postMessage({ job, isCrowded: this.#waiting > CROWD } satisfies FitOrder);
    const [reply]: FitReply[] = await once(this.#worker, 'message', { signal: AbortSignal.timeout(DEADLINE_MS) }).catch(
      (error: Error) => {
        this.#dismiss();
        throw new Error(`The fit did not finish (${error.message})`);
      },
    );
    this.#idle = setTimeout(() => this.#dismiss(), IDLE_MS).unref();
    if ('refusal' in reply) throw new Error(reply.refusal);
    return reply.fit;
  }

  #dismiss(): void {
    void this.#worker?.terminate();
    this.#worker = undefined;
  }
}
