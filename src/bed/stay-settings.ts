import type { PatientConfig } from '../config/settings.js';
import { type AlertLimits, alertLimitsSchema } from '../pipeline/analysis/index.js';
import { type RecordingSettings, recordingSchema } from '../store/recording/settings.js';
import type { Stays } from '../store/stays.js';

/** The bed's configuration, with what the operator has set for this stay laid over it. */
export interface StaySettings {
  readonly subject?: string;
  readonly name?: string;
  readonly limits: AlertLimits;
  /** Undefined while recording is off. */
  readonly recording: RecordingSettings | undefined;
}

type Limits = Readonly<Record<string, number | null>>;

export function settingsOf(patient: PatientConfig, stays: Stays): StaySettings {
  const { subject, name, limits, recording } = stays.details;
  return {
    subject,
    name: name ?? stays.inheritedName(patient.name),
    // A later change of the configuration can contradict the stay's limits. The page then shows the configured ones.
    limits: alertLimitsSchema.safeParse({ ...patient.alerts, ...limits }).data ?? patient.alerts,
    recording: recording === false ? undefined : (patient.recording ?? recordingSchema.parse(recording)),
  };
}

/** Says what `change` does to the limits in force. Throws where the result would not be valid. */
export function describeLimits(inForce: AlertLimits, change: Limits): string {
  const [issue] = alertLimitsSchema.safeParse({ ...inForce, ...change }).error?.issues ?? [];
  if (issue?.code === 'unrecognized_keys') {
    throw new Error(`There is no limit ${issue.keys.join(', ')}. Expected ${Object.keys(inForce).join(', ')}.`);
  }
  if (issue) throw new Error(`The limits are as before. ${issue.path.join('.')}: ${issue.message}.`);
  const before: Limits = inForce;
  const changes = Object.entries(change)
    .filter(([key, value]) => value !== before[key])
    .map(([key, value]) => `${key} from ${before[key] ?? 'off'} to ${value ?? 'off'}`);
  return `Alert limits: ${changes.join(', ') || 'unchanged'}.`;
}
