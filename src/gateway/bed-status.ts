import type { Device } from '../../drivers/driver.js';
import type { DeviceConfig } from '../config/devices.js';
import type { Source } from '../messages/frames.js';
import type { Contact } from '../messages/monitoring.js';
import type { DeviceStatus, PatientStatus } from '../messages/status.js';
import type { Analyser } from '../pipeline/analysis/index.js';
import { carriesSignal } from '../pipeline/analysis/index.js';
import type { Aligner } from '../pipeline/clock/index.js';

export interface BedDevice extends DeviceConfig {
  readonly device: Device;
}

/** What decides a patient's state. */
interface Situation {
  readonly ended: boolean;
  readonly source: Source | null;
  readonly calibrating: PatientStatus['calibrating'];
  readonly calibrationWanted: boolean;
  readonly referenceConfigured: boolean;
  readonly referenceAttached: boolean;
  /** The channels that the stream depends on. */
  readonly channels: readonly ChannelContact[];
  readonly refusal?: string;
}

type ChannelContact = { readonly name: string; readonly contact: Contact };

export function deviceStatuses(devices: readonly BedDevice[], aligner: Aligner, analyser: Analyser): DeviceStatus[] {
  const hasInputs = devices.some(({ role }) => role === 'input');
  const contacts = { input: [...analyser.contacts.inputs], reference: [...analyser.contacts.reference] };
  return devices.map(({ name, driver, role, info, device: { status } }, index) => {
    const timing = aligner.timing(index);
    const isDetached = role === 'reference' && hasInputs && (status.state === 'lost' || status.state === 'stopped');
    const own = contacts[role].splice(0, info.channels.length);
    return {
      name,
      driver: driver.name,
      role,
      state: isDetached ? 'detached' : status.state,
      detail: status.detail,
      channels: info.channels.map((channel, i) => ({ name: channel, contact: own[i] })),
      nominalRateHz: info.rateHz,
      measuredRateHz: timing.measuredRateHz,
      offsetMs: timing.offsetMs,
      lostSamples: timing.lostSamples,
      lossPercent: timing.lossPercent,
      rejectedPackets: timing.rejectedPackets + status.rejectedPackets,
      reconnects: status.reconnects,
      batteryPercent: status.batteryPercent ?? null,
      warning: timing.warning,
    };
  });
}

export function lostOf(channels: readonly ChannelContact[]): ChannelContact[] {
  return channels.filter(({ contact }) => !carriesSignal(contact));
}

function streamingDetail({ source, calibrationWanted, referenceAttached, referenceConfigured }: Situation): string {
  if (source === 'measured') return 'Streaming the measured leads.';
  if (source === 'population') {
    const better = referenceConfigured ? ' Attach the reference for personal ones.' : '';
    return `Streaming leads derived by a general matrix.${better}`;
  }
  const personal = "Streaming leads derived by this patient's calibration.";
  if (calibrationWanted) return `${personal} Attach the reference to calibrate again.`;
  return referenceAttached ? `${personal} You can remove the reference.` : personal;
}

/** Names the patient's state, and says it in a sentence. */
export function stateOf(situation: Situation): Pick<PatientStatus, 'state' | 'detail'> {
  const { ended, source, calibrating, channels, referenceAttached, referenceConfigured, refusal } = situation;
  if (ended) return { state: 'ended', detail: 'The stay has ended. Recalibrate to begin the next one.' };
  const lost = lostOf(channels);
  const faults = lost.map(({ name, contact }) => `${name} is ${contact}`).join(', ');
  const say = (state: PatientStatus['state'], detail: string): ReturnType<typeof stateOf> => ({
    state,
    detail: refusal ? `${detail} ${refusal}` : detail,
  });
  if (calibrating && source !== 'population' && (referenceAttached || calibrating.phase === 'fitting')) {
    const advice = lost.length > 0 ? `waiting for good contact: ${faults}` : 'keep still, and leave the reference on';
    return say('calibrating', `Calibrating; ${advice}.`);
  }
  if (lost.length === channels.length) return say('no-signal', 'No signal. Check the devices and their electrodes.');
  if (source === null) {
    const cure = referenceConfigured ? 'Attach the 12-lead reference' : 'Configure a device with the role "reference"';
    return say('needs-reference', `There is no calibration. ${cure}.`);
  }
  if (lost.length > 0) return say('degraded', `${faults}. The leads cannot be trusted until that is mended.`);
  return say('streaming', streamingDetail(situation));
}
