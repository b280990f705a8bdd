import { type DeviceConfig, spareNameOf } from '../config/devices.js';
import type { PatientConfig, Settings } from '../config/settings.js';
import type { Replacement } from '../store/spares-file.js';

export type WardDevices = Pick<Settings, 'patients' | 'spares'>;

/** Where each of a ward's devices serves. `patients` have the devices that serve them, and `spares` are the free ones. */
export interface Placement extends WardDevices {
  /** Those that still hold under this configuration. */
  readonly replacements: readonly Replacement[];
}

const VACANT =
  'The spare that stood in for it is no longer set up, and its own device is in use elsewhere. Replace it.';

const channelCount = ({ info: { channels } }: DeviceConfig): string =>
  channels.length === 1 ? '1 channel' : `${channels.length} channels`;

/** Why a spare cannot take a device's place, if it cannot. Its rate does not matter, as every device is resampled. */
export function misfitOf(spare: DeviceConfig, place: DeviceConfig): string | undefined {
  const [own, wanted] = [spare.info.channels, place.info.channels];
  if (place.isShared) return "The ward's reference belongs to no bed, so no spare can take its place.";
  if (own.length !== wanted.length)
    return `${spare.name} has ${channelCount(spare)}, and ${place.name} has ${channelCount(place)}.`;
  // Channels are taken over in their order, which must not give one lead another's name.
  const areNamed = place.role === 'reference' || own.every((name) => wanted.includes(name));
  if (areNamed && own.some((name, i) => name !== wanted[i])) {
    return `${spare.name} gives ${own.join(', ')}, and ${place.name} gives ${wanted.join(', ')}.`;
  }
  return undefined;
}

/** Every device that can change its place, under the name that it has as a spare. */
export function movableDevices({ patients, spares }: WardDevices): Map<string, DeviceConfig> {
  const ofBeds = patients.flatMap(({ id, devices }) =>
    devices.flatMap((device) => (device.isShared ? [] : { ...device, name: spareNameOf(id, device.name) })),
  );
  return new Map([...spares, ...ofBeds].map((device) => [device.name, device]));
}

/** The name as a spare of the device that serves a bed's place. Null where none does. */
export const servingName = (patient: string, { name, standIn }: DeviceConfig): string | null =>
  standIn ? standIn.spare : spareNameOf(patient, name);

/** A spare with the name, role and channels of a configured device. */
export function inPlace(spare: DeviceConfig, { name, role, info }: DeviceConfig): DeviceConfig {
  const standIn = { spare: spare.name, placeScaling: info.scaling };
  return { ...spare, name, role, info: { ...spare.info, channels: info.channels }, standIn };
}

/** It shows as a lost device, so that somebody is alerted and can replace it. */
function vacancy(place: DeviceConfig): DeviceConfig {
  const { name, options } = place.driver;
  const driver = { name, options, describe: () => place.info, connect: () => Promise.reject(new Error(VACANT)) };
  return { ...place, driver, standIn: { spare: null, placeScaling: place.info.scaling } };
}

/**
 * Lays the stored replacements over a configuration. A place whose spare is gone gets its own device back, unless that
 * is now on another wearer.
 */
export function placementOf(configured: WardDevices, stored: readonly Replacement[]): Placement {
  const free = movableDevices(configured);
  const standIns = new Map<string, DeviceConfig>();
  const replacements = stored.filter(({ patient, device, with: name, address }) => {
    const place = configured.patients.find(({ id }) => id === patient)?.devices.find((each) => each.name === device);
    const spare = free.get(name);
    if (!place || !spare || misfitOf(spare, place) || standIns.has(spareNameOf(patient, device))) return false;
    // The name now stands for a device that is on another wearer, as when a spare was written into its bed for good.
    if (spare.info.address !== address && stored.some((other) => other.address === spare.info.address)) return false;
    free.delete(name);
    standIns.set(spareNameOf(patient, device), inPlace(spare, place));
    return true;
  });
  const served = ({ id, devices }: PatientConfig): DeviceConfig[] =>
    devices.map((place) => {
      const own = spareNameOf(id, place.name);
      return standIns.get(own) ?? (place.isShared || free.delete(own) ? place : vacancy(place));
    });
  const patients = configured.patients.map((patient) => ({ ...patient, devices: served(patient) }));
  return { patients, spares: [...free.values()], replacements };
}
