import { withoutTechnical } from '../../calibration/technical.js';
import type { Cause, Refused } from '../../src/messages/causes.js';
import { limitValue, limitWords } from '../../src/messages/limit-words.js';
import { duration } from '../shell/words.js';

// All that a gateway says passes through here on its way to the screen.

const FIELD_NAMES: Readonly<Record<string, string>> = {
  subject: 'The subject id',
  name: 'The name',
  text: 'The note',
};
const FIELD_FAULTS = { empty: 'is empty. Type it in.', 'too-long': 'is too long.', other: 'cannot be used as typed.' };

const CAUSE_WORDS: { readonly [Kind in Cause['kind']]: (cause: Extract<Cause, { kind: Kind }>) => string } = {
  'invalid-field': ({ field, fault }) => `${FIELD_NAMES[field] ?? 'One of the entries'} ${FIELD_FAULTS[fault]}`,
  'file-empty': () => 'The file is empty. Save it from the cart again.',
  'file-too-large': ({ mostBytes }) => `The file is larger than ${mostBytes / 2 ** 20} MB. Save one ECG of 10 s.`,
  'unit-unknown': () => 'The file does not say which unit its values are in.',
  'rate-unknown': () => 'The file does not say how many samples a second it holds.',
  'rate-contradicted': ({ rateHz }) => `The file itself gives about ${rateHz} samples a second.`,
  'times-uneven': () => "The file's times are not evenly spaced. If its samples are, enter how many it holds a second.",
  'leads-missing': ({ missing }) => `The file has no measured lead named ${missing.join(', ')}.`,
  'span-too-long': ({ mostS }) => `Such a file holds up to ${duration(1000 * mostS)}. Choose a shorter span.`,
  'span-empty': () => 'That span holds no signal. Choose a longer one.',
  'format-unfit': () => 'This format cannot hold so much. Choose another, such as EDF+.',
  'stay-unreadable': () => 'The gateway cannot read what it stored of this stay. Tell whoever looks after it.',
  'alert-gone': () => 'That alert has ended, or somebody else has acknowledged it.',
  'bed-occupied': ({ subject }) =>
    `Subject ${subject} is still in this bed. Discharge them first, or correct the stay.`,
  'limit-range': ({ key, least, most }) =>
    `Nothing was changed. “${limitWords(key).label}” must be from ${limitValue(key, least)} to ${limitValue(key, most)}.`,
  'limit-order': ({ key, mustBe, other, otherValue }) =>
    `Nothing was changed. “${limitWords(key).label}” must be ${mustBe} the ${limitValue(other, otherValue)} of “${limitWords(other).label}”.`,
  'no-ward-reference': () => "The ward's reference does not serve this bed. Take a 12-lead ECG with a cart.",
};

const STATED_TIME = /(\d{4}-\d\d-\d\d)[ T](\d\d:\d\d)(:\d\d(?:\.\d+)?)?( UTC|Z|[+-]\d\d:\d\d)/g;

function inOwnZone(stated: string, day: string, time: string, seconds: string | undefined, zone: string): string {
  const unixMs = Date.parse(`${day}T${time}${seconds ?? ''}${zone.replace(' UTC', 'Z')}`);
  if (Number.isNaN(unixMs)) return stated;
  const clock = { hour: '2-digit', minute: '2-digit', second: seconds ? '2-digit' : undefined } as const;
  const date = { day: 'numeric', month: 'short', year: 'numeric' } as const;
  return new Date(unixMs).toLocaleString('en-GB', { ...date, ...clock, timeZoneName: 'short' });
}

/** A gateway's sentences without their technical part, and with their times in this browser's zone like all others. */
export const inPageWords = (text: string): string => withoutTechnical(text).replace(STATED_TIME, inOwnZone);

/** A newer gateway may know more causes than this page. */
export function refusalWords({ error, cause }: Refused): string {
  const words = cause && (CAUSE_WORDS[cause.kind] as ((cause: Cause) => string) | undefined);
  return cause && words ? words(cause) : inPageWords(error);
}

/** The fields of messages and answers that hold a gateway's sentences. */
const SENTENCES = new Set(['text', 'detail', 'refusal', 'warnings', 'caveats', 'notice', 'problem', 'reason']);

/** A message with all its sentences in the page's words. A mark stays as it was typed. */
export function reworded<Value>(value: Value, key = ''): Value {
  if (typeof value === 'string') return (SENTENCES.has(key) ? inPageWords(value) : value) as Value;
  if (typeof value !== 'object' || value === null) return value;
  if (Array.isArray(value)) return value.map((each) => reworded(each, key)) as Value;
  const { type, kind = type } = value as { type?: unknown; kind?: unknown };
  if (kind === 'mark') return value;
  return Object.fromEntries(Object.entries(value).map(([name, each]) => [name, reworded(each, name)])) as Value;
}
