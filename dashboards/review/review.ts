import { type Overview, type Span, subjectLabel } from '../../src/messages/review.js';
import type { Particulars } from '../paper/printout.js';
import type { Clock } from '../shell/clock.js';
import { isolated } from '../shell/words.js';
import type { Place } from './place.js';
import { caveatsDuring, wasRecorded } from './tracks.js';

/** Samples reach the disk within 2 s, and the page asks for the stay's overview every few more. */
export const UNSAVED_MS = 10_000;

/** What the parts of the review page share. */
export interface Review {
  readonly place: Place;
  /** With its gateway, where there is one. */
  readonly bed: string;
  /** Of the whole stay, and of the timeline's span. */
  readonly whole: Overview;
  readonly shown: Overview;
  readonly clock: Clock;
  /** The instant in the middle of the paper. */
  readonly t: number;
  /** The place that shows an instant's ECG. */
  placeAt(t: number): Place;
  show(t: number, how?: 'step' | 'jump'): void;
  /** Undefined for the whole stay. */
  zoomTo(span?: Span): void;
  /** Asks for the stay again, after something was added to it. */
  refresh(): void;
}

export const around = (t: number, lengthMs: number): Span => ({ fromMs: t - lengthMs / 2, toMs: t + lengthMs / 2 });

export const wearerOf = ({ whole, place }: Review): string =>
  whole.subject ??
  (whole.name || (whole.hasClock ? subjectLabel({ ...whole, patient: place.patient }) : place.patient));

export function particularsOf(review: Review): Particulars {
  const { whole, shown, clock, bed } = review;
  const entries = new Map([...whole.entries, ...shown.entries].map((entry) => [entry.id, entry]));
  return {
    wearer: wearerOf(review),
    details: [whole.subject && whole.name && isolated(whole.name), whole.hasClock && `${bed}, stay ${whole.stay}`]
      .filter(Boolean)
      .join(' · '),
    clock,
    trend: shown,
    // Without a journal, notes are all that tells of the alerts.
    entries: [...entries.values()].filter(({ kind }) => kind !== 'action' && (kind !== 'note' || whole.notice)),
    calibrations: whole.calibrations,
    caveats: (span) => caveatsDuring(whole, span),
  };
}

export const hasEcg = (whole: Overview, t: number): boolean =>
  wasRecorded(whole, t) || (whole.to === null && t > whole.whole.toMs - 3000 && wasRecorded(whole, t, 3000));

/** Why nothing is recorded at the instant on view. */
export function whyNoEcg({ whole, shown, t }: Review): string {
  const entries = [...whole.entries, ...shown.entries].filter((entry) => entry.t <= t && t <= (entry.endMs ?? entry.t));
  if (entries.some(({ kind }) => kind === 'outage')) return 'Monitoring had stopped at this time.';
  if (entries.some(({ kind }) => kind === 'hole')) return 'The disk took nothing at this time.';
  const bin = shown.bins[Math.floor((t - shown.span.fromMs) / shown.binMs)];
  if (bin?.worn === 0) return 'No electrode gave a signal at this time.';
  return 'Recording was off or had failed at this time, or its files have since been deleted.';
}
