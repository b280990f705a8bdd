import type { Writable } from 'node:stream';

/** About 15 frames. A longer batch saves little more, and its first frame waits longer. */
const BATCH_BYTES = 16 * 1024;

/**
 * A system call costs more than making a frame, so the writes of one turn of the event loop go out together.
 * Call the returned function before each write.
 */
export function coalesceWrites(stream: Writable): () => void {
  let corked = false;
  let flushAtBytes = 0;
  const release = (): void => {
    corked = false;
    stream.uncork();
  };
  return () => {
    if (corked) {
      if (stream.writableLength < flushAtBytes) return;
      stream.uncork();
    } else {
      corked = true;
      setImmediate(release);
    }
    stream.cork();
    flushAtBytes = stream.writableLength + BATCH_BYTES;
  };
}
