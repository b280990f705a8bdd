import type { EmulatedDriver } from '../emulator.js';
import { inOrder, rangeOf, scalingOf } from '../options.js';
import { decodeCounted } from '../sequence/counted.js';
import { openSerial } from '../transports/serial.js';
import { createOlimexCodec, HIGHEST_COUNT } from './codec.js';
import { emulateOlimex } from './emulator.js';
import { type OlimexOptions, olimexOptions } from './options.js';

const JITTER_MS = 250;

/** Olimex SHIELD-EKG-EMG boards on an Arduino. There is no handshake: the sketch streams from boot. */
export const olimexDriver: EmulatedDriver<OlimexOptions> = {
  name: 'olimex',
  options: olimexOptions,
  describe: ({ port, channels, inputs, rateHz, uvPerCount, zeroCount }) => ({
    address: port,
    channels,
    rateHz,
    rateTolerance: 0.01,
    packetMs: 20,
    counted: true,
    rangeUv: rangeOf([0, HIGHEST_COUNT], zeroCount, uvPerCount),
    scaling: scalingOf(uvPerCount, zeroCount, inputs ?? inOrder(channels)),
  }),
  async connect(options, session) {
    const counting = { width: options.channels.length, rateHz: options.rateHz, modulus: 256, jitterMs: JITTER_MS };
    const link = await openSerial(options.port, options.baudRate, session);
    link.listen(decodeCounted(session, counting, (sink) => createOlimexCodec(options, sink)));
    return link;
  },
  emulate: emulateOlimex,
};
