import { constants, setPriority } from 'node:os';
import { parentPort } from 'node:worker_threads';
import { type Fit, type FitJob, fitInterval } from '../pipeline/fit.js';

export type FitReply = { readonly fit: Fit } | { readonly refusal: string };

export interface FitOrder {
  readonly job: FitJob;
  /** Whether many beds are calibrating, so that the streams need every core that they can get. */
  readonly isCrowded: boolean;
}

/** Linux keeps a priority for each thread. Elsewhere this would slow the whole process. */
function giveWay(): void {
  if (process.platform === 'linux') setPriority(constants.priority.PRIORITY_LOW);
}

function answer(job: FitJob): FitReply {
  try {
    return { fit: fitInterval(job) };
  } catch (error) {
    return { refusal: (error as Error).message };
  }
}

parentPort?.on('message', ({ job, isCrowded }: FitOrder) => {
  if (isCrowded) giveWay();
  parentPort?.postMessage(answer(job));
});
