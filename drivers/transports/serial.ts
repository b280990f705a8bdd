import { promisify } from 'node:util';
import { ignore, messageOf, within } from '../deadline.js';
import type { Session } from '../driver.js';
import type { Link } from './link.js';
import { readPort } from './serial-read.js';

const WRITE_MS = 1000;
/** The library holds a buffer of this size for each port. Its default is 64 kB; a terminal gives 4 kB a read. */
const READ_BYTES = 8192;

/** Opens a serial port as 8N1, and locks it. */
export async function openSerial(
  path: string,
  baudRate: number,
  session: Pick<Session, 'time' | 'fail'>,
): Promise<Link> {
  const { SerialPort } = await import('serialport');
  const port = new SerialPort({ path, baudRate, autoOpen: false, highWaterMark: READ_BYTES });
  let receive: (chunk: Buffer) => void = ignore;
  let isClosing = false;
  let closing: Promise<void> | undefined;
  // An unplugged port may report a close, an error or nothing at all. The supervisor's watchdog covers the last.
  const unplugged = (): void => {
    if (!isClosing) session.fail(new Error(`${path} was disconnected. Check its cable.`));
  };
  port.on('error', unplugged).on('close', unplugged);
  try {
    await promisify(port.open.bind(port))();
  } catch (error) {
    throw new Error(explain(path, messageOf(error)));
  }
  const deliver = (chunk: Buffer): void => {
    try {
      receive(chunk);
    } catch (error) {
      session.fail(new Error(`The data from ${path} could not be decoded: ${messageOf(error)}`));
    }
  };
  readPort(port, session.time, deliver, unplugged);
  return {
    listen(receiver) {
      receive = receiver;
    },
    write(bytes) {
      const problem = `${path} does not accept data. Check its cable.`;
      // A write to a closed port would wait for it to open again, and one to a full port would queue without bound.
      if (!port.isOpen || port.writableNeedDrain) return Promise.reject(new Error(problem));
      const written = new Promise<void>((resolve, reject) => {
        port.write(bytes, (error) => (error ? reject(new Error(problem)) : resolve()));
      });
      return within({ time: session.time }, WRITE_MS, problem, written);
    },
    close() {
      receive = ignore;
      isClosing = true;
      // Only `close` frees the lock; `destroy` does not.
      closing ??= new Promise((resolve) => port.close(() => resolve()));
      return closing;
    },
  };
}

/** The library's errors carry no code, only the system's words. */
function explain(path: string, message: string): string {
  if (/No such file|File not found/i.test(message)) {
    return `${path} does not exist. Plug the device in; \`leadgate scan\` lists the ports.`;
  }
  if (/Cannot lock port|busy|Access denied/i.test(message)) {
    return `${path} is in use. Close the other program, such as a serial monitor, ModemManager or a second gateway.`;
  }
  if (/Permission denied/i.test(message)) {
    return `No permission to open ${path}. Run \`sudo usermod -aG dialout $USER\` and log in again.`;
  }
  return `${path} cannot be opened as a serial port (${message.replace(/^Error:? /, '')}). Check \`port\`.`;
}
