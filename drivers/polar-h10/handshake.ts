import { ignore, within } from '../deadline.js';
import type { Session } from '../driver.js';
import type { Gatt } from '../transports/ble.js';
import type { Handshake } from '../transports/link.js';
import { decodeControl, PMD, START, STOP } from './codec.js';

const REPLY_MS = 5000;
export const ALREADY_SO = 6;

const CURES: Record<number, string> = {
  10: "The link's MTU is too small. Use an adapter with Bluetooth 4.2 or later.",
  13: 'Take it off the charger.',
};

export function polarHandshake(
  gatt: Gatt,
  name: string,
  session: Session,
  receive: (frame: Buffer) => void,
): Handshake {
  let onReply: (reply: { opcode: number; status: number }) => void = ignore;

  const command = async (bytes: Buffer): Promise<number> => {
    const status = new Promise<number>((resolve) => {
      onReply = (reply) => reply.opcode === bytes[0] && resolve(reply.status);
    });
    const answered = gatt.write(PMD.control, bytes).then(() => status);
    const problem = `${name} does not answer. Recent firmware needs pairing: remove any old pairing, and pair it anew.`;
    return within(session, REPLY_MS, problem, answered);
  };

  return {
    async start() {
      await gatt.subscribe(PMD.control, (bytes) => {
        const message = decodeControl(bytes);
        if (message === 'stopped') session.fail(new Error(`${name} ended its stream. Check its battery.`));
        else if (message) onReply(message);
      });
      await gatt.subscribe(PMD.data, receive);
      let status = await command(START);
      if (status === ALREADY_SO) {
        await command(STOP);
        status = await command(START);
      }
      if (status === 0) return;
      const cure = CURES[status] ?? 'Take it off the strap for a minute, and close any app that uses it.';
      throw new Error(`${name} refused to start its ECG (status ${status}). ${cure}`);
    },
    // A stream left running keeps the strap awake until its cell is empty.
    stop: () => gatt.write(PMD.control, STOP),
  };
}
