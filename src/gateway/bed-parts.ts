import { lookAheadRows } from '../../calibration/model/index.js';
import { superviseDevice } from '../../drivers/supervisor.js';
import type { Time } from '../../drivers/time.js';
import { channelsOf, type Role } from '../config/devices.js';
import type { PatientConfig } from '../config/schema.js';
import { Analyser, type ChannelInfo, carriesSignal } from '../pipeline/analysis/index.js';
import type { Fault } from '../pipeline/calibrator.js';
import { Aligner } from '../pipeline/clock/index.js';
import { LeadSource } from '../pipeline/lead-source.js';
import type { Wiring } from '../pipeline/wiring.js';
import type { BedDevice } from './bed-status.js';

/** The devices and kernels of one patient. */
export interface BedParts {
  readonly devices: readonly BedDevice[];
  /** The role of the devices that the stream depends on. */
  readonly mainRole: Role;
  readonly wiring: Wiring;
  readonly frameRows: number;
  readonly lookAheadMs: number;
  readonly aligner: Aligner;
  readonly analyser: Analyser;
  readonly leadSource: LeadSource;
  /** The channels that a calibration could not use just now. */
  faults(): Fault[];
}

export function assembleBed(patient: PatientConfig, wiring: Wiring, time: Time): BedParts {
  const { rateHz } = patient;
  const channelInfo = (wanted: Role): ChannelInfo[] =>
    patient.devices.flatMap(({ role, info: { channels, rangeUv, highPassHz } }) =>
      role === wanted ? channels.map((name) => ({ name, rangeUv, highPassHz })) : [],
    );
  const inputs = channelsOf(patient.devices, 'input');
  const reference = channelsOf(patient.devices, 'reference');
  const frameRows = Math.max(1, Math.round((patient.frameMs * rateHz) / 1000));
  const delayRows = wiring.inputs ? lookAheadRows(patient.calibration.model, rateHz) : 0;
  const analyser = new Analyser({ rateHz, inputs: channelInfo('input'), reference: channelInfo('reference') });
  const labels = [...inputs, ...reference.map((name) => `${name} of the reference`)];
  return {
    devices: patient.devices.map((each) => ({ ...each, device: superviseDevice(each.driver, each.options, time) })),
    mainRole: wiring.inputs ? 'input' : 'reference',
    wiring,
    frameRows,
    lookAheadMs: (1000 * delayRows) / rateHz,
    aligner: new Aligner({ devices: patient.devices, rateHz, frameRows, time }),
    analyser,
    leadSource: new LeadSource(wiring, rateHz, frameRows, delayRows),
    faults() {
      const { contacts } = analyser;
      if (contacts.inputs.every(carriesSignal) && contacts.reference.every(carriesSignal)) return [];
      const isUnplugged = contacts.reference.every((contact) => contact === 'absent');
      const faults = [...contacts.inputs, ...(isUnplugged ? [] : contacts.reference)].flatMap((contact, i) =>
        carriesSignal(contact) ? [] : { channel: labels[i], contact },
      );
      return isUnplugged ? [{ channel: 'The reference', contact: 'absent' }, ...faults] : faults;
    },
  };
}
