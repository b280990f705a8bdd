import { type Entry, type Overview, type Span, subjectLabel } from '../../src/messages/review.js';
import { alertTitle } from '../shell/words.js';
import type { Clock } from './clock.js';
import type { Place } from './place.js';
import { wasRecorded } from './tracks.js';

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
}

export const around = (t: number, lengthMs: number): Span => ({ fromMs: t - lengthMs / 2, toMs: t + lengthMs / 2 });

export const wearerOf = ({ whole, place }: Review): string =>
  whole.subject ??
  (whole.name || (whole.hasClock ? subjectLabel({ ...whole, patient: place.patient }) : place.patient));

export const titleOf = ({ alert, kind }: Entry): string =>
  alert ? alertTitle(alert) : kind === 'mark' ? 'Mark' : kind === 'calibration' ? 'Calibration' : 'Note';

export const hasEcg = (whole: Overview, t: number): boolean =>
  wasRecorded(whole, t) || (whole.to === null && t > whole.whole.toMs - 3000 && wasRecorded(whole, t, 3000));
