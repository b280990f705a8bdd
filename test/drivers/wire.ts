import type { Session } from '../../drivers/driver.js';
import { shakeHands } from '../../drivers/transports/link.js';

/** Stands in for the three transports at the byte boundary, so that a driver runs whole in virtual time. */
export class Wire {
  static current: Wire;
  /** What the host wrote, in order. */
  written: Buffer[] = [];
  openLinks = 0;
  toDevice: (bytes: Buffer) => void = () => {};
  #receivers = new Map<string, (bytes: Buffer) => void>();

  constructor() {
    Wire.current = this;
  }

  toHost(bytes: Buffer, characteristic = '') {
    (this.#receivers.get(characteristic) ?? this.#receivers.get(''))?.(bytes);
  }

  open() {
    this.openLinks++;
    const write = async (bytes: Buffer) => {
      this.written.push(bytes);
      this.toDevice(bytes);
    };
    const close = async () => {
      this.openLinks--;
      this.#receivers.clear();
    };
    return {
      write,
      close,
      listen: (receive, characteristic = '') => void this.#receivers.set(characteristic, receive),
    };
  }
}

export const openSerial = async () => Wire.current.open();

export async function openGatt() {
  const { write, close, listen } = Wire.current.open();
  return { close, write: (_, bytes) => write(bytes), subscribe: async (uuid, receive) => listen(receive, uuid) };
}

export function subscribe(_, session: Session, receive) {
  const link = Wire.current.open();
  return shakeHands(link, session, { start: async () => link.listen(receive) });
}
