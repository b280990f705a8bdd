import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdirSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { ignore } from '../../../drivers/deadline.js';
import type { Link } from '../../../drivers/transports/link.js';

/**
 * Makes a pseudo-terminal at `path` with socat, and gives the device's end of it. As on a real port, bytes sent while
 * nobody has it open are lost; kept, they would reach the next reader as if they were new.
 */
export async function createVirtualPort(path: string, fail: (error: Error) => void): Promise<Link> {
  if (existsSync(path) || resolve(path).startsWith('/dev/')) {
    throw new Error(`${path} is taken or is a real port. Give the device a new path such as /tmp/p1, or use --port.`);
  }
  mkdirSync(dirname(path), { recursive: true });
  const address = `pty,raw,echo=0,wait-slave,pty-interval=0.02,link=${path.replace(/[^\w/.-]/g, '\\$&')}`;
  let socat: ChildProcessWithoutNullStreams;
  let receive: (chunk: Buffer) => void = ignore;
  let isRead = false;
  let isClosed = false;

  const start = (): Promise<void> =>
    new Promise((ready, reject) => {
      let log = '';
      socat = spawn('socat', ['-d', '-d', '-t', '0', address, 'stdio']);
      socat.on('error', () => reject(new Error('Making a port needs socat. Install it, or use --port.')));
      socat.stdin.on('error', ignore);
      socat.stdout.on('data', (chunk: Buffer) => receive(chunk));
      socat.stderr.setEncoding('utf8').on('data', (text: string) => {
        log = log.slice(-1000) + text;
        isRead ||= log.includes('starting data transfer');
      });
      const linked = setInterval(() => {
        if (!existsSync(path)) return;
        clearInterval(linked);
        ready();
      }, 5);
      // socat ends when the reader closes the port.
      socat.once('close', () => {
        clearInterval(linked);
        if (isClosed) ready();
        else if (isRead) start().catch(fail);
        else reject(new Error(`socat could not make ${path}: ${/ E (.*)/.exec(log)?.[1] ?? 'it was ended'}`));
        isRead = false;
      });
    });

  await start();
  return {
    listen(receiver) {
      receive = receiver;
    },
    async write(bytes) {
      if (isRead && !socat.stdin.writableNeedDrain) socat.stdin.write(bytes);
    },
    async close() {
      isClosed = true;
      if (socat.kill()) await once(socat, 'close');
    },
  };
}
