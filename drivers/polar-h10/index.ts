import { z } from 'zod';
import type { EmulatedDriver } from '../emulator.js';
import { bleKey, channelsKey, invertKey, scalingOf } from '../options.js';
import { numberPackets } from '../sequence/stamped.js';
import { openGatt } from '../transports/ble.js';
import { shakeHands } from '../transports/link.js';
import { decodeFrame, FRAME_ROWS, PMD, RANGE_UV, RATE_HZ } from './codec.js';
import { emulatePolar } from './emulator.js';
import { polarHandshake } from './handshake.js';

const polarOptions = z.strictObject({ ble: bleKey, channels: channelsKey(1), invert: invertKey });

/** The specification allows 5 % over the whole range of temperature, and 2 % on a body. */
const STAMPING = { width: 1, rateHz: RATE_HZ, tolerance: 0.05, slack: 0.5, equalPackets: true };

/** The Polar H10 chest strap. */
export const polarDriver: EmulatedDriver<z.infer<typeof polarOptions>> = {
  name: 'polar-h10',
  options: polarOptions,
  describe: ({ ble, channels, invert }) => ({
    address: ble,
    channels,
    rateHz: RATE_HZ,
    rateTolerance: 0.02,
    packetMs: (1000 * FRAME_ROWS) / RATE_HZ,
    counted: true,
    rangeUv: [-RANGE_UV, RANGE_UV],
    highPassHz: 0.7,
    scaling: scalingOf(invert ? -1 : 1, 0),
  }),
  async connect({ ble, invert }, session) {
    const missing = 'ECG needs a Polar H10 with firmware 3.0.35 or later; update it with a Polar app.';
    const gatt = await openGatt(ble, { uuid: PMD.service, missing, needsPairing: true }, session);
    const deliver = numberPackets(session, STAMPING);
    const receive = (bytes: Buffer): void => {
      const frame = decodeFrame(bytes);
      if (frame === 'damaged') session.rejected(1);
      if (typeof frame === 'string') return;
      const position = (Number(frame.timestampNs / 1000n) * RATE_HZ) / 1e6;
      deliver({ position, data: invert ? frame.uv.map((uv) => -uv) : frame.uv });
    };
    return shakeHands(gatt, session, polarHandshake(gatt, ble, session, receive));
  },
  emulate: emulatePolar,
};
