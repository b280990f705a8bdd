import type { Excerpt, Span } from '../../src/messages/review.js';
import { askJson, bedUrl } from '../live/http.js';
import type { Tracing } from '../paper/tracing.js';
import type { Place } from './place.js';
import { tracingOf } from './tracks.js';

/** The address of a bed's stays or, with `leaf`, of something of one stay. */
export function stayUrl(place: Place, leaf?: string, span?: Span, more: Record<string, string> = {}): string {
  const times = span && { from: `${Math.floor(span.fromMs)}`, to: `${Math.ceil(span.toMs)}` };
  return bedUrl(place.gateway, place.patient, `stays${leaf ? `/${place.stay}/${leaf}` : ''}`, { ...times, ...more });
}

/** Some seconds of a stay, with `lead` of that alone. Undefined where they were not recorded. */
export async function askTracing(
  place: Place,
  span: Span,
  signal: AbortSignal,
  lead?: string,
): Promise<Tracing | undefined> {
  const excerpt = await askJson<Excerpt | null>(stayUrl(place, 'excerpt', span, lead ? { lead } : {}), signal);
  return excerpt ? tracingOf(excerpt) : undefined;
}
