import { z } from 'zod';
import type { Driver } from '../../drivers/driver.js';
import { checkProxy } from '../server/settings.js';
import { deviceSchema, spareSchema, withTrueRoles } from './devices.js';
import { checkPatient, checkWard } from './rules.js';
import { gatewayKeys, patientKeys, type Settings } from './settings.js';

function withSharedReference(settings: Settings): Settings {
  if (!settings.reference) return settings;
  const shared = { ...settings.reference, isShared: true };
  const patients = settings.patients.map((patient) =>
    patient.devices.some(({ role }) => role === 'reference')
      ? patient
      : { ...patient, devices: [...patient.devices, shared] },
  );
  return { ...settings, patients };
}

/** The whole configuration. Which keys a device takes depends on the drivers at hand. */
export function configSchema(drivers: readonly Driver[]): z.ZodType<Settings> {
  const patient = patientKeys.extend({
    devices: z.array(deviceSchema(drivers)).min(1).max(16).transform(withTrueRoles),
  });
  const whenValid = { when: ({ issues }: z.core.ParsePayload): boolean => issues.length === 0 };
  return gatewayKeys
    .extend({
      reference: deviceSchema(drivers, 'reference').optional(),
      spares: z
        .array(spareSchema(drivers))
        .default([])
        .describe('Devices that belong to no bed, and can take the place of one that fails'),
      patients: z.array(patient.superRefine(checkPatient, whenValid)),
    })
    .superRefine(checkWard, whenValid)
    .superRefine(checkProxy, whenValid)
    .transform(withSharedReference);
}
