import type { PatientConfig } from '../config/settings.js';
import type { Source } from '../messages/frames.js';
import type { Contact } from '../messages/monitoring.js';
import type { PatientStatus } from '../messages/status.js';
import { carriesSignal } from '../pipeline/analysis/index.js';
import type { Wiring } from '../pipeline/wiring.js';
import type { BedDevices } from './devices.js';

/** The part of a bed's status that belongs to its wearer. */
export interface StayStatus
  extends Pick<
    PatientStatus,
    | 'name'
    | 'subject'
    | 'since'
    | 'limits'
    | 'recordingWanted'
    | 'source'
    | 'calibrating'
    | 'refusal'
    | 'referenceAttached'
    | 'trueErrorUv'
    | 'recording'
    | 'alerts'
  > {
  readonly calibrationWanted: boolean;
}

const VACANT: StayStatus = {
  source: null,
  calibrating: null,
  calibrationWanted: false,
  referenceAttached: false,
  trueErrorUv: null,
  recording: false,
  alerts: [],
};

interface StatusParts extends Pick<PatientStatus, 't' | 'stay' | 'devices' | 'demo'> {
  readonly patient: PatientConfig;
  readonly wiring: Wiring;
  readonly bed: Pick<BedDevices, 'mainRole' | 'delayMs'>;
  /** Absent once the stay has ended. */
  readonly wearer: StayStatus | undefined;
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
function stateOf(situation: Situation): Pick<PatientStatus, 'state' | 'detail'> {
  const { ended, source, calibrating, channels, referenceAttached, referenceConfigured, refusal } = situation;
  if (ended) return { state: 'ended', detail: 'The stay has ended. Admit the next wearer.' };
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

export function statusOf({ t, stay, devices, demo, patient, wiring, bed, wearer }: StatusParts): PatientStatus {
  const { calibrationWanted, ...facts } = wearer ?? VACANT;
  const channels = devices.flatMap((device) => (device.role === bed.mainRole ? device.channels : []));
  const referenceConfigured = wiring.reference !== undefined;
  const isMasonLikar = patient.limbs === 'mason-likar' && wiring.leadSystem === '12-lead';
  return {
    v: 1,
    t,
    id: patient.id,
    stay,
    ...stateOf({ ...facts, ended: !wearer, channels, calibrationWanted, referenceConfigured }),
    ...facts,
    leadSystem: isMasonLikar ? 'mason-likar' : wiring.leadSystem,
    filter: patient.filter,
    notchHz: patient.notchHz,
    rateHz: patient.rateHz,
    delayMs: Math.round(bed.delayMs),
    lostInputs: bed.mainRole === 'input' ? lostOf(channels).map(({ name }) => name) : [],
    devices,
    demo,
  };
}

/** A bed's last word. */
export function stoppedStatus(status: PatientStatus): PatientStatus {
  const devices = status.devices.map((device) => ({ ...device, state: 'stopped' as const }));
  const detail = 'Monitoring has been stopped.';
  return { ...status, state: 'no-signal', detail, source: null, calibrating: null, recording: false, devices };
}
