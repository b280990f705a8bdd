import type { Span } from '../../messages/review.js';
import type { JournalLine } from '../../store/journal/format.js';

/**
 * The spans of a stay in which the signal may have been somebody else's. Only later events tell of them, so they take a
 * pass of their own through the journal.
 */
export async function doubtsOf(journal: { read(onLine: (line: JournalLine) => void): Promise<void> }): Promise<Span[]> {
  const spans = new Map<string, Span>();
  await journal.read((event) => {
    if (!('type' in event)) return;
    if (event.type === 'other-person') spans.set(event.id, { fromMs: event.fromMs, toMs: event.toMs });
    else if (event.type === 'stay-changed' && event.wearerConfirmed) {
      for (const [id, { toMs }] of spans) if (toMs === Infinity) spans.delete(id);
    } else if ('alert' in event && event.alert.confirmable) {
      // The other mismatches keep their device out of the analysis.
      const { id, since } = event.alert;
      if (event.type === 'alert-start') spans.set(id, { fromMs: since, toMs: Infinity });
      if (event.type === 'alert-end' && spans.has(id)) spans.set(id, { fromMs: since, toMs: event.t });
    }
  });
  return [...spans.values()];
}

export const isInDoubt = (doubts: readonly Span[], fromMs: number, toMs: number): boolean =>
  doubts.some((doubt) => fromMs < doubt.toMs && toMs > doubt.fromMs);
