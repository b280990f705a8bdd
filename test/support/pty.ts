import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, constants, existsSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { ReadStream } from 'node:tty';
import { onTestFinished } from 'vitest';
import { scratchFolder } from './scratch.js';

/**
 * A pair of pseudo-terminals joined by socat, which stands for a serial cable. The gateway opens `port`. The device
 * is either a program that opens `devicePort`, or the test itself through `write` and `onData`.
 */
export async function startPty() {
  const folder = scratchFolder();
  const port = join(folder, 'gateway');
  const devicePort = join(folder, 'device');
  let socat: ChildProcess | undefined;
  let stream: ReadStream | undefined;
  let receive: ((bytes: Buffer) => void) | undefined;

  const deviceEnd = () => {
    if (stream || !socat) return stream;
    const descriptor = openSync(devicePort, constants.O_RDWR | constants.O_NOCTTY | constants.O_NONBLOCK);
    const opened = new ReadStream(descriptor, { writable: true });
    // Node opens a terminal again under a descriptor of its own, and leaves this one to us.
    if (opened._handle.fd !== descriptor) closeSync(descriptor);
    stream = opened.on('data', (bytes) => receive?.(bytes)).on('error', () => {});
    return stream;
  };

  const plug = async () => {
    const started = spawn('socat', [`pty,raw,echo=0,link=${port}`, `pty,raw,echo=0,link=${devicePort}`], {
      stdio: 'ignore',
    });
    await once(started, 'spawn');
    while (!existsSync(port) || !existsSync(devicePort)) {
      if (started.exitCode !== null) throw new Error('socat could not make a pair of pseudo-terminals.');
      await sleep(1);
    }
    socat = started;
    if (receive) deviceEnd();
  };

  const unplug = async () => {
    const running = socat;
    socat = undefined;
    stream?.destroy();
    stream = undefined;
    // The links go first: the system may give the terminals' numbers to another test at once.
    for (const link of [port, devicePort]) rmSync(link, { force: true });
    if (running?.kill('SIGKILL')) await once(running, 'exit');
  };

  onTestFinished(unplug);
  await plug();
  return {
    port,
    devicePort,
    plug,
    unplug,
    /** Sends bytes as the device. They are lost while it is unplugged. */
    write: (bytes: Uint8Array | string) => void deviceEnd()?.write(bytes),
    /** The same, but this thread stands still until the bytes wait in the gateway's port. Linux only. */
    writeBlocking(text: string) {
      const written = () => Number(/wchar: (\d+)/.exec(readFileSync(`/proc/${socat.pid}/io`, 'utf8'))[1]);
      const total = written() + Buffer.byteLength(text);
      writeFileSync(devicePort, text, { flag: constants.O_WRONLY | constants.O_NOCTTY });
      for (let tries = 0; written() < total; tries++) if (tries > 5e6) throw new Error('socat passes nothing on.');
    },
    /** Hears what the gateway writes, also after a replug. */
    onData(receiver: (bytes: Buffer) => void) {
      receive = receiver;
      deviceEnd();
    },
  };
}
