import { within } from '../deadline.js';
import type { Session } from '../driver.js';
import type { Gatt } from '../transports/ble.js';
import type { Handshake } from '../transports/link.js';
import { formatOf, GSP, type Notification, REFERENCE, SUBSCRIBE, UNSUBSCRIBE } from './codec.js';
import type { MovesenseOptions } from './options.js';

const REPLY_MS = 5000;
/** What a notification holds where no larger MTU was agreed. */
const DEFAULT_MTU_BYTES = 20;
const REBOOT = 'Restart it by taking its battery out for a moment.';

const CURES: Record<number, string> = {
  404: 'Check `rateHz` and `compact`, and that its firmware has ECG.',
  501: 'It does not have this rate. Set `rateHz` to 128, 256 or 512.',
};

/** `receive` deals with each notification and says what it was. */
export function movesenseHandshake(
  gatt: Gatt,
  options: MovesenseOptions,
  session: Session,
  receive: (bytes: Buffer) => Notification,
): Handshake {
  return {
    async start() {
      let settle: ((status: number) => void) | undefined;
      const answer = new Promise<number>((resolve) => {
        settle = resolve;
      });
      let sawData = false;
      await gatt.subscribe(GSP.notify, (bytes) => {
        const notification = receive(bytes);
        if (notification.kind === 'reply') settle?.(notification.status);
        // A reply can be lost, and older firmware sends none.
        if (notification.kind === 'data') settle?.(200);
        if (notification.kind === 'damaged' && !sawData && bytes.length === DEFAULT_MTU_BYTES) {
          const cure = 'Use an adapter with Bluetooth 4.2 or later.';
          session.fail(new Error(`Packets from ${options.ble} are cut short by the link's MTU. ${cure}`));
        }
        sawData ||= notification.kind === 'data';
      });
      const command = Buffer.from([SUBSCRIBE, REFERENCE, ...Buffer.from(formatOf(options).path), 0]);
      const answered = gatt.write(GSP.write, command).then(() => answer);
      const status = await within(session, REPLY_MS, `${options.ble} does not answer. ${REBOOT}`, answered);
      if (status !== 200 && status !== 202) {
        throw new Error(`${options.ble} refused to start its ECG (status ${status}). ${CURES[status] ?? REBOOT}`);
      }
    },
    stop: () => gatt.write(GSP.write, Buffer.of(UNSUBSCRIBE, REFERENCE)),
  };
}
