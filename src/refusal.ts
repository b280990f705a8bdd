import type { Cause } from './messages/causes.js';

export type RefusalStatus = 400 | 403 | 404 | 409 | 413 | 422 | 429 | 502 | 503 | 504;

/** An error whose message is for whoever asked, with the HTTP status that it deserves. */
export class Refusal extends Error {
  constructor(
    readonly status: RefusalStatus,
    message: string,
    cause?: Cause,
  ) {
    super(message, cause && { cause });
  }
}
