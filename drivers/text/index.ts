import { ignore } from '../deadline.js';
import type { Session } from '../driver.js';
import type { EmulatedDriver } from '../emulator.js';
import { addressOf, rangeOf } from '../options.js';
import { decodeCounted } from '../sequence/counted.js';
import { type Handshake, type Link, shakeHands } from '../transports/link.js';
import { openLink } from '../transports/open.js';
import { createTextCodec } from './codec.js';
import { emulateText } from './emulator.js';
import { clockFieldOf, countingOf, scalingOfFormat } from './format.js';
import { type TextOptions, textOptions } from './options.js';

const REPEAT_START_MS = 1000;

/** One sample a line, as Arduino sketches print them, over a serial port or the Nordic UART service. */
export const textDriver: EmulatedDriver<TextOptions> = {
  name: 'text',
  options: textOptions,
  describe: (options) => ({
    address: addressOf(options),
    channels: options.channels,
    rateHz: options.rateHz,
    rateTolerance: 0.02,
    packetMs: options.ble ? 50 : 20,
    counted: clockFieldOf(options) !== undefined,
    rangeUv: options.rangeCounts && rangeOf(options.rangeCounts, options.zeroCount, options.uvPerCount),
    highPassHz: options.highPassHz,
    highPassOrder: options.highPassOrder,
    scaling: scalingOfFormat(options),
  }),
  async connect(options, session) {
    const link = await openLink(options, options.gatt, session);
    return shakeHands(link, session, handshake(link, options, session));
  },
  emulate: emulateText,
};

function handshake(link: Link, options: TextOptions, session: Session): Handshake {
  const { start, stop } = options;
  const counting = countingOf(options);
  let stopAsking = ignore;
  const watched: Session = {
    ...session,
    samples(samples) {
      stopAsking();
      session.samples(samples);
    },
  };
  return {
    async start() {
      link.listen(decodeCounted(start ? watched : session, counting, (sink) => createTextCodec(options, sink)));
      if (!start) return;
      // Opening the port resets many boards, which miss the start text while they boot. So it is repeated.
      const ask = (): Promise<void> => link.write(Buffer.from(start));
      stopAsking = session.time.every(REPEAT_START_MS, () => ask().catch(session.fail));
      await ask();
    },
    async stop() {
      stopAsking();
      if (stop) await link.write(Buffer.from(stop));
    },
  };
}
