import type { EmulatedDriver } from './emulator.js';
import { textDriver } from './text/index.js';

/** The drivers of real devices. Each loads its serial, BLE or MQTT library only when it connects. */
export const DRIVERS: readonly EmulatedDriver[] = [textDriver];
