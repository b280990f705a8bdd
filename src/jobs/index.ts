import { type JobOptions, Lane } from './lane.js';

/** Each kind of job has threads of its own, so that a long export holds up neither a fit nor a read. */
const LANES = {
  // A bed has one fit at most, which bounds their queue.
  fit: new Lane({ noun: 'a fit', threads: 1, mostWaiting: Infinity, deadlineMs: 120_000, heapMiB: 512, nice: 0 }),
  search: new Lane({ noun: 'a search', threads: 1, mostWaiting: 8, deadlineMs: 300_000, heapMiB: 512, nice: 5 }),
  read: new Lane({ noun: 'a read', threads: 2, mostWaiting: 32, deadlineMs: 30_000, heapMiB: 256, nice: 0 }),
  export: new Lane({ noun: 'an export', threads: 2, mostWaiting: 4, deadlineMs: 3_600_000, heapMiB: 512, nice: 5 }),
};

/** Makes the thread for fits that give way. That forks the process, which is best done before there are streams to hold up. */
export async function prepareToGiveWay(signal: AbortSignal): Promise<void> {
  await LANES.fit.run('jobs/priority.js', 'lowerPriority', 0, { signal, givesWay: true });
}

/** Sends a part of the result, or progress, and settles when the caller has taken it. */
export type Send<Part> = (part: Part) => Promise<void>;

// biome-ignore lint/suspicious/noExplicitAny: it stands for the types of whichever function is named
type Work = (input: any, send: Send<any>) => unknown;
type PartOf<F extends Work> = Parameters<F>[1] extends Send<infer Part> ? Part : never;

export type Job<F extends Work> = (
  input: Parameters<F>[0],
  options?: JobOptions<PartOf<F>>,
) => Promise<Awaited<ReturnType<F>>>;

/**
 * Makes a function that runs the export `name` of `module`, a path from src/, off the streams' thread. Input, parts and
 * result are copied between threads, so they are plain data; a view takes its whole buffer along.
 *
 *     const fit = defineJob<typeof fitInterval>('fit', 'pipeline/fit.js', 'fitInterval');
 */
export function defineJob<F extends Work>(lane: keyof typeof LANES, module: string, name: string): Job<F> {
  return (input, options) => LANES[lane].run(module, name, input, options) as ReturnType<Job<F>>;
}
