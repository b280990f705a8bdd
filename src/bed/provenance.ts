import { hash } from 'node:crypto';
import { isDeepStrictEqual } from 'node:util';
import type { PatientConfig } from '../config/settings.js';
import type { Fit } from '../pipeline/fit.js';
import type { CalibrationFile } from '../store/calibration-file.js';

type InputDevice = NonNullable<CalibrationFile['live']>['devices'][number];

/** What a calibration is made for. The reference is no part of it, and may be changed or left out later. */
export interface Wearer {
  readonly patient: PatientConfig;
  readonly stay: string;
  /** The configured name, where this stay goes by it. */
  readonly name?: string;
  readonly modelInputs: readonly string[];
}

/** A fit, with the patient id that its 12-lead file gave. */
export type NamedFit = Fit & Pick<CalibrationFile, 'referencePatientId'>;

const DEVICE_KEYS = ['driver', 'address', 'channels', 'rateHz', 'scaling'] as const;

function inputDevices({ devices }: PatientConfig): InputDevice[] {
  return devices
    .filter(({ role }) => role === 'input')
    .map(({ driver, info: { address, channels, rateHz, scaling } }) => ({
      driver: driver.name,
      address,
      channels: [...channels],
      rateHz,
      scaling,
    }));
}

export const inputDevicesHash = (patient: PatientConfig): string =>
  hash('sha1', JSON.stringify(inputDevices(patient)), 'base64url');

export function stampCalibration(
  { patient, stay, name, modelInputs }: Wearer,
  { alignment, ...fit }: NamedFit,
  createdAt: number,
): CalibrationFile {
  return {
    format: 'leadgate-calibration',
    version: 3,
    createdAt: Math.round(createdAt),
    inputs: [...modelInputs],
    filter: patient.filter,
    notchHz: patient.notchHz,
    ...fit,
    referenceAt: fit.method === 'wired' ? Math.round(createdAt) : fit.referenceAt,
    live: { patient: patient.id, name, stay, devices: inputDevices(patient), alignment },
  };
}

/** How a stored calibration differs from what is configured now, if it does. */
export function mismatchOf(file: CalibrationFile, { patient, stay, modelInputs }: Wearer): string | undefined {
  const { live } = file;
  if (!live) return 'it was made from a record, not by a gateway';
  const devices = inputDevices(patient);
  const facts: [what: string, then: unknown, now: unknown][] = [
    ['patient', live.patient, patient.id],
    // One configured name in place of another may be a new wearer whom nobody admitted.
    ["patient's name", live.name ?? patient.name, patient.name ?? live.name],
    ['stay', live.stay, stay],
    ['filter', file.filter, patient.filter],
    ['notchHz', file.notchHz, patient.notchHz],
    ['rateHz', file.model.rateHz, patient.rateHz],
    ['model', file.model.name, patient.calibration.model],
    ['inputs', file.inputs, modelInputs],
    ['number of input devices', live.devices.length, devices.length],
    ...devices.flatMap((device, i) =>
      DEVICE_KEYS.map((key): (typeof facts)[number] => [
        `${key} of ${device.channels.join('+')}`,
        live.devices[i]?.[key],
        device[key],
      ]),
    ),
  ];
  const [what, then, now] = facts.find(([, then, now]) => !isDeepStrictEqual(then, now)) ?? [];
  return what && `its ${what} was ${then ?? 'not set'} and is now ${now ?? 'not set'}`;
}

/** The channels whose device is not the stored calibration's. Undefined if anything else differs too. */
export function replacedInputs(file: CalibrationFile, wearer: Wearer): string[] | undefined {
  const { live } = file;
  const devices = inputDevices(wearer.patient);
  const channelsIn = (each: readonly InputDevice[]): unknown => each.map(({ channels }) => channels);
  if (!live || !isDeepStrictEqual(channelsIn(live.devices), channelsIn(devices))) return undefined;
  if (mismatchOf({ ...file, live: { ...live, devices } }, wearer)) return undefined;
  const isReplaced = (device: InputDevice, i: number): boolean =>
    DEVICE_KEYS.some((key) => !isDeepStrictEqual(device[key], live.devices[i][key]));
  return devices.filter(isReplaced).flatMap(({ channels }) => channels);
}
