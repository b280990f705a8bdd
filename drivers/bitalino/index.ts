import type { EmulatedDriver } from '../emulator.js';
import { addressOf, rangeOf, scalingOf } from '../options.js';
import { decodeCounted } from '../sequence/counted.js';
import { shakeHands } from '../transports/link.js';
import { openLink } from '../transports/open.js';
import { createBitalinoCodec } from './codec.js';
import { emulateBitalino } from './emulator.js';
import { SPAN_UV } from './frame.js';
import { GATT, prepareBitalino, STOP, startCommand } from './handshake.js';
import { type BitalinoOptions, bitalinoOptions } from './options.js';

const JITTER_MS = 250;

/** The BITalino (r)evolution with ECG sensors, over Bluetooth serial or BLE. */
export const bitalinoDriver: EmulatedDriver<BitalinoOptions> = {
  name: 'bitalino',
  options: bitalinoOptions,
  describe(options) {
    const uvPerCount = (options.invert ? -SPAN_UV : SPAN_UV) / 1024;
    return {
      address: addressOf(options),
      channels: options.channels,
      rateHz: options.rateHz,
      rateTolerance: 0.01,
      packetMs: 50,
      counted: true,
      rangeUv: rangeOf([0, 1023], 512, uvPerCount),
      highPassHz: 0.5,
      scaling: scalingOf(uvPerCount, 512, options.inputs),
    };
  },
  async connect(options, session) {
    const counting = { width: options.channels.length, rateHz: options.rateHz, modulus: Infinity, jitterMs: JITTER_MS };
    const link = await openLink(options, GATT, session);
    return shakeHands(link, session, {
      async start() {
        await prepareBitalino(link, options, session);
        link.listen(decodeCounted(session, counting, (sink) => createBitalinoCodec(options, sink)));
        await link.write(startCommand(options));
      },
      stop: () => link.write(Buffer.of(STOP)),
    });
  },
  emulate: emulateBitalino,
};
