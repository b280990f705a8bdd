import type { Role } from '../config/devices.js';
import type { PatientConfig } from '../config/settings.js';
import { describeOrigin } from '../messages/calibration-method.js';
import type { Contact } from '../messages/monitoring.js';
import type { PatientStatus, Shed } from '../messages/status.js';
import { carriesSignal } from '../pipeline/analysis/index.js';
import { type Whose, withheldOf } from '../pipeline/wearer/findings.js';
import { describeMismatch } from '../pipeline/wearer/words.js';
import type { Wiring } from '../pipeline/wiring.js';
import type { Verdict } from './calibration-in-use.js';
import { type CalibrationState, isWanted, progressOf, taskOf } from './calibration-state.js';
import { nextStepOf } from './calibration-words.js';
import { isMasonLikar } from './load-wiring.js';

/** The part of a bed's status that belongs to its wearer. */
export interface StayStatus
  extends Pick<
    PatientStatus,
    | 'name'
    | 'subject'
    | 'since'
    | 'limits'
    | 'recordingWanted'
    | 'recordingDaysLeft'
    | 'source'
    | 'trusted'
    | 'limitedView'
    | 'refusal'
    | 'referenceAttached'
    | 'trueErrorUv'
    | 'recording'
    | 'alerts'
    | 'endedAlerts'
    | 'canRefit'
    | 'awaitsRefit'
    | 'standby'
  > {
  readonly calibration: CalibrationState;
  readonly verdict?: Verdict;
  readonly whose?: Whose;
}

const VACANT: StayStatus = {
  source: null,
  trusted: false,
  limitedView: false,
  calibration: { phase: 'idle' },
  referenceAttached: false,
  trueErrorUv: null,
  recording: false,
  recordingWanted: false,
  recordingDaysLeft: null,
  alerts: [],
  endedAlerts: [],
};

interface StatusParts extends Pick<PatientStatus, 't' | 'stay' | 'delayMs' | 'devices' | 'demo'> {
  readonly patient: PatientConfig;
  readonly wiring: Wiring;
  /** The role of the devices that the stream depends on. */
  readonly mainRole: Role;
  /** Who holds the ward's reference. Undefined where none serves this bed. */
  readonly heldBy: string | null | undefined;
  readonly shed: readonly Shed[];
  /** Absent once the stay has ended. */
  readonly wearer: StayStatus | undefined;
}

/** What decides a patient's state. */
interface Situation {
  readonly wearer: StayStatus;
  readonly shed: readonly Shed[];
  readonly referenceConfigured: boolean;
  /** Whether the ward's reference serves this bed and is not here. */
  readonly referenceElsewhere: boolean;
  /** The channels that the stream depends on. */
  readonly channels: readonly ChannelContact[];
}

const ON_STANDBY = 'On standby, with no equipment alerts.';
const LIMITED = 'The view is limited.';
const CHECKING = 'The reference is being compared with the inputs, to make sure that it is on this wearer.';

const SHED_WORDS: Record<Shed, string> = {
  'optional-topics': 'optional traces are paused',
  fits: 'calibrations wait',
  correction: 'personal leads are less exact and unchecked',
};

const overloadOf = ({ shed }: Situation): string | false =>
  shed.length > 0 && `The gateway is overloaded: ${shed.map((each) => SHED_WORDS[each]).join(', ')}.`;

type ChannelContact = { readonly name: string; readonly contact: Contact };

const listOf = (names: readonly string[]): string => names.join(', ');

function lostOf(channels: readonly ChannelContact[]): ChannelContact[] {
  return channels.filter(({ contact }) => !carriesSignal(contact));
}

/** The first words of a sentence that says how to get a reference. */
function attach({ referenceConfigured, referenceElsewhere }: Situation): string {
  if (!referenceConfigured) return 'Take a 12-lead ECG now and upload its file';
  const wired = referenceElsewhere ? "Bring the ward's reference to this bed" : 'Attach the 12-lead reference';
  return `${wired}, or take a 12-lead ECG and upload its file`;
}

function personalAdvice(situation: Situation): string[] {
  const { verdict, calibration, referenceAttached, limitedView, whose } = situation.wearer;
  if (isWanted(calibration)) {
    const isElsewhere = whose?.reference === 'mismatched';
    return [
      isElsewhere
        ? 'A new calibration waits for the reference to be on this wearer.'
        : `${attach(situation)} to calibrate again.`,
    ];
  }
  const origin = verdict && verdict.method !== 'wired' ? [describeOrigin(verdict)] : [];
  if (verdict && referenceAttached) return [...origin, nextStepOf(verdict)].filter(Boolean);
  return [...origin, ...(verdict?.warnings ?? []), ...(limitedView ? [LIMITED] : [])];
}

