import { jsonSchemaOf, schemaAt } from '../config/keys.js';
import type { PatientConfig } from '../config/settings.js';
import { because } from '../messages/causes.js';
import { type Limits, limitChanges } from '../messages/limit-words.js';
import { disorderOf, expectationOf, limitsInForce } from '../pipeline/analysis/alert-limits.js';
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

const UNCHANGED = 'The limits are as before.';
const DAMAGED =
  "This stay's settings were damaged on the disk, so the configured ones apply. Check its subject, limits and recording.";

/**
 * A later change of the configuration can contradict a stay's limits. Those were set for this wearer, so the configured limit
 * gives way to its default where that is enough. Otherwise the extreme limits move out to the ordinary ones, or one of the
 * stay's gives way, and all only as a last resort.
 */
function limitsOf(configured: AlertLimits, own: Limits = {}): { limits: AlertLimits; notice?: string } {
  const wanted = { ...configured, ...own };
  const defaults = Object.entries(alertLimitsSchema.parse({})).filter(([key]) => !(key in own));
  const withOne = ([key, value]: [string, unknown]): unknown => ({ ...wanted, [key]: value });
  const choices = [wanted, ...defaults.map(withOne), limitsInForce(wanted), ...Object.entries(configured).map(withOne)];
  const limits =
    choices.map((each) => alertLimitsSchema.safeParse(each)).find(({ success }) => success)?.data ?? configured;
  const differences = limitChanges(wanted, limits);
  if (!differences) return { limits };
  return {
    limits,
    notice: `This stay's alert limits contradict each other or the configured ones, which changes ${differences}. Check them.`,
  };
}

/** What the operator must be told as a stay is taken up, since it is not as they left it. */
export function noticesOf(patient: PatientConfig, { details, wasDamaged }: Stays): string[] {
  return [wasDamaged && DAMAGED, limitsOf(patient.alerts, details.limits).notice].flatMap((text) => text || []);
}

export function settingsOf(patient: PatientConfig, stays: Stays): StaySettings {
  const { subject, name, limits, recording } = stays.details;
  return {
    subject,
    name: name ?? stays.inheritedName(patient.name),
    limits: limitsInForce(limitsOf(patient.alerts, limits).limits),
    recording: recording === false ? undefined : (patient.recording ?? recordingSchema.parse(recording ?? false)),
  };
}

/** The stay's own limits after a change. Throws where the result would not be valid. */
export function changedLimits({ alerts }: PatientConfig, { details }: Stays, change: Limits): Limits {
  const unknown = Object.keys(change).filter((key) => !Object.hasOwn(alerts, key));
  if (unknown.length > 0)
    throw new Error(`There is no limit ${unknown.join(', ')}. Expected ${Object.keys(alerts).join(', ')}.`);
  const limits: Limits = { ...limitsOf(alerts, details.limits).limits, ...change };
  const issue = alertLimitsSchema.safeParse(limits).error?.issues.find(({ code }) => code !== 'custom');
  if (issue) {
    const key = String(issue.path[0]);
    throw new Error(`${UNCHANGED} ${key}: ${issue.message}.`, because({ kind: 'limit-range', key, ...rangeOf(key) }));
  }
  const disorder = disorderOf(limits, change);
  if (disorder) {
    const cause = { kind: 'limit-order', ...disorder, otherValue: limits[disorder.other] } as const;
    throw new Error(`${UNCHANGED} ${disorder.key}: ${expectationOf(disorder)}.`, because(cause));
  }
  return { ...details.limits, ...change };
}

function rangeOf(key: string): { least: number; most: number } {
  const limit = schemaAt(jsonSchemaOf(alertLimitsSchema), [key]);
  const { minimum = 0, maximum = 0 } = limit?.anyOf?.[0] ?? limit ?? {};
  return { least: minimum, most: maximum };
}
