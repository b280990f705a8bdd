import type { RefusalStatus } from '../refusal.js';

export interface Order {
  readonly moduleUrl: string;
  readonly name: string;
  readonly input: unknown;
  /** The thread's priority, from 0 (as the streams) to 19. */
  readonly nice: number;
}

/** Sent to the thread once a part has been taken. */
export const GO_ON = 'go on';

/** A copy of an error between threads keeps only its class and message, so the rest goes beside it. */
export interface Failure {
  readonly error: Error;
  readonly status?: RefusalStatus;
  readonly code?: string;
}

export type Report = { readonly part: unknown } | { readonly result: unknown } | Failure;
