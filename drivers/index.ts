/** What the package exports for drivers written elsewhere. */
export type { Connection, Device, DeviceBlock, DeviceInfo, Driver, LinkStatus, Samples, Session } from './driver.js';
export { superviseDevice } from './supervisor.js';
export { type Cancel, systemTime, type Time } from './time.js';
export { type Gatt, type NeededService, openGatt } from './transports/ble.js';
export type { Link } from './transports/link.js';
export { openSerial } from './transports/serial.js';
