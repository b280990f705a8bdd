import type { MessagePort } from 'node:worker_threads';
import type { RefusalStatus } from '../refusal.js';
import { lowerPriority } from './priority.js';

export interface Order {
  readonly moduleUrl: string;
  readonly name: string;
  readonly input: unknown;
  /** The thread's priority, from 0 (as the streams) to 19. */
  readonly nice: number;
  /** Carries the job's parts, and one answer back for each that has been taken. */
  readonly port: MessagePort;
}

/** A copy of an error between threads keeps only its class, message and cause, so the rest goes beside it. */
export interface Failure {
  readonly error: Error;
  readonly status?: RefusalStatus;
  readonly code?: string;
}

export type Outcome = { readonly result: unknown } | Failure;

export default async function work({ moduleUrl, name, input, nice, port }: Order): Promise<Outcome> {
  const senders: (() => void)[] = [];
  port.on('message', () => senders.shift()?.());
  function send(part: unknown): Promise<void> {
    port.postMessage(part);
    return new Promise((taken) => senders.push(taken));
  }
  try {
    lowerPriority(nice);
    return { result: await (await import(moduleUrl))[name](input, send) };
  } catch (error) {
    const { status, code } = error as Partial<Failure>;
    return { error: error instanceof Error ? error : new Error(String(error)), status, code };
  }
}
