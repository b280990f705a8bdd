import { pause } from '../deadline.js';
import type { Session } from '../driver.js';
import { addressOf } from '../options.js';
import { ask, drain } from '../transports/dialogue.js';
import type { Link } from '../transports/link.js';
import { type BitalinoOptions, INPUTS } from './options.js';

export const GATT = {
  service: 'c566488a-0882-4e1b-a6d0-0b717e652234',
  write: '4051eb11-bf0a-4c74-8730-a48f4193fcea',
  notify: '40fdba6b-672e-47c4-808a-e529adff3633',
};

/** Stops the board in any state. The other stop command, 00, sets the battery threshold of an idle board. */
export const STOP = 0xff;
export const VERSION = 0x07;
export const SET_RATE = { 100: 0x83, 1000: 0xc3 };

/** The vendor's own library waits this long before each command. */
const COMMAND_GAP_MS = 100;
const REPLY_MS = 3000;
/** An rfcomm port opens at once and may connect 10 s later. Closing it before then would begin that anew. */
const MOST_TRIES = 5;

/** Stops the board, which may have streamed on since the link dropped, checks what it is, and sets its rate. */
export async function prepareBitalino(link: Link, options: BitalinoOptions, session: Session): Promise<void> {
  for (let tries = 1; ; tries++) {
    try {
      await identify(link, options, session);
      break;
    } catch (error) {
      if (tries === MOST_TRIES || session.signal.aborted) throw error;
    }
  }
  await pause(session, COMMAND_GAP_MS);
  await link.write(Buffer.of(SET_RATE[options.rateHz]));
  await pause(session, COMMAND_GAP_MS);
}

async function identify(link: Link, options: BitalinoOptions, session: Session): Promise<void> {
  const address = addressOf(options);
  const other = `The device on ${address} is no BITalino. Check \`${options.port ? 'port' : 'ble'}\`.`;
  await link.write(Buffer.of(STOP));
  await drain(link, session, other);
  const version = await ask(link, session, {
    send: () => link.write(Buffer.of(VERSION)),
    ending: '\n',
    timeoutMs: REPLY_MS,
    problem: `No BITalino answers on ${address}. Switch it on, and check that it is paired and in reach.`,
  });
  if (!version.includes('BITalino')) throw new Error(other);
}

export function startCommand({ inputs }: BitalinoOptions): Buffer {
  return Buffer.of(inputs.reduce((command, input) => command | (4 << INPUTS.indexOf(input)), 1));
}
