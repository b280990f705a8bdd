import { availableParallelism } from 'node:os';
import { type JobOptions, Lane } from './lane.js';
import * as priority from './priority.js';

const WEEK_MS = 7 * 86_400_000;

/** Each kind of job has threads of its own, so that a long export holds up neither a fit nor a read. */
const LANES = {
  // A bed has one fit at most, which bounds their queue.
  fit: new Lane({ noun: 'a fit', threads: 1, mostWaiting: Infinity, deadlineMs: 120_000, heapMiB: 512, nice: 0 }),
  search: new Lane({ noun: 'a search', threads: 1, mostWaiting: 8, deadlineMs: 300_000, heapMiB: 512, nice: 5 }),
  read: new Lane({
    noun: 'a read',
    threads: 2,
    mostWaiting: 32,
    deadlineMs: 30_000,
    heapMiB: 256,
    nice: 0,
    graceMs: 1000,
  }),
  export: new Lane({ noun: 'an export', threads: 2, mostWaiting: 4, deadlineMs: 3_600_000, heapMiB: 512, nice: 5 }),
  // Of the commands that take folders. A thread takes about 100 MB, and their user can wait or press Ctrl-C.
  records: new Lane({
    noun: 'a record',
    threads: Math.min(8, availableParallelism()),
    mostWaiting: Infinity,
    deadlineMs: WEEK_MS,
    heapMiB: 2048,
    nice: 0,
  }),
};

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
 * Makes a function that runs an export of `module` off the streams' thread. The module tells a thread where to find it by
 * `export const MODULE_URL = import.meta.url`. Input, parts and result are copied between threads, so they are plain
 * data; a view takes its whole buffer along.
 *
 *     import * as fitting from '../pipeline/fit.js';
 *     const fit = defineJob('fit', fitting, 'fitInterval');
 */
export function defineJob<Name extends string, Module extends Record<Name, Work> & { MODULE_URL: string }>(
  lane: keyof typeof LANES,
  module: Module,
  name: Name,
): Job<Module[Name]> {
  return (input, options) => LANES[lane].run(module.MODULE_URL, name, input, options) as ReturnType<Job<Module[Name]>>;
}

/** Makes the thread for fits that give way. That forks the process, which is best done before there are streams to hold up. */
export function prepareToGiveWay(signal: AbortSignal): Promise<void> {
  return defineJob('fit', priority, 'lowerPriority')(0, { signal, givesWay: true });
}
