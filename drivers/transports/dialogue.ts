import { ignore, pause, type Waiter, within } from '../deadline.js';
import type { Link } from './link.js';

const QUIET_MS = 150;
const MOST_QUIET_TRIES = 20;
const LONGEST_REPLY = 2048;

/** Discards what arrives until the link is quiet. Rejects with `problem` if it never is. */
export async function drain(link: Link, waiter: Waiter, problem: string): Promise<void> {
  for (let tries = 0; tries < MOST_QUIET_TRIES; tries++) {
    let isQuiet = true;
    link.listen(() => {
      isQuiet = false;
    });
    await pause(waiter, QUIET_MS);
    if (isQuiet) return;
  }
  throw new Error(problem);
}

interface Question {
  send(): Promise<void>;
  /** What closes the reply. */
  readonly ending: string;
  readonly timeoutMs: number;
  /** The error when no reply comes. */
  readonly problem: string;
}

/** Sends a command and returns the text of the reply, without its ending. */
export async function ask(link: Link, waiter: Waiter, { send, ending, timeoutMs, problem }: Question): Promise<string> {
  let text = '';
  const reply = new Promise<string>((resolve) => {
    link.listen((chunk) => {
      text = text.slice(-LONGEST_REPLY) + chunk.toString('latin1');
      if (text.includes(ending)) resolve(text.slice(0, text.indexOf(ending)));
    });
  });
  try {
    await send();
    return await within(waiter, timeoutMs, problem, reply);
  } finally {
    link.listen(ignore);
  }
}
