import type { z } from 'zod';
import { toEightLeads } from '../../calibration/lead-systems.js';
import type { DeviceInfo } from '../../drivers/driver.js';
import { channelsOf, spareNameOf } from './devices.js';
import type { PatientConfig, Settings } from './settings.js';

/** Drivers whose address can be read by any number of devices. */
const SHAREABLE = new Set(['simulated', 'replay']);

function repeated<T>(items: readonly T[], keyOf: (item: T) => string): T[] {
  const seen = new Set<string>();
  return items.filter((item) => seen.size === seen.add(keyOf(item)).size);
}

/** One MQTT topic may carry the channels of several devices. */
function linkOf(driver: string, { address, channels }: DeviceInfo): string {
  return driver === 'mqtt' ? `${channels.join(', ')} of ${address}` : address;
}

function checkReference(channels: readonly string[], path: PropertyKey[], context: z.RefinementCtx): void {
  const message = `a reference must give all 12 leads, and ${channels.join(', ')} do not. Expected I, II and V1 to V6`;
  if (!toEightLeads(channels)) context.addIssue({ code: 'custom', path, message });
}

/** The rules that span a patient's devices. */
export function checkPatient({ devices, filter, notchHz }: PatientConfig, context: z.RefinementCtx): void {
  const refuse = (path: PropertyKey[], message: string): void => context.addIssue({ code: 'custom', path, message });
  const channels = devices.flatMap(({ role, info }, device) => info.channels.map((name) => ({ role, name, device })));
  const twice = repeated(channels, ({ role, name }) => `${role} ${name}`);
  for (const { role, name, device } of twice) {
    refuse(['devices', device, 'channels'], `two ${role} channels are named ${name}. Give each its own name`);
  }
  if (twice.length > 0) return;
  for (const device of repeated(devices, ({ name }) => name)) {
    refuse(
      ['devices', devices.indexOf(device), 'name'],
      `two devices are named ${device.name}. Give each its own name`,
    );
  }
  const reference = channelsOf(devices, 'reference');
  if (reference.length > 0) {
    checkReference(reference, ['devices', devices.findIndex(({ role }) => role === 'reference'), 'channels'], context);
  }
  if (reference.length === 0 && toEightLeads(channelsOf(devices, 'input'))) {
    refuse(['devices'], 'the inputs hold all 12 leads and more. Give the 12-lead front end "role: reference"');
  }
  if (filter === 'none' && notchHz !== null) {
    refuse(['notchHz'], 'the filter "none" has no notch. Remove notchHz, or choose the filter "diagnostic"');
  }
}

/** The rules that span patients. */
export function checkWard({ patients, reference, spares }: Settings, context: z.RefinementCtx): void {
  // An id is a folder name, and some file systems ignore case.
  for (const patient of repeated(patients, ({ id }) => id.toLowerCase())) {
    const message = `two patients have the id ${patient.id}. Give each their own`;
    context.addIssue({ code: 'custom', path: ['patients', patients.indexOf(patient), 'id'], message });
  }
  const ofBeds = patients.flatMap(({ id, devices }) => devices.map(({ name }) => ({ name: spareNameOf(id, name) })));
  for (const spare of repeated([...ofBeds, ...spares], ({ name }) => name)) {
    const path = ['spares', spares.findLastIndex(({ name }) => name === spare.name), 'name'];
    context.addIssue({ code: 'custom', path, message: `two devices are named ${spare.name}. Give each its own name` });
  }
  if (reference) checkReference(reference.info.channels, ['reference', 'channels'], context);
  const links = [
    ...(reference ? [{ ...reference, path: ['reference'] }] : []),
    ...patients.flatMap(({ devices }, patient) =>
      devices.map((device, i) => ({ ...device, path: ['patients', patient, 'devices', i] })),
    ),
    ...spares.map((spare, i) => ({ ...spare, path: ['spares', i] })),
  ].flatMap(({ driver, info, path }) =>
    SHAREABLE.has(driver.name) ? [] : { address: linkOf(driver.name, info), path },
  );
  for (const { address, path } of repeated(links, ({ address }) => address)) {
    context.addIssue({ code: 'custom', path, message: `two devices use ${address}. A port or address has one owner` });
  }
}
