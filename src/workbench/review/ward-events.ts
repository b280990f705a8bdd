import type { Span } from '../../messages/review.js';
import { earliestEvents, tooManyEvents, type WardEvent } from '../../messages/ward-events.js';
import { Refusal } from '../../refusal.js';
import { endedBefore, type Reviewed } from './archive.js';
import { eventsOf } from './overview.js';

interface WardRequest extends Span {
  readonly beds: readonly { readonly patient: string; readonly stays: readonly Reviewed[] }[];
}

/** The events of several beds, oldest first, as JSON. */
export async function wardEventsOf({ beds, ...span }: WardRequest): Promise<string> {
  let events: WardEvent[] = [];
  for (const { patient, stays } of beds) {
    for (const stay of stays.filter((each) => !endedBefore(each, span.fromMs))) {
      const own: Pick<WardEvent, 't'>[] = JSON.parse(await eventsOf({ stay, ...span }));
      events = earliestEvents([...events, ...own.map((event) => ({ ...event, patient }))]);
    }
  }
  const cure = tooManyEvents(events);
  if (cure) throw new Refusal(413, cure);
  return JSON.stringify(events);
}
