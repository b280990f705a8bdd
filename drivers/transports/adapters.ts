import { readdir, readFile, realpath, stat } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';

/** What tells one USB serial adapter from another. */
export interface Adapter {
  /** Its maker, model and serial number. Absent where it has no number of its own. */
  readonly serial?: string;
  /** The controller and the chain of hubs' sockets that it is plugged into. */
  readonly socket: string;
}

export interface PluggedAdapter extends Adapter {
  readonly path: string;
}

/** What whole batches of adapters carry: CP2102s leave the factory as 0001, and copies of the FT232R as A50285BI. */
export const STOCK_SERIAL_NUMBER = /^(.{0,4}|0+1?|0?123456789?\w*|A50285BI)$/;

const NUMBERED = /^tty(USB|ACM)\d+$/;
/** As in `…/0000:00:14.0/usb1/1-2/1-2.3/1-2.3:1.0/ttyUSB0/tty/ttyUSB0`. The bus's number can change, and is left out. */
const USB_PATH = /^(?<device>.*\/devices\/(?<controller>.*)\/usb\d+\/.*)\/\d+-(?<hubs>[\d.]+):\d+\.(?<face>\d+)\//;

/**
 * For a port whose name can pass to another adapter, the folder that lists those adapters. Linux numbers them in the
 * order in which they appear, and gives a name by id to the last of those that share it. Undefined for any other name,
 * which the user has fixed.
 */
export function folderOfUnsteady(port: string): string | undefined {
  if (NUMBERED.test(basename(port))) return dirname(port);
  return /^(.*)\/serial\/by-id\/[^/]+$/.exec(port)?.[1];
}

const attribute = (folder: string, name: string): Promise<string> =>
  readFile(join(folder, name), 'utf8').then(
    (text) => text.trim(),
    () => '',
  );

/** It goes by the device's number, since a container may know it under another name. Undefined for all but a USB port. */
export async function adapterAt(path: string, sysfs: string): Promise<PluggedAdapter | undefined> {
  const tty = await stat(path)
    .then(({ rdev }) =>
      realpath(join(sysfs, 'dev/char', `${(rdev >> 8) & 0xfff}:${(rdev & 0xff) | ((rdev >>> 20) << 8)}`)),
    )
    .catch(() => undefined);
  const usb = tty && USB_PATH.exec(tty)?.groups;
  if (!usb) return undefined;
  const [vendor, product, number, line] = await Promise.all([
    ...['idVendor', 'idProduct', 'serial'].map((name) => attribute(usb.device, name)),
    attribute(join(tty, '../..'), 'port_number'),
  ]);
  // One adapter may have several ports.
  const port = `port ${usb.face}.${line || 0}`;
  return {
    path,
    serial: STOCK_SERIAL_NUMBER.test(number) ? undefined : `${vendor}:${product} ${number} ${port}`,
    socket: `${usb.hubs} of ${usb.controller}, ${port}`,
  };
}

export async function adaptersIn(folder: string, sysfs: string): Promise<PluggedAdapter[]> {
  const names = (await readdir(folder).catch(() => [])).filter((name) => NUMBERED.test(name));
  const found = await Promise.all(names.map((name) => adapterAt(join(folder, name), sysfs)));
  return found.filter((adapter) => adapter !== undefined);
}

export const isInPlace = (known: Adapter, adapter: Adapter): boolean =>
  known.serial === adapter.serial && known.socket === adapter.socket;

/** Whether it may be the known one: by its serial number, or else by its socket. */
export const resembles = (known: Adapter, adapter: Adapter): boolean =>
  known.serial === adapter.serial && (known.serial !== undefined || known.socket === adapter.socket);

/** Finds a port's known adapter among those that are plugged in. `others` are those that serve other ports. */
export function findAdapter(
  known: Adapter,
  plugged: readonly PluggedAdapter[],
  others: readonly Adapter[],
  port: string,
): PluggedAdapter | undefined {
  const free = plugged.filter((adapter) => !others.some((other) => resembles(other, adapter)));
  const moved = free.filter((adapter) => resembles(known, adapter));
  return (
    plugged.find((adapter) => isInPlace(known, adapter)) ??
    // Cloned adapters share a serial number, and then only the socket tells them apart.
    (moved.length === 1 ? moved[0] : undefined) ??
    // A new one in the same socket has been put there to replace it, unless the port names the old one by its id.
    free.find(({ socket }) => socket === known.socket && NUMBERED.test(basename(port)))
  );
}
