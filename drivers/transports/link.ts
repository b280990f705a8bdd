import { atMost, ignore } from '../deadline.js';
import type { Connection, Session } from '../driver.js';

/** An open two-way pipe of bytes. A loss of the link is reported to the session that opened it. */
export interface Link {
  /** Sets who gets the bytes that arrive from now on. */
  listen(receive: (chunk: Buffer) => void): void;
  /** Has a deadline, and still works after the session has ended, so that a device can be told to stop. */
  write(bytes: Buffer): Promise<void>;
  close(): Promise<void>;
}

/** How to start and stop a device's stream. */
export interface Handshake {
  start(): Promise<void>;
  stop?(): Promise<void>;
}

const STOP_MS = 700;

/** Runs a handshake on an open link. However it ends, the device is told to stop and the link is closed. */
export async function shakeHands(
  link: Connection,
  session: Pick<Session, 'time' | 'signal'>,
  handshake: Handshake,
): Promise<Connection> {
  const close = async (): Promise<void> => {
    if (handshake.stop) await atMost({ time: session.time }, STOP_MS, handshake.stop()).catch(ignore);
    await link.close();
  };
  try {
    session.signal.throwIfAborted();
    await handshake.start();
  } catch (error) {
    await close().catch(ignore);
    throw error;
  }
  return { close };
}
