import { readdir, realpath } from 'node:fs/promises';
import { join } from 'node:path';
import type { Finding } from './finding.js';

interface Port {
  readonly path: string;
  readonly manufacturer?: string;
  readonly vendorId?: string;
  readonly productId?: string;
}

/** The FTDI FT231X, which is in the Cyton's dongle and in other things too. */
const CYTON_DONGLE = '0403:6015';

const namesIn = (folder: string): Promise<string[]> => readdir(folder).catch(() => []);

/** Lists the serial ports, by names that survive a replug where there are such. It opens none. */
export async function listSerial(deviceFolder = '/dev'): Promise<Finding[]> {
  const { SerialPort } = await import('serialport');
  // On Linux the library asks udevadm, which containers often lack.
  const listed: Port[] = await SerialPort.list().catch(() => []);
  const present = (await namesIn(deviceFolder))
    .filter((name) => /^(tty(USB|ACM)|rfcomm)\d+$/.test(name))
    .map((name): Port => ({ path: join(deviceFolder, name) }));
  const ports = new Map([...present, ...listed].map((port) => [port.path, port]));

  const lastingNames = new Map<string, string>();
  for (const name of await namesIn(join(deviceFolder, 'serial/by-id'))) {
    const link = join(deviceFolder, 'serial/by-id', name);
    lastingNames.set(await realpath(link).catch(() => link), link);
  }
  // Linux lists dozens of ports on the main board that lead nowhere.
  const real = [...ports.values()].filter(({ path }) => !/^\/dev\/ttyS\d+$/.test(path));
  return real.map((port) => recognise(port, lastingNames.get(port.path) ?? port.path));
}

function recognise({ path, manufacturer, vendorId, productId }: Port, port: string): Finding {
  const usb = vendorId && `${vendorId}:${productId}`.toLowerCase();
  const note = [path, manufacturer, usb].filter(Boolean).join(', ');
  if (usb === CYTON_DONGLE) {
    return {
      note: `${note}: perhaps a Cyton's dongle`,
      device: { driver: 'cyton', port, wiring: '12-lead', role: 'reference' },
    };
  }
  if (/BITalino/i.test(port)) return { note, device: { driver: 'bitalino', port, inputs: ['A2'] }, unnamed: 1 };
  return { note: `${note}: \`leadgate scan ${port}\` listens to what it sends` };
}
