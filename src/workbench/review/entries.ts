import { kindOf, mostTelling } from '../../messages/entry-rank.js';
import type { PatientEvent } from '../../messages/monitoring.js';
import { type Entry, REVIEW_LIMITS, type Span } from '../../messages/review.js';
import type { Holter } from './holter.js';

type Open = { -readonly [Key in keyof Entry]: Entry[Key] };

/** Gathers the events that touch a span, each alert and each episode as one entry, in bounded memory. */
export class Entries {
  /** Alerts that began in the span, by kind. */
  readonly counts: Record<string, number> = {};
  readonly #byKind = new Map<string, Entry[]>();
  readonly #lasting = new Map<string, Open>();
  #total = 0;

  constructor(
    private readonly span: Span,
    private readonly holter: Holter,
  ) {}

  event(event: PatientEvent): void {
    const { id, t, text } = event;
    if (event.type === 'clock-step' && event.sleptMs) {
      this.add({ id, t: t - event.sleptMs, endMs: t, text, kind: 'outage' });
      return;
    }
    if ('episode' in event) {
      const { episode } = event;
      const entry: Entry = { id: episode.id, t: episode.from, kind: 'episode', text, episode };
      this.#lasting.delete(episode.id);
      if (event.type === 'episode-start') this.#lasting.set(episode.id, { ...entry, text: '' });
      else this.add({ ...entry, endMs: episode.to });
      return;
    }
    if (!('alert' in event)) {
      const kind =
        event.type === 'mark' || event.type === 'calibration' || event.type === 'comparison' ? event.type : 'note';
      this.add({
        id,
        t,
        text,
        kind,
        by: 'by' in event ? event.by : undefined,
        enteredAt: event.type === 'mark' ? event.enteredAt : undefined,
      });
      return;
    }
    const { alert } = event;
    const entry = this.#lasting.get(alert.id);
    if (event.type === 'alert-start' && !entry) {
      this.#lasting.set(alert.id, { id, t: alert.onset ?? Math.min(t, alert.since), kind: 'alert', text, alert });
    } else if (entry?.alert && event.type === 'alert-acknowledged') {
      entry.alert = { ...entry.alert, acknowledged: true };
    } else if (entry && event.type === 'alert-end') {
      this.#lasting.delete(alert.id);
      // By its end an alert knows the true length of its episode.
      this.add({ ...entry, t: alert.onset ?? entry.t, text: alert.text, alert, endMs: t, isCutShort: event.cutShort });
    }
  }

  /** Ends the alerts and episodes that lasted until a gateway was killed, or leaves them open if no time is given. */
  endAlerts(endMs?: number): void {
    for (const entry of this.#lasting.values()) {
      this.add(endMs === undefined ? entry : { ...entry, endMs: Math.max(endMs, entry.t), isCutShort: true });
    }
    this.#lasting.clear();
  }

  add(entry: Entry): void {
    const { t, alert, episode, endMs = alert || episode ? Infinity : t } = entry;
    if (t > this.span.toMs || endMs < this.span.fromMs) return;
    if (alert && t >= this.span.fromMs) this.counts[alert.kind] = (this.counts[alert.kind] ?? 0) + 1;
    // One that goes on has lasted until the last that is known of the stay.
    if (episode) this.holter.episodes.push({ ...episode, to: Math.min(endMs, Math.max(episode.to, this.span.toMs)) });
    const alike = this.#byKind.get(kindOf(entry)) ?? [];
    this.#byKind.set(kindOf(entry), alike);
    if (alike.length < REVIEW_LIMITS.entries) alike.push(entry);
    this.#total++;
  }

  result(): { entries: Entry[]; omittedEntries: number } {
    const entries = mostTelling([...this.#byKind.values()].flat(), REVIEW_LIMITS.entries).map((entry) => {
      const rejection = entry.episode && this.holter.rejectionOf(entry.episode);
      return rejection ? { ...entry, rejectedBy: rejection.by } : entry;
    });
    return { entries, omittedEntries: this.#total - entries.length };
  }
}
