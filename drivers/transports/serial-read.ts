import type { EventEmitter } from 'node:events';
import { readSync } from 'node:fs';
import type { SerialPort } from 'serialport';
import type { Time } from '../time.js';

/** What serialport's binding has on Linux and macOS. */
interface UnixPort {
  readonly fd: number | null;
  readonly poller?: EventEmitter & { poll(events: number): void };
}

const READABLE = 1;
const WRITABLE = 2;
/** Linux keeps this much for a port, and gives it out 4 kB a read. */
const scratch = Buffer.allocUnsafe(68 * 1024);
/** A longer read may have left more behind. Asking again after each short one would double the calls. */
const LONG_READ_BYTES = 512;
/**
 * How much of its signal a port gives in one turn of the event loop. With one read a turn, a fast device would fall ever
 * further behind in an overloaded gateway. With no limit, the turns would grow too long for it to shed work in time.
 */
const TURN_MS = 1500;

/**
 * Passes on what an open port receives. The library's stream takes two trips through the thread pool for each chunk,
 * where it waits behind the disk, and it spins on a port that has hung up. Where it can, this reads in one call.
 */
export function readPort(port: SerialPort, time: Time, receive: (chunk: Buffer) => void, hungUp: () => void): void {
  const unix = port.port as unknown as UnixPort;
  const { poller } = unix;
  if (!poller) {
    port.on('data', receive);
    return;
  }
  const openedMs = time.nowMs();
  let totalBytes = 0;
  const turnBytes = (): number => (TURN_MS * totalBytes) / Math.max(1, time.nowMs() - openedMs);
  poller.on('readable', (error: Error | null) => {
    const length = error || unix.fd === null ? 0 : readBacklog(unix.fd, turnBytes);
    if (length === 0) {
      // The native side never lets go of the poller. Closing the port comes this way too.
      poller.removeAllListeners('readable');
      hungUp();
      return;
    }
    // Each request replaces the last, so a write that waits must be named again.
    poller.poll(poller.listenerCount('writable') > 0 ? READABLE | WRITABLE : READABLE);
    if (length === undefined) return;
    totalBytes += length;
    const chunk = Buffer.allocUnsafe(length);
    scratch.copy(chunk, 0, 0, length);
    receive(chunk);
  });
  poller.poll(READABLE);
}

function readBacklog(fd: number, turnBytes: () => number): number | undefined {
  let last = readNow(fd, 0);
  if (!last) return last;
  let length = last;
  while (last > LONG_READ_BYTES && length < Math.min(scratch.length, turnBytes())) {
    last = readNow(fd, length) ?? 0;
    length += last;
  }
  return length;
}

/** Gives 0 for a port that is gone, and undefined where nothing waits. */
function readNow(fd: number, at: number): number | undefined {
  try {
    return readSync(fd, scratch, at, scratch.length - at, null);
  } catch (error) {
    return /^(EAGAIN|EINTR)$/.test(String((error as NodeJS.ErrnoException).code)) ? undefined : 0;
  }
}
