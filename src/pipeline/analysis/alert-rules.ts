import type { Heart, RangeFault } from '../../../calibration/beats/findings.js';
import type { Alert, AlertKind, Contact } from '../../messages/monitoring.js';
import { millivolts } from '../../messages/units.js';
import type { Whose } from '../wearer/findings.js';
import type { AlertLimits } from './alert-limits.js';
import type { QtcLevel } from './qtc.js';
import type { Shift, StShifts } from './st.js';

export interface AlertFacts {
  /** Unix time. */
  readonly timeMs: number;
  readonly heart: Heart;
  readonly whose?: Whose;
  readonly stShifts: StShifts;
  readonly qtc?: QtcLevel;
  /** Whether the inputs are short leads, which show less of an ST shift than a standard one does. */
  readonly hasPatches: boolean;
  /** The inputs, or the reference's channels for a patient who has none. */
  readonly contacts: readonly { readonly name: string; readonly contact: Contact }[];
  readonly faults: readonly RangeFault[];
  /** Without a detached reference, which is no fault. */
  readonly devices: readonly {
    readonly name: string;
    readonly lost: boolean;
    readonly detail?: string;
    readonly batteryPercent?: number | null;
    readonly channels: readonly string[];
  }[];
  /** Of the last `recalibrateSeconds`, from the stay's `TrustHistory`. */
  readonly untrustedShare: number;
  readonly recordingFault?: string;
  readonly recordingDaysLeft?: number;
  /** `overdue` from the end of a standby's time until the signal is back. */
  readonly standby?: 'off' | 'away' | 'overdue';
}

/** Something that is wrong at this moment. It becomes an alert once it has lasted `afterS`. */
export interface Finding
  extends Pick<Alert, 'kind' | 'subject' | 'priority' | 'text' | 'onset' | 'lastedMs' | 'doubtful' | 'confirmable'> {
  readonly afterS: number;
  /** How bad it is, on a scale on which one more is markedly worse. */
  readonly severity?: number;
}

/** An alert ends once its finding has been gone for this long. */
export const CLEAR_AFTER_S: Readonly<Record<AlertKind, number>> = {
  'no-rhythm': 10,
  'ventricular-run': 10,
  pause: 10,
  'atrial-fibrillation': 60,
  ectopy: 60,
  'rate-extreme-high': 3,
  'rate-extreme-low': 3,
  'rate-high': 3,
  'rate-low': 3,
  'rate-unknown': 2,
  'st-shift': 60,
  qtc: 300,
  'lead-off': 2,
  'wrong-scale': 4,
  clipping: 60,
  'device-lost': 1,
  'battery-low': 5,
  recalibrate: 2,
  mismatch: 0,
  'recording-failed': 2,
  'recording-ending': 60,
  'standby-over': 0,
};

/** Whoever acknowledged one of these has not seen the next, however soon it follows. */
export const EPISODES: readonly AlertKind[] = ['pause', 'ventricular-run', 'no-rhythm'];

/** What a wearer's absence accounts for. The heart, another person's signal and the disk are watched throughout. */
export const EXCUSED_BY_STANDBY: readonly AlertKind[] = [
  'device-lost',
  'lead-off',
  'wrong-scale',
  'clipping',
  'battery-low',
  'rate-unknown',
  'recalibrate',
  'standby-over',
];

/** Those of a device that are dealt with by replacing it. */
export const MENDED_BY_A_SPARE: readonly AlertKind[] = ['device-lost', 'lead-off', 'battery-low'];

/** The limits that an alert must come some way back within to end, and the alert of each. */
export const HELD_BY_MARGIN: Readonly<Partial<Record<keyof AlertLimits, AlertKind>>> = {
  rateHighBpm: 'rate-high',
  rateLowBpm: 'rate-low',
  rateExtremeHighBpm: 'rate-extreme-high',
  rateExtremeLowBpm: 'rate-extreme-low',
  pvcPerMinute: 'ectopy',
  stShiftUv: 'st-shift',
  qtcHighMs: 'qtc',
  qtcRiseMs: 'qtc',
  batteryPercent: 'battery-low',
};

export const keyOf = ({ kind, subject = '' }: Pick<Alert, 'kind' | 'subject'>): string => `${kind}/${subject}`;

export const isHeartSeen = ({ rateBpm, rhythm }: Heart): boolean => rateBpm !== null || rhythm !== 'unknown';

