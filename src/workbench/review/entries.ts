import { kindOf, mostTelling } from '../../messages/entry-rank.js';
import type { PatientEvent } from '../../messages/monitoring.js';
import { canLast, type Entry, REVIEW_LIMITS, type Span } from '../../messages/review.js';
import type { Holter } from './holter.js';

type Open = { -readonly [Key in keyof Entry]: Entry[Key] };

function entryKindOf(event: PatientEvent): Entry['kind'] {
  if (event.type === 'mark' || event.type === 'calibration' || event.type === 'comparison') return event.type;
  return 'by' in event ? 'action' : 'note';
}

/** Gathers the events that touch a span, each alert and each episode as one entry, in bounded memory. */
export class Entries {
  /** Alerts that began in the span, by kind. */
  readonly counts: Record<string, number> = {};
  readonly #byKind = new Map<string, Entry[]>();
  readonly #lasting = new Map<string, Open>();
  #total = 0;
  /** The time on standby within the span. */
  standbyMs = 0;
  /** It outlasts a restart, unlike an alert. `endMs` is when its time would be up. */
  #standby: (Entry & { readonly endMs: number }) | undefined;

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
    if (event.type === 'standby' || event.type === 'stay-ended') this.endStandby(t);
    if (event.type === 'standby' && event.on) {
      this.#standby = {
        id,
        t,
        endMs: t + Math.round(60_000 * (event.minutes ?? 0)),
        text,
        kind: 'standby',
        by: event.by,
      };
      return;
    }
    if (event.type === 'alert-acknowledged' && event.by) this.add({ id, t, text, kind: 'action', by: event.by });
    if (!('alert' in event)) {
      this.add({
        id,
        t,
        text,
        kind: entryKindOf(event),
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
      entry.alert = { ...entry.alert, acknowledged: true, acknowledgedBy: event.by };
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

  /** Ends a standby at this time, or when its time was up. One that `mayLast` beyond it is left open. */
  endStandby(atMs: number, mayLast = false): void {
    const standby = this.#standby;
    if (!standby) return;
    const endMs = Math.min(atMs, standby.endMs);
    this.#standby = undefined;
    this.standbyMs += Math.max(0, Math.min(endMs, this.span.toMs) - Math.max(standby.t, this.span.fromMs));
    this.add({ ...standby, endMs: mayLast && atMs < standby.endMs ? undefined : endMs });
  }

  add(entry: Entry): void {
    const { t, alert, episode, endMs = canLast(entry) ? Infinity : t } = entry;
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
