import { bitalinoDriver } from './bitalino/index.js';
import { cytonDriver } from './cyton/index.js';
import type { EmulatedDriver } from './emulator.js';
import { movesenseDriver } from './movesense/index.js';
import { mqttDriver } from './mqtt/index.js';
import { olimexDriver } from './olimex/index.js';
import { polarDriver } from './polar-h10/index.js';
import { protocentralDriver } from './protocentral/index.js';
import { textDriver } from './text/index.js';

/** The drivers of real devices. Each loads its serial, BLE or MQTT library only when it connects. */
export const DRIVERS: readonly EmulatedDriver[] = [
  textDriver,
  polarDriver,
  movesenseDriver,
  cytonDriver,
  bitalinoDriver,
  olimexDriver,
  protocentralDriver,
  mqttDriver,
];
