import { ignore } from '../deadline.js';
import type { Session } from '../driver.js';
import { addressOf, type Place } from '../options.js';
import { openGatt } from './ble.js';
import type { Link } from './link.js';
import { openSerial } from './serial.js';

/** A BLE service that serves as a pipe of bytes. */
interface GattPipe {
  readonly service: string;
  readonly notify: string;
  readonly write?: string;
}

/** Opens a pipe of bytes to a device that is either on a serial port or on BLE. */
export async function openLink(place: Place & { baudRate: number }, pipe: GattPipe, session: Session): Promise<Link> {
  if (place.port !== undefined) return openSerial(place.port, place.baudRate, session);
  const missing = 'Check that it is the kind of device that the configuration says.';
  const gatt = await openGatt(addressOf(place), { uuid: pipe.service, missing }, session);
  let receive: (chunk: Buffer) => void = ignore;
  try {
    await gatt.subscribe(pipe.notify, (chunk) => receive(chunk));
  } catch (error) {
    await gatt.close();
    throw error;
  }
  return {
    listen(receiver) {
      receive = receiver;
    },
    write: (bytes) => gatt.write(pipe.write ?? pipe.notify, bytes),
    close: () => gatt.close(),
  };
}
