import type { DeviceStatus } from './status.js';

/** A device that serves no bed, in the answer to `GET /api/patients/<id>/spares`. */
export interface SpareListing extends Pick<DeviceStatus, 'name' | 'driver' | 'state' | 'detail' | 'batteryPercent'> {
  /** The names of this bed's devices whose place it could take. */
  readonly fits: readonly string[];
}
