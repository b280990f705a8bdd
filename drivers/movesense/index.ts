import type { EmulatedDriver } from '../emulator.js';
import { scalingOf } from '../options.js';
import { numberPackets } from '../sequence/stamped.js';
import { openGatt } from '../transports/ble.js';
import { shakeHands } from '../transports/link.js';
import { decodeNotification, GSP, type Notification, PACKET_ROWS } from './codec.js';
import { emulateMovesense } from './emulator.js';
import { movesenseHandshake } from './handshake.js';
import { type MovesenseOptions, movesenseOptions } from './options.js';

/** Movesense HR+, MD and Flash sensors. */
export const movesenseDriver: EmulatedDriver<MovesenseOptions> = {
  name: 'movesense',
  options: movesenseOptions,
  describe: ({ ble, channels, rateHz, compact, invert }) => ({
    address: ble,
    channels,
    rateHz,
    rateTolerance: 0.01,
    packetMs: (1000 * PACKET_ROWS) / rateHz,
    counted: true,
    rangeUv: compact ? [-32_767, 32_767] : undefined,
    highPassHz: 0.5,
    scaling: scalingOf(invert ? -1 : 1, 0),
  }),
  async connect(options, session) {
    const missing = 'Update its firmware to 2.3 or later, which has the GATT SensorData Protocol.';
    const gatt = await openGatt(options.ble, { uuid: GSP.service, missing }, session);
    const rowsPerMs = options.rateHz / 1000;
    const deliver = numberPackets(session, {
      width: 1,
      rateHz: options.rateHz,
      tolerance: 0.02,
      // Stamps are whole milliseconds, and at 256 Hz a packet takes 62.5.
      slack: 1.5 * rowsPerMs,
      equalPackets: true,
      modulus: 2 ** 32 * rowsPerMs,
    });
    const receive = (bytes: Buffer): Notification => {
      const notification = decodeNotification(bytes, options);
      if (notification.kind === 'damaged') session.rejected(1);
      if (notification.kind === 'data') {
        deliver({ position: notification.timestampMs * rowsPerMs + PACKET_ROWS - 1, data: notification.uv });
      }
      return notification;
    };
    return shakeHands(gatt, session, movesenseHandshake(gatt, options, session, receive));
  },
  emulate: emulateMovesense,
};