function streamingDetail(situation: Situation): string {
  const { source, trusted, limitedView } = situation.wearer;
  const doubt = trusted ? '.' : '; they are not trusted now.';
  if (source === 'measured') return `Streaming the measured leads${doubt}`;
  if (source === 'personal') {
    return [`Streaming leads derived by this patient's calibration${doubt}`, ...personalAdvice(situation)].join(' ');
  }
  const better = ` ${attach(situation)} for personal ones.`;
  return `Streaming leads derived by a general matrix${doubt}${limitedView ? ` ${LIMITED}` : ''}${better}`;
}

/** Names the patient's state, and says it in a sentence. */
function stateOf(situation: Situation): Pick<PatientStatus, 'state' | 'detail'> {
  const { wearer, channels } = situation;
  const { source, calibration, referenceAttached, refusal, whose, standby, awaitsRefit } = wearer;
  if (wearer === VACANT) return { state: 'ended', detail: 'The stay has ended. Admit the next wearer.' };
  const lost = lostOf(channels);
  const mismatches = whose?.mismatches ?? [];
  const leftOut = withheldOf(whose).flatMap(({ channels }) => channels);
  const faults = lost
    .map(({ name, contact }) => `${name} is ${leftOut.includes(name) ? 'left out' : contact}`)
    .join(', ');
  const isChecking = whose?.reference === 'checking';
  const say = (state: PatientStatus['state'], detail: string): ReturnType<typeof stateOf> => ({
    state,
    detail: [
      standby && ON_STANDBY,
      detail,
      ...new Set(mismatches.map(describeMismatch)),
      refusal,
      overloadOf(situation),
    ]
      .filter(Boolean)
      .join(' '),
  });
  const hasReference = referenceAttached || isChecking || whose?.reference === 'matched';
  // An attempt whose reference was taken off is about to be refused.
  const isCalibrating = calibration.phase === 'collecting' ? hasReference : taskOf(calibration) !== undefined;
  if (isCalibrating && source !== 'population') {
    const still = hasReference ? 'keep still, and leave the reference on' : 'keep still';
    const advice = lost.length > 0 ? `waiting for good contact: ${faults}` : still;
    return say('calibrating', `Calibrating; ${advice}.`);
  }
  if (whose?.checking) {
    const spares = listOf(whose.checking.map(({ name }) => name));
    return say(
      'degraded',
      `The spare for ${spares} is being compared with the other inputs, to make sure that it is on this wearer.`,
    );
  }
  if (leftOut.length === channels.length) return say('degraded', 'No signal is used.');
  if (lost.length === channels.length) {
    return say('no-signal', standby ? 'No signal.' : 'No signal. Check the devices and their electrodes.');
  }
  if (source === null) {
    return say('needs-reference', `There is no calibration. ${isChecking ? CHECKING : `${attach(situation)}.`}`);
  }
  if (lost.length > 0) return say('degraded', `${faults}. The leads cannot be trusted until that is mended.`);
  if (mismatches.some(({ cause }) => cause === 'another beat')) return say('degraded', 'The leads cannot be trusted.');
  if (awaitsRefit) {
    return say(
      'degraded',
      `The leads do without the spare for ${listOf(awaitsRefit)}, and cannot be trusted until a refit or a new calibration.`,
    );
  }
  return say('streaming', streamingDetail(situation));
}

export function statusOf({
  patient,
  wiring,
  mainRole,
  heldBy,
  shed,
  wearer = VACANT,
  ...ofBed
}: StatusParts): PatientStatus {
  const { calibration, verdict, whose, ...ofWearer } = wearer;
  const referenceMatch = whose?.reference;
  const referenceElsewhere = heldBy !== undefined && heldBy !== patient.id;
  const channels = ofBed.devices.flatMap((device) => (device.role === mainRole ? device.channels : []));
  const referenceConfigured = wiring.reference !== undefined;
  return {
    v: 1,
    id: patient.id,
    ...stateOf({ wearer, shed, channels, referenceConfigured, referenceElsewhere }),
    ...ofWearer,
    referenceMatch,
    calibrating: progressOf(calibration),
    calibrationWanted: isWanted(calibration),
    calibrationMethod: verdict?.method,
    sharedReference:
      heldBy === undefined ? undefined : { heldBy, match: referenceElsewhere ? undefined : referenceMatch },
    leadSystem: isMasonLikar(patient, wiring) ? 'mason-likar' : wiring.leadSystem,
    filter: patient.filter,
    notchHz: patient.notchHz,
    rateHz: patient.rateHz,
    ...(shed.length > 0 && { overloaded: true, shed }),
    lostInputs: mainRole === 'input' ? lostOf(channels).map(({ name }) => name) : [],
    ...ofBed,
  };
}

/** A bed's last word. */
export function stoppedStatus(status: PatientStatus): PatientStatus {
  const devices = status.devices.map((device) => ({ ...device, state: 'stopped' as const }));
  const detail = 'Monitoring has been stopped.';
  return {
    ...status,
    state: 'no-signal',
    detail,
    source: null,
    trusted: false,
    calibrating: null,
    standby: undefined,
    recording: false,
    devices,
  };
}
