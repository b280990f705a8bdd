import type { EpisodeKind, RhythmName } from '../../calibration/beats/findings.js';
import { BANDS } from '../../src/messages/bands.js';
import type { Source } from '../../src/messages/frames.js';
import type { LeadFilter } from '../../src/messages/lead-filter.js';
import type { Alert, AlertKind } from '../../src/messages/monitoring.js';
import type { Entry } from '../../src/messages/review.js';
import { type Bed, hasEnded, type Lapse } from '../live/bed.js';
import { DERIVED_ROW, ROW, sourcesIn } from '../live/track.js';

export { millivolts } from '../../src/messages/units.js';

export const NOTICE =
  'Not a certified medical device. Derived leads approximate a standard 12-lead ECG and are not for diagnosis.';

export const SOURCE_WORDS: Record<Source, string> = {
  measured: 'Measured',
  personal: 'Derived · personal calibration',
  population: 'Derived · population matrix',
};

/** Where the leads of some rows came from. */
export const sourceWords = (flags: number): string =>
  sourcesIn(flags)
    .map((source) => SOURCE_WORDS[source])
    .join('; ') || 'No 12 leads';

/** What follows a lead's name for these rows. */
export const derivedNote = (flags: number): string =>
  flags & DERIVED_ROW ? (flags & ROW.measured ? 'partly derived' : 'derived') : '';

const ALERT_WORDS: Record<AlertKind, string> = {
  'rate-high': 'Rate high',
  'rate-low': 'Rate low',
  pause: 'Pause',
  'st-shift': 'ST shift',
  qtc: 'Long QTc',
  'lead-off': 'Lead off',
  'device-lost': 'Device lost',
  'battery-low': 'Battery low',
  recalibrate: 'Recalibrate',
  'recording-failed': 'Recording failed',
  'recording-ending': 'Recording ends soon',
  'ventricular-run': 'Ventricular run',
  'no-rhythm': 'Ventricular fib',
  'rate-extreme-high': 'Extreme tachy',
  'rate-extreme-low': 'Extreme brady',
  'rate-unknown': 'Rate unknown',
  'wrong-scale': 'Wrong scale',
  clipping: 'Clipping',
  'atrial-fibrillation': 'Atrial fib',
  ectopy: 'Frequent PVCs',
  mismatch: 'Other person?',
  'standby-over': 'Standby over',
};

/** A newer gateway may know more kinds than this page. */
export function alertTitle(alert: Alert): string {
  const title =
    `${ALERT_WORDS[alert.kind] ?? alert.kind} ${alert.doubtful ? '(doubtful)' : (alert.subject ?? '')}`.trim();
  return hasEnded(alert) ? `Earlier: ${title}` : title;
}

const ENTRY_WORDS: Record<Entry['kind'], string> = {
  alert: 'Alert',
  episode: 'Episode',
  mark: 'Mark',
  calibration: 'Calibration',
  comparison: 'Comparison',
  action: 'Action',
  standby: 'Standby',
  note: 'Note',
  outage: 'Monitoring stopped',
  hole: 'Journal incomplete',
};

export const RHYTHM_WORDS: Record<RhythmName, string> = {
  regular: 'Regular',
  irregular: 'Irregular',
  'atrial-fibrillation': 'Atrial fib',
  bigeminy: 'Bigeminy',
  paced: 'Paced',
  'ventricular-rhythm': 'Ventricular rhythm',
  'ventricular-tachycardia': 'Ventricular tachy',
  'ventricular-fibrillation': 'Ventricular fib',
  standstill: 'Standstill',
  unknown: 'Rhythm unclear',
};

const EPISODE_WORDS: Record<EpisodeKind, string> = {
  ...ALERT_WORDS,
  'ventricular-fibrillation': RHYTHM_WORDS['ventricular-fibrillation'],
  bigeminy: RHYTHM_WORDS.bigeminy,
};

export const episodeTitle = (kind: string): string => EPISODE_WORDS[kind as EpisodeKind] ?? kind;

export function titleOf({ alert, episode, kind }: Entry): string {
  if (alert) return alertTitle(alert);
  if (episode) return episodeTitle(episode.kind);
  return ENTRY_WORDS[kind];
}

/** What stands beside a bed's name: its id and its subject, as far as the name is not those. */
export function bedDetails({ name, id, key, status }: Bed, showsGateway: boolean): string {
  return [status.subject, showsGateway ? key : id].filter((text) => text && text !== name).join(' · ');
}

export function duration(ms: number): string {
  const seconds = Math.max(0, Math.floor(ms / 1000));
  const minutes = Math.floor(seconds / 60);
  const hours = Math.floor(minutes / 60);
  if (seconds < 120) return `${seconds} s`;
  if (minutes < 120) return seconds % 60 > 0 ? `${minutes} min ${seconds % 60} s` : `${minutes} min`;
  return hours < 48 ? `${hours} h ${minutes % 60} min` : `${Math.floor(hours / 24)} d ${hours % 24} h`;
}

/** Of something that grows older on screen, where seconds would only flicker. */
export const age = (ms: number): string => duration(ms < 120_000 ? ms : ms - (ms % 60_000));

/** What follows "Recording", where its room is limited. */
export function roomWords(daysLeft: number | null | undefined): string {
  if (typeof daysLeft !== 'number') return '';
  return ` · room for ${daysLeft < 2 ? age(daysLeft * 86_400_000).replace(/ h .*/, ' h') : `${Math.floor(daysLeft)} days`}`;
}

const CLOCK = new Intl.DateTimeFormat('en-GB', { timeStyle: 'medium' });
const DATE_AND_CLOCK = new Intl.DateTimeFormat('en-GB', { dateStyle: 'medium', timeStyle: 'long' });

export const clock = (unixMs: number): string => CLOCK.format(unixMs);
export const dateAndClock = (unixMs: number): string => DATE_AND_CLOCK.format(unixMs);

/** Keeps a name that is written from right to left from reordering the text around it. */
export const isolated = (name: string): string => `\u2068${name}\u2069`;

export const bedCount = (count: number): string => `${count} ${count === 1 ? 'bed' : 'beds'}`;

/** Undefined where no filter is known. */
export function filterWords({ bandHz, notchHz }: LeadFilter): string | undefined {
  if (!bandHz) return undefined;
  const name = Object.entries(BANDS).find(([, band]) => `${band}` === `${bandHz}`)?.[0];
  return `Filter ${bandHz.join('–')} Hz${name ? ` (${name})` : ''}${notchHz ? `, ${notchHz} Hz notch` : ''}`;
}

export const LAPSE_TITLES: Record<Lapse['kind'], string> = {
  disconnected: 'Disconnected',
  refused: 'Login refused',
  offline: 'Offline',
  stale: 'Stale',
  delayed: 'Delayed',
};

export function lapseDetail(lapse: Lapse): string {
  switch (lapse.kind) {
    case 'disconnected':
      return 'This page has lost its server, and keeps trying to reconnect.';
    case 'refused':
      return 'The login was refused. Its password may have been changed.';
    case 'offline':
      return "This bed's gateway is offline or out of reach. Nothing here is current.";
    case 'stale':
      return `Nothing new has arrived for ${duration(lapse.ms)}.`;
    case 'delayed':
      return `The signal arrives ${duration(lapse.ms)} late. Check the network.`;
  }
}
