import type { EventEmitter } from 'node:events';
import { readSync } from 'node:fs';
import type { SerialPort } from 'serialport';

/** What serialport's binding has on Linux and macOS. */
interface UnixPort {
  readonly fd: number | null;
  readonly poller?: EventEmitter & { poll(events: number): void };
}

const READABLE = 1;
const WRITABLE = 2;
/** A terminal gives 4 kB a read. */
const scratch = Buffer.allocUnsafe(4096);

/**
 * Passes on what an open port receives. The library's stream takes two trips through the thread pool for each chunk,
 * where it waits behind the disk, and it spins on a port that has hung up. Where it can, this reads in one call.
 */
export function readPort(port: SerialPort, receive: (chunk: Buffer) => void, hungUp: () => void): void {
  const unix = port.port as unknown as UnixPort;
  const { poller } = unix;
  if (!poller) {
    port.on('data', receive);
    return;
  }
  poller.on('readable', (error: Error | null) => {
    const length = error || unix.fd === null ? 0 : readNow(unix.fd);
    if (length === 0) {
      // The native side never lets go of the poller. Closing the port comes this way too.
      poller.removeAllListeners('readable');
      hungUp();
      return;
    }
    // Each request replaces the last, so a write that waits must be named again.
    poller.poll(poller.listenerCount('writable') > 0 ? READABLE | WRITABLE : READABLE);
    if (length === undefined) return;
    const chunk = Buffer.allocUnsafe(length);
    scratch.copy(chunk, 0, 0, length);
    receive(chunk);
  });
  poller.poll(READABLE);
}

/** Gives 0 for a port that is gone, and undefined where nothing waits. */
function readNow(fd: number): number | undefined {
  try {
    return readSync(fd, scratch, 0, scratch.length, null);
  } catch (error) {
    return /^(EAGAIN|EINTR)$/.test(String((error as NodeJS.ErrnoException).code)) ? undefined : 0;
  }
}
