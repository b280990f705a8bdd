import { getPriority, setPriority } from 'node:os';
import { parentPort } from 'node:worker_threads';
import { type Fit, type FitJob, fitInterval } from '../pipeline/fit.js';

export type FitReply = { readonly fit: Fit } | { readonly refusal: string };

// Linux keeps a priority for each thread, so fits can give way to the streams. Elsewhere it would slow the whole process.
if (process.platform === 'linux') setPriority(Math.min(19, getPriority() + 5));

function answer(job: FitJob): FitReply {
  try {
    return { fit: fitInterval(job) };
  } catch (error) {
    return { refusal: (error as Error).message };
  }
}

parentPort?.on('message', (job: FitJob) => parentPort?.postMessage(answer(job)));