/** One cause gives one alert: none of these begins while one of its causes stands. */
const EXPLAINED_BY: Readonly<Partial<Record<AlertKind, readonly AlertKind[]>>> = {
  'ventricular-run': ['no-rhythm'],
  pause: ['no-rhythm'],
  'rate-high': ['no-rhythm', 'ventricular-run', 'rate-extreme-high'],
  'rate-extreme-high': ['no-rhythm', 'ventricular-run'],
  'rate-low': ['no-rhythm', 'pause', 'rate-extreme-low'],
  'rate-extreme-low': ['no-rhythm', 'pause'],
  'rate-unknown': ['no-rhythm', 'pause'],
  'atrial-fibrillation': ['no-rhythm'],
  ectopy: ['no-rhythm', 'ventricular-run'],
  'st-shift': ['no-rhythm', 'pause', 'ventricular-run'],
  recalibrate: ['no-rhythm', 'pause', 'ventricular-run', 'lead-off'],
};

export const isExplained = (kind: AlertKind, standing: readonly AlertKind[]): boolean =>
  EXPLAINED_BY[kind]?.some((cause) => standing.includes(cause)) ?? false;

/** A markedly worse ST shift is this many times as large. */
const WORSE_ST_TIMES = 1.75;
/** At half the limit, chest pairs show 95 % of the occlusions of STAFF III that pass it in two leads; at all of it, 65 %. */
const PATCH_SHARE = 0.5;
/** A few long leads seldom lie along the change, which the best of twelve does. */
const INPUT_SHARE = 0.7;
/** The share of its limit to which a shift must come back to end the alert. */
const ST_RELEASE = 0.7;
/** A ventricular beat costs a little over a second of trust, so even one in every third beat stays below `start`. */
const UNTRUSTED_SHARE = { start: 0.7, end: 0.4 };

/** Whether an alert is on, so that its limit is the one for ending it. */
export type IsActive = (kind: AlertKind, subject?: string) => boolean;

export function stFindings({ stShifts, hasPatches }: AlertFacts, limits: AlertLimits, isActive: IsActive): Finding[] {
  const { leads, input, doubt } = stShifts;
  if (limits.stShiftUv === null) return [];
  const limitUv = limits.stShiftUv * (isActive('st-shift') ? ST_RELEASE : 1);
  const inLeadsUv = Math.abs(leads?.[1].uv ?? 0);
  const inInputUv = (input?.leastUv ?? 0) / (hasPatches ? PATCH_SHARE : INPUT_SHARE);
  const words = ({ name, uv }: Shift): string => `${millivolts(uv)} mV in ${name}`;
  const inLeads = leads && inLeadsUv >= limitUv && leads.map(words).join(' and ');
  const measured = input && inInputUv >= limitUv && `ST shift: ${words(input)}, as measured.`;
  if (!inLeads && !measured) return [];
  // A real shift is itself unfamiliar to the model, so doubt softens the text and never silences the alert.
  const derived = doubt
    ? `${measured ? 'Possibly' : 'Possible ST shift:'} ${inLeads}. ${doubt}`
    : `ST shift: ${inLeads}.`;
  const what = inLeads && !doubt ? derived : [measured, inLeads && derived].filter(Boolean).join(' ');
  const severity = Math.log(Math.max(inLeadsUv, inInputUv)) / Math.log(WORSE_ST_TIMES);
  const text = `${what} Confirm it with a 12-lead ECG.`;
  return [{ kind: 'st-shift', priority: 'medium', afterS: limits.stSeconds, severity, text }];
}

export function trustFindings(untrustedShare: number, isActive: IsActive): Finding[] {
  if (untrustedShare <= (isActive('recalibrate') ? UNTRUSTED_SHARE.end : UNTRUSTED_SHARE.start)) return [];
  const text =
    'The signal no longer resembles the calibration: the heart may have changed, or a patch may have moved. ' +
    'Check the patient first. Then refit if a patch was moved, or calibrate against a 12-lead ECG.';
  return [{ kind: 'recalibrate', priority: 'medium', afterS: 0, text }];
}

export function standbyFindings({ standby }: AlertFacts): Finding[] {
  const text = 'The standby time is up, and there is no signal. Find the wearer, or set a new standby.';
  return standby === 'overdue' ? [{ kind: 'standby-over', priority: 'medium', afterS: 0, text }] : [];
}
