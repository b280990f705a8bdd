import { z } from 'zod';
import type { ChannelInfo } from '../../calibration/beats/findings.js';
import { canonicalName } from '../../calibration/lead-names.js';
import { toEightLeads } from '../../calibration/lead-systems.js';
import type { DeviceInfo, Driver } from '../../drivers/driver.js';
import type { Sensor } from '../pipeline/sensors.js';
import { jsonSchemaOf } from './keys.js';

export type Role = 'input' | 'reference';

export interface DeviceConfig {
  readonly name: string;
  readonly role: Role;
  readonly driver: Driver;
  readonly options: unknown;
  readonly info: DeviceInfo;
  /** Set on the ward's reference, which runs for one bed at a time. */
  readonly isShared?: boolean;
  /** Set where this is not the device that was configured for its place in a bed, whose name, role and channels it has. */
  readonly standIn?: {
    /** What it was called as a spare. Null while no device serves the place. */
    readonly spare: string | null;
    /** The configured device's. The wearer's remembered beat is filed under it, whichever device serves. */
    readonly placeScaling?: string;
  };
}

const nameKey = z.string().min(1).max(64);

/** The keys that every device takes, beside its driver's own. */
export const commonDeviceKeys = z.object({
  name: nameKey.optional().describe('Shown in status and alerts'),
  role: z.enum(['input', 'reference']).default('input'),
});

function nameOf(role: Role, { channels }: DeviceInfo): string {
  if (channels.length <= 3) return channels.join('+');
  return role === 'reference' && channels.length >= 8 ? 'reference' : `${channels[0]}-${channels.at(-1)}`;
}

/** A replay must know its role, since a file's leads may be derived and a reference's are published as measured. */
function inRole(device: Omit<DeviceConfig, 'role'>, role: Role): DeviceConfig {
  const isReplayedReference = device.driver.name === 'replay' && role === 'reference';
  return { ...device, role, ...(isReplayedReference && { options: { ...Object(device.options), isReference: true } }) };
}

/** With `fixedRole`, the key `role` has no say. */
export function deviceSchema(drivers: readonly Driver[], fixedRole?: Role): z.ZodType<DeviceConfig> {
  const byName = new Map(drivers.map((driver) => [driver.name, driver]));
  return z
    .looseObject({ driver: z.enum([...byName.keys()]), ...commonDeviceKeys.shape })
    .transform(({ driver: driverName, name, role: givenRole, ...keys }, context) => {
      const role = fixedRole ?? givenRole;
      const driver = byName.get(driverName) as Driver;
      const parsed = driver.options.safeParse(keys);
      if (!parsed.success) {
        for (const issue of parsed.error.issues) context.addIssue({ ...issue });
        return z.NEVER;
      }
      const described = driver.describe(parsed.data);
      const info = { ...described, channels: described.channels.map(canonicalName) };
      return inRole({ name: name ?? nameOf(role, info), driver, options: parsed.data, info }, role);
    });
}

/** Whether a device of this driver must be told its channels. */
const needsChannels = (driver: Driver): boolean => jsonSchemaOf(driver.options).required?.includes('channels') ?? false;

/** A spare takes the channels of the device that it replaces, so one with a single channel need not name it. */
export function spareSchema(drivers: readonly Driver[]): z.ZodType<DeviceConfig> {
  return z
    .looseObject({ name: nameKey })
    .transform((keys): unknown => {
      const driver = drivers.find(({ name }) => name === keys.driver);
      return driver && needsChannels(driver) ? { channels: [keys.name], ...keys } : keys;
    })
    .pipe(deviceSchema(drivers))
    .transform((spare) => withTrueRoles([spare])[0]);
}

/** What a bed's own device is called while it is a spare, or serves in another place. */
export const spareNameOf = (patient: string, device: string): string => `${device} of ${patient}`;

/** A 12-lead front end alone is measured, not synthesized, whichever role it was given. */
export function withTrueRoles(devices: DeviceConfig[]): DeviceConfig[] {
  const holdLeads = (some: DeviceConfig[]): boolean => toEightLeads(channelsOf(some, 'input')) !== undefined;
  const isNeeded = (device: DeviceConfig): boolean => !holdLeads(devices.filter((other) => other !== device));
  return holdLeads(devices) && devices.every(isNeeded) ? devices.map((each) => inRole(each, 'reference')) : devices;
}

/** The channels of the devices in one role, in order. */
export function channelsOf(devices: readonly Pick<DeviceConfig, 'role' | 'info'>[], role: Role): string[] {
  return devices.flatMap((device) => (device.role === role ? device.info.channels : []));
}

/** Every channel, with what is stated of its device's range and high-pass. */
export function sensorsOf(
  devices: readonly Pick<DeviceConfig, 'role' | 'info'>[],
): Record<'inputs' | 'reference', (ChannelInfo & Sensor)[]> {
  const ofRole = (wanted: Role): (ChannelInfo & Sensor)[] =>
    devices.flatMap(({ role, info: { channels, rangeUv, highPassHz, highPassOrder } }) =>
      role === wanted ? channels.map((name) => ({ name, rangeUv, highPassHz, highPassOrder })) : [],
    );
  return { inputs: ofRole('input'), reference: ofRole('reference') };
}

/** What two readings of a configuration agree in for a device that has not changed. Each reading has its own drivers. */
export const comparableDevice = (device: DeviceConfig): unknown => ({ ...device, driver: device.driver.name });
