import { pause } from '../deadline.js';
import type { Session } from '../driver.js';
import { ask, drain } from '../transports/dialogue.js';
import type { Link } from '../transports/link.js';
import { type CytonOptions, GAINS } from './options.js';
import type { Wiring } from './wiring.js';

const REPLY_MS = 4000;
/** Firmware 1 loses characters that come faster. */
const SLOW_CHARACTER_MS = 15;

/** Stops the board, which may still be streaming, resets it and sets every channel. Packets do not state the gain. */
export async function prepareCyton(link: Link, options: CytonOptions, wiring: Wiring, session: Session): Promise<void> {
  const { port } = options;
  const cure = "Switch the board to PC and the dongle to GPIO 6, and check the board's battery.";
  const command = async (text: string): Promise<string> => {
    const reply = await ask(link, session, {
      send: () => link.write(Buffer.from(text)),
      ending: '$$$',
      timeoutMs: REPLY_MS,
      problem: `No Cyton answers on ${port}. ${cure}`,
    });
    if (/failed to poll/i.test(reply)) throw new Error(`The dongle on ${port} cannot reach its Cyton. ${cure}`);
    if (/Failure|Timeout/.test(reply)) {
      throw new Error(`The Cyton on ${port} refused "${text}" with ${JSON.stringify(reply.slice(-80))}. Restart it.`);
    }
    return reply;
  };
  const spell = async (text: string): Promise<void> => {
    for (const character of text) {
      await link.write(Buffer.from(character));
      await pause(session, SLOW_CHARACTER_MS);
    }
  };

  await link.write(Buffer.from('s'));
  await drain(link, session, `The device on ${port} does not stop sending, so it is no Cyton. Check \`port\`.`);
  const banner = await command('v');
  if (!banner.includes('OpenBCI')) throw new Error(`The device on ${port} is no Cyton. Check \`port\`.`);
  const send = banner.includes('Firmware:') ? command : spell;
  // A Daisy would halve the rate, and twelve leads need only eight channels.
  if (banner.includes('On Daisy')) await send('c');
  for (let pin = 0; pin < 8; pin++) await send(channelSettings(pin, options, wiring));
  await drain(link, session, `The Cyton on ${port} began to send by itself. Restart it.`);
}

function channelSettings(pin: number, { gain }: CytonOptions, { routes, common }: Wiring): string {
  const isUsed = routes.some((route) => route.pin === pin);
  // Power down, gain, input (1 is shorted), in the bias drive, on SRB2; and SRB1, which holds for the whole board.
  const own = isUsed ? `0${GAINS.indexOf(gain)}01${common === 'srb2' ? 1 : 0}` : '10100';
  return `x${pin + 1}${own}${common === 'srb1' ? 1 : 0}X`;
}
